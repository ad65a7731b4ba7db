"""Kill runs at random moments, resume them, and compare their data with an undisturbed run's.

Needs the `test` extra, for psutil.
"""

import argparse
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

JOB = "run hs --dimensions 2,3 --budget 500 --workers 2 --no-report"
FAULTS = ("kill -9 of the parent", "kill -9 of a worker", "Ctrl-C")


def start(output: Path) -> psutil.Popen:
    command = [sys.executable, "-m", "hs_coco", *JOB.split(), "--output", str(output)]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def finish(output: Path) -> dict[Path, bytes]:
    """Run to the end, and return every file but the run logs, which hold times."""
    if status := start(output).wait():
        raise SystemExit(f"the run ended with status {status}")
    files = (path for path in output.glob("hs*/**/*") if path.parent.name != "provenance-runs")
    return {path.relative_to(output): path.read_bytes() for path in files if path.is_file()}


def strike(output: Path, fault: str, delay: float) -> bool:
    """Start a run and harm it after `delay` seconds. Say whether the victim was there."""
    run, family, hit = start(output), [], False
    time.sleep(delay)
    with suppress(psutil.NoSuchProcess):
        family = run.children()
        workers = [child for child in family if "spawn_main" in " ".join(child.cmdline())]
        victims = workers if "worker" in fault else [run]
        if victims and run.poll() is None:
            victims[0].send_signal(signal.SIGINT if fault == "Ctrl-C" else signal.SIGKILL)
            hit = True
    if run.wait() and "worker" in fault:
        raise SystemExit("the run did not outlive its worker")
    deadline = time.monotonic() + 20
    while any(map(is_alive, family)):
        if time.monotonic() > deadline:
            raise SystemExit(f"a worker outlived {fault}")
        time.sleep(0.05)
    return hit


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, survived, partial = random.Random(arguments.seed), Counter[str](), 0
    # A shell's background job ignores Ctrl-C, and would pass that on to the runs.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        began = time.monotonic()
        expected = finish(Path(scratch, "undisturbed"))
        seconds, output = time.monotonic() - began, Path(scratch, "disturbed")
        units = sum(path.name == "unit.json" for path in expected)
        for number in range(arguments.rounds):
            fault = FAULTS[number % len(FAULTS)]
            while not strike(output, fault, rng.uniform(0, seconds)):
                shutil.rmtree(output, ignore_errors=True)  # too early or too late: no round
            kept = len(list(output.glob("hs*/*/unit.json")))
            if finish(output) != expected:
                raise SystemExit(f"round {number + 1}: the data differs after {fault}")
            survived[fault] += 1
            partial += 0 < kept < units
            shutil.rmtree(output)
    print(f"{survived.total()} rounds ended byte-identical: {dict(survived)}")
    print(f"{partial} of them resumed from a partly filled folder")


if __name__ == "__main__":
    main()
