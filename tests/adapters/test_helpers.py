"""An edit is noticed in the user's modules that lie outside the solver's own folder."""

import hashlib
import importlib
import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import pytest

import hs_coco
from hs_coco.adapters import custom
from hs_coco.adapters.importer import IMPORTER
from hs_coco.adapters.optimiser import resolve
from hs_coco.adapters.shipped import ship
from hs_coco.cli.parser import parse
from hs_coco.errors import Failure, UsageError
from hs_coco.experiment import sweep, timing
from hs_coco.experiment.plan import Request, plan

SOLVER = "import far\ndef f(fun, low, high, budget): fun(low * 0 + far.N)"
RUN = ["run", "mine:f", "--dimensions", 2, "--instances", 1, "--budget", 2, "--no-report"]


@pytest.fixture(autouse=True)
def elsewhere(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("lib").absolute())])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    Path("lib").mkdir()
    yield
    IMPORTER.expect("", {}, (), anew=True)
    IMPORTER.__init__()
    for name in "far", "far.part", "further", "near", "mine", "one", "two":
        sys.modules.pop(name, None)


def inspected(text):
    """Find a solver in another process, as a run does, so that this one can play the worker."""
    return sweep._kind(text)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        Path(name).write_text(text)
        os.utime(name, (1e9, 1e9))  # so that a .pyc file would still look fresh


