import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hs_coco.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
SMALL = ["--functions", "1,8,15", "--dimensions", "2,5", "--budget", "300", "--no-report"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_collections():
    """Python drops a KeyboardInterrupt that lands in Hypothesis's garbage collection callback."""
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def cli(capsys):
    """Run hs-coco in this process, check its exit status, and return all that it printed."""

    def run(*words, status=0):
        found = main([str(word) for word in words])
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        assert "Traceback" not in printed
        return printed

    return run


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """The output of one small run of hs and hsdm. Tests must leave it alone."""
    output = tmp_path_factory.mktemp("small")
    assert main(["run", "hs", "hsdm", *SMALL, "--output", str(output)]) == 0
    return output


@pytest.fixture
def folder(small_run):
    """A private copy of the hs data, where the command that made it would resume."""
    return Path(shutil.copytree(small_run / "hs-b300", "exdata/hs-b300"))


def contents(folder):
    """All files but the run logs, which hold times."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.parent.name != "provenance-runs"
    }


def start(*words, **options):
    command = [sys.executable, "-m", "hs_coco", *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def plain_cocopp(*words):
    """Run Python with an unchanged cocopp, which an empty index of the archive keeps offline."""
    from hs_coco.report.cocopp.main import seed_offline_cache

    cache = Path("cache").resolve()
    seed_offline_cache(cache / "cocopp")
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache), "BROWSER": "true"}
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
