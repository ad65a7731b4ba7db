"""Sharing cocopp's work among cores changes nothing that it writes."""

import os
import signal
import sys
from pathlib import Path

import pytest
from conftest import contents, start

from hs_coco.report.cocopp_forks import BACKLOG, Forks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cocopp forks only on Linux")


@pytest.mark.parametrize("solvers", [["hs"], ["hs", "ihs"]], ids="+".join)
def test_a_report_has_the_same_bytes_on_one_core(cli, solvers):
    cli("run", *solvers, "--dimensions", 2, "--instances", "1-3", "--budget", 100, "--no-report")
    cores = os.sched_getaffinity(0)

    def report(output, cores, hash_seed):
        return start(
            *("report", *sorted(Path("exdata").glob("*hs-b*")), "--output", output),
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )

    for process in report("one", {min(cores)}, "1"), report("all", cores, "2"):
        printed = process.communicate()[0]
        assert process.returncode == 0, printed
    ours, theirs = contents("one"), contents("all")
    assert sum("cocopp/pprldmany" in name and len(ours[name]) > 10_000 for name in ours) >= 1
    assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []


@pytest.mark.parametrize("cores", [0, 1, 3])
def test_every_job_is_done_when_the_block_ends(cores):
    names = [str(number) for number in range(2 * BACKLOG)]
    with Forks(cores) as forks:
        for name in names:
            forks.submit(Path(name).write_text, name)
    assert contents(".") == {name: name.encode() for name in names}


def test_a_killed_job_is_an_error_and_holds_up_no_other():
    with pytest.raises(SystemExit, match="killed by signal 9"), Forks(1) as forks:
        forks.submit(lambda: os.kill(os.getpid(), signal.SIGKILL))
        forks.submit(Path("later").touch)
        forks.wait()
        assert Path("later").exists()


def test_a_job_that_fails_fails_the_block():
    with pytest.raises(SystemExit, match="1"), Forks(1) as forks:
        forks.submit(Path("absent").read_text)
