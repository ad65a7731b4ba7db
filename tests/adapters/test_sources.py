"""Data comes from the code that the fingerprint names, however long a worker lives."""

import hashlib
import os
import sys
from pathlib import Path

import pytest

from hs_coco.adapters import custom
from hs_coco.adapters.importer import IMPORTER
from hs_coco.adapters.optimiser import resolve
from hs_coco.errors import Failure, UsageError
from hs_coco.experiment.settings import Settings
from hs_coco.experiment.unit import CocoUnit


@pytest.fixture(autouse=True)
def forget_users_modules(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    IMPORTER.expect("", {}, (), anew=True)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
        os.utime(name, (1e9, 1e9))  # so that a .pyc file would still look fresh


LAYOUTS = {
    "one file": ("mine:f", {"mine.py": "def f(): return @"}),
    "by path": ("sub/mine.py:f", {"sub/mine.py": "def f(): return @"}),
    "re-exported": ("mine:f", {"mine.py": "from part import f", "part.py": "def f(): return @"}),
    "imported late": (
        "mine:f",
        {"mine.py": "def f():\n import part\n return part.N", "part.py": "N = @"},
    ),
    "package": (
        "pack.mine:f",
        {
            "pack/__init__.py": "",
            "pack/mine.py": "from . import part\ndef f(): return part.N",
            "pack/part.py": "N = @",
        },
    ),
    "no __init__": (
        "loose.mine:f",
        {"loose/mine.py": "from loose import part\nf = lambda: part.N", "loose/part.py": "N = @"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_changes_the_digest_and_the_code_together(layout):
    name, files = LAYOUTS[layout]
    versions = []
    for number in (1, 2):
        write({path: text.replace("@", str(number)) for path, text in files.items()})
        versions.append(custom.find(name))
        assert versions[-1].load()() == number
    assert versions[0].digest != versions[1].digest
    assert [version.load()() for version in versions] == [1, 2]


def test_a_lone_file_keeps_the_digest_that_old_folders_hold():
    write({"mine.py": "import numpy, json, hs_coco\ndef f(): pass"})
    expected = hashlib.sha256(Path("mine.py").read_bytes()).hexdigest()[:16]
    assert custom.find("mine:f").digest == expected


def test_files_of_one_name_in_two_folders_are_two_solvers():
    write({"a/mine.py": "def f(): return 'a'", "b/mine.py": "def f(): return 'b'"})
    both = [custom.find(f"{folder}/mine.py:f") for folder in "ab"]
    assert [solver.load()() for solver in both] == ["a", "b"]


def test_a_worker_with_other_files_refuses():
    write({"mine.py": "def f(): pass"})
    with pytest.raises(Failure, match="differs from the version"):
        custom.Custom("mine", "f", str(Path.cwd()), "0" * 16).load()


def test_a_library_is_neither_shadowed_nor_imported_twice():
    write({"sub/random.py": "def f(): pass"})
    with pytest.raises(UsageError, match="rename it"):
        custom.find("sub/random.py:f")
    assert custom.find("hs_coco:fmin").load() is sys.modules["hs_coco.interface.api"].fmin


def test_a_solver_may_start_where_coco_says_and_recommend():
    write(
        {
            "mine.py": "def f(fun, low, high, budget):\n"
            "    assert (fun.initial_solution == fun.initial_solution_proposal(0)).all()\n"
            "    fun(fun.initial_solution)\n"
            "    assert fun.recommend(fun.initial_solution + 1) is None\n",
            "tries.py": "def f(fun, low, high, budget): getattr(fun, 'initial_solution', low)",
        }
    )
    files = CocoUnit(Settings(resolve("mine:f"), "bbob-noisy", (1,), 1), 101, 2).run()
    assert b"+1.0000e+00 +1.0000e+00" in files["data_f101/bbobexp_f101_DIM2.mdat"]
    assert [resolve(name).revision("bbob") for name in ("mine:f", "tries:f")] == [1, 2]