LAYOUTS = {
    "on the path": {"mine.py": "from far import N\nf = lambda: N", "lib/far.py": "N = @"},
    "imported late": {"mine.py": "def f():\n import far\n return far.N", "lib/far.py": "N = @"},
    "through a package": {
        "mine.py": "from far import part\nf = lambda: part.N",
        "lib/far/__init__.py": "",
        "lib/far/part.py": "from further import N",
        "lib/further.py": "N = @",
    },
    "the solver extends the path": {
        "mine.py": "import os, sys\nsys.path.append(os.path.abspath('more'))\nfrom far import f",
        "more/far.py": "f = lambda: @",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_changes_the_version_and_the_code_together(layout):
    versions = []
    for number in 1, 1, 2, 1:
        write({path: text.replace("@", str(number)) for path, text in LAYOUTS[layout].items()})
        found = custom.find("mine:f")
        assert found.load()() == number
        versions.append(found.version)
    assert versions[0] == versions[1] == versions[3] != versions[2]


def test_a_worker_refuses_another_version_until_it_has_that_version():
    write({"mine.py": "from far import N\nf = lambda: N", "lib/far.py": "N = 1"})
    first = custom.find("mine:f")
    write({"lib/far.py": "N = 2"})
    custom.find("mine:f").load()
    with pytest.raises(Failure, match="far is missing, or differs"):
        first.load()
    write({"lib/far.py": "N = 1"})
    assert first.load()() == 1


def test_a_helper_is_imported_anew_after_an_import_that_failed():
    write({"mine.py": "from far import f", "lib/far.py": ""})
    with pytest.raises(UsageError, match="cannot import"):
        custom.find("mine:f")
    write({"lib/far.py": "f = lambda: 3"})
    assert custom.find("mine:f").load()() == 3


def test_the_program_keeps_its_modules_and_its_path():
    write({"mine.py": "import far.part, sys\nsys.path.append('more')\nf = lambda: 0"})
    write({"lib/far/__init__.py": "", "lib/far/part.py": "class Thing: pass"})
    importlib.invalidate_caches()
    thing, path = importlib.import_module("far.part").Thing, list(sys.path)
    inspected("mine:f")
    assert pickle.loads(pickle.dumps(thing)) is sys.modules["far"].part.Thing is thing
    assert sys.path == path and "mine" not in sys.modules


def test_a_package_with_a_compiled_part_is_never_imported_twice(monkeypatch):
    write({"mine.py": "import far\nf = lambda: far", "lib/far/__init__.py": "N = 1"})
    importlib.invalidate_caches()
    ours, part = importlib.import_module("far"), ModuleType("far.part")
    part.__file__ = "lib/far/part.so"
    monkeypatch.setitem(sys.modules, "far.part", part)
    assert custom.find("mine:f").load(anew=True)() is ours
    write({"lib/far/__init__.py": "N = 2"})
    with pytest.raises(UsageError, match="changed after it was imported: restart Python"):
        custom.find("mine:f").load()


@pytest.mark.parametrize("file", ["near.py", "lib/near.py"])
def test_an_optional_module_may_come_and_go(file):
    optional = "try:\n from near import N\nexcept ImportError:\n N = 0"
    write({"mine.py": f"{optional}\ndef f(fun=0, low=0, high=0, budget=0, step=N): return step"})
    for number in 0, 1, 0:
        write({file: "N = 1"}) if number else Path(file).unlink(missing_ok=True)
        found = custom.find("mine:f")
        assert found.load()() == custom.defaults(found)["step"] == number


def test_a_helper_loses_its_state_only_when_a_suite_is_loaded_anew():
    write({"one.py": "from far.part import f"})  # of a package without __init__.py
    write({"lib/far/part.py": "counter = iter(range(9))\nf = lambda: next(counter)"})
    write({"two.py": "import sys\nsys.path.insert(0, 'lib/../lib')\nfrom far.part import f"})
    one, two = inspected("one:f"), inspected("two:f")
    assert [each.load()() for each in (one, two, one, two)] == [0, 1, 2, 3]
    assert one.load(anew=True)() == 0


def test_a_suite_and_a_solver_may_not_have_different_modules_of_one_name():
    suite = "import hs_coco\ndef g(x): import far; return 0.0\n"
    write({"a/one.py": suite + "SUITE = [hs_coco.Problem('a', g, [(0, 1)])]", "a/far.py": ""})
    write({"mine.py": SOLVER, "lib/far.py": "N = 1"})
    with pytest.raises(ValueError, match="both as 'far': rename one"):
        hs_coco.benchmark("mine:f", suite="a/one.py:SUITE")


def test_a_helper_that_was_imported_plainly_before_an_edit_is_imported_anew():
    write({"mine.py": "from far import g as f", "lib/far.py": "f = lambda: 1"})
    importlib.invalidate_caches()
    importlib.import_module("far")
    write({"lib/far.py": "f = g = lambda: 2"})
    assert inspected("mine:f").load()() == 2


def test_a_helper_does_not_keep_an_old_module_of_the_solver():
    write({"mine.py": "import near\nfrom far import f", "lib/far.py": "from near import f"})
    for number in 1, 2:
        write({"near.py": f"f = lambda: {number}"})
        assert custom.find("mine:f").load()() == number


EXTEND = "import os, sys\nsys.path.{}os.path.abspath('{}'))\nfrom far import N\n"
NAMESAKES = {
    "both append": (EXTEND.format("append(", "a"), EXTEND.format("append(", "b")),
    "both insert": (EXTEND.format("insert(0, ", "a"), EXTEND.format("insert(0, ", "b")),
    "one is beside its solver": ("from far import N\n", EXTEND.format("append(", "b")),
}


@pytest.mark.parametrize("layout", NAMESAKES)
def test_two_solvers_each_get_their_module_of_one_name(cli, layout):
    one, two = (
        f"{head}def f(fun, low, high, budget): fun(low * 0 + N)" for head in NAMESAKES[layout]
    )
    write({"a/one.py" if "beside" in layout else "one.py": one, "two.py": two})
    write({"a/far.py": "N = 1", "b/far.py": "N = 2"})
    first = "a/one.py:f" if "beside" in layout else "one:f"
    cli("run", first, "two:f", *RUN[2:], "--functions", "1,2", "--workers", 1)
    points = {}
    for folder in Path("exdata").glob("f-*"):
        solver = (folder / "provenance.json").read_text()
        points["two:f" in solver] = {
            float(p.read_text().split()[-1]) for p in folder.rglob("*.dat")
        }
    assert points == {False: {1}, True: {2}}


def test_another_machine_may_shadow_an_installed_library_with_its_own_checkout():
    write({"mine.py": EXTEND.format("insert(0, ", "a") + "f = lambda: N", "a/far.py": "N = 1"})
    Path("found").write_bytes(pickle.dumps(custom.find("mine:f")))
    write({"there/a/far.py": "N = 1", "site-packages/far.py": "N = 2"})
    Path("a/far.py").unlink()
    load = (
        "import os, pickle, sys; sys.path.append(os.path.abspath('site-packages')); "
        "found = pickle.load(open('found', 'rb')); os.chdir('there'); print(found.load()())"
    )
    assert subprocess.check_output([sys.executable, "-c", load]).strip() == b"1"


def test_a_worker_refuses_an_installed_library_in_place_of_a_checkout(monkeypatch):
    write({"mine.py": EXTEND.format("insert(0, ", "a") + SOLVER, "a/far.py": "N = 1"})
    write({"site-packages/far.py": "N = 2"})
    monkeypatch.syspath_prepend(Path("site-packages").absolute())
    importlib.import_module("far")
    found = custom.find("mine:f")
    with pytest.raises(UsageError, match=r"needs .*far\.py, but .*far\.py is already imported"):
        found.load()


def test_a_package_is_not_mixed_from_two_folders():
    detour = "import sys\nsys.path.insert(0, 'b')\nimport far\nsys.path.pop(0)\n"
    write({"mine.py": detour + "from far.part import f"})
    for folder in "lib", "b":
        write({f"{folder}/far/__init__.py": "", f"{folder}/far/part.py": f"f = lambda: '{folder}'"})
    assert custom.find("mine:f").load(anew=True)() == "b"


def test_a_worker_gives_a_sent_function_the_version_of_a_module_that_it_imports_late():
    def late():
        import far

        return far.N

    for number in 1, 2:
        write({"lib/far.py": f"N = {number}"})
        assert pickle.loads(pickle.dumps(ship(late))).load()() == number


@pytest.mark.parametrize("statement", ["from .part import N", "from . import part"])
def test_an_edit_shows_for_a_function_with_a_relative_import(statement):
    write({"lib/far/__init__.py": f"def f():\n {statement}"})
    importlib.invalidate_caches()
    digests = set()
    for number in 1, 2:
        write({"lib/far/part.py": f"N = {number}"})
        digests.add(ship(importlib.import_module("far").f).digest)
    assert len(digests) == 2


def test_a_solver_that_fails_on_import_keeps_its_output(monkeypatch, capfd):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    write({"mine.py": "print('a hint')\nraise SystemExit(1)"})
    with pytest.raises(UsageError, match=r"^cannot import 'mine'"):
        inspected("mine:f")
    assert "a hint" in capfd.readouterr().out


def test_an_unknown_parameter_is_refused_with_the_true_defaults():
    write({"mine.py": "def f(fun, low, high, budget, rates=(1, 2)): pass"})
    with pytest.raises(UsageError, match=r"rates=\(1, 2\)"):
        resolve(inspected("mine:f"), {"rate": 1})


def test_what_pip_installed_is_left_out():
    write({"mine.py": f"import numpy, json, hs_coco\n{SOLVER}", "lib/far.py": "N = 1"})
    assert [helper.name for helper in custom.find("mine:f").helpers] == ["far"]
    write({"lib/far-1.0.dist-info/METADATA": ""})
    assert custom.find("mine:f").helpers == ()


def test_a_run_starts_anew_after_an_edit(cli):
    for number in 1, 2:
        write({"mine.py": SOLVER, "lib/far.py": f"N = {number}"})
        assert "Warning" not in cli(*RUN, "--functions", 1)
    points = [path.read_text().split()[-1] for path in Path("exdata").rglob("*.dat")]
    assert sorted(map(float, points)) == [1, 2]


def test_an_older_folder_resumes_with_a_warning(cli, monkeypatch):
    write({"mine.py": SOLVER, "lib/far.py": "N = 1"})
    with monkeypatch.context() as older_release:
        older_release.setattr(sweep, "_kind", lambda text: replace(custom.find(text), helpers=()))
        cli(*RUN, "--functions", 1)
    (folder,) = Path("exdata").glob("f-*")
    record = json.loads((folder / "provenance.json").read_text())
    request = Request.of(None, vars(parse([*map(str, RUN)])))
    assert plan(request, Path("exdata"))[0][0].folder != folder  # as it is of this release
    stored, record["packages"]["hs-coco"] = record["settings"]["source"], "0.1.0"
    (folder / "provenance.json").write_text(json.dumps(record))
    assert stored == hashlib.sha256(Path("mine.py").read_bytes()).hexdigest()[:16]
    assert "has no record of the modules" in cli(*RUN, "--functions", "1,2")
    assert list(Path("exdata").glob("f-*")) == [folder] and len(list(folder.glob("f00*"))) == 2
    assert timing.save(resolve("mine:f"), [], Path("exdata")) == [folder / "timing.json"]


def test_an_edit_for_a_suite_shows_although_no_probe_does():
    suite = "import far, hs_coco\nSUITE = [hs_coco.Problem('a', far.f, [(0, 1)])]"
    flags, folders = vars(parse(["run", "hs", "--suite", "mine.py:SUITE"])), set()
    for hole in "1e-9", "2e-9":
        write({"mine.py": suite, "lib/far.py": f"N = {hole}\ndef f(x): return x[0] - (x[0] < N)"})
        folders.add(plan(Request.of(None, flags), Path("exdata"))[0][0].folder)
    assert len(folders) == 2


def test_an_edit_shows_for_a_function_that_imports_when_it_is_called():
    def thing():
        import near  # noqa: F401

    digests = []
    for number in 1, 1, 2:
        write({"near.py": "import far", "lib/far.py": f"N = {number}"})
        digests.append(ship(thing).digest)
    assert digests[0] == digests[1] != digests[2]
