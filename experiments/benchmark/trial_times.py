"""The CPU seconds of each trial of one solver on bbob at 1e5*D, measured once and kept."""

import csv
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from hs_coco.experiment.plan import Request, plan

BUDGET, TRIALS = 1e5, 15
TABLES = Path(__file__).with_name("trial-seconds")
HEADER = "function", "dimension", "trial", "seconds"

Times = dict[tuple[int, int, int], float]  # by function, dimension and the trial's position


def experiment(solver: str, budget: float = BUDGET) -> Any:
    return plan(Request([solver], budget=budget), Path("unused"))[0]


def table(solver: str) -> Path:
    return TABLES / f"{solver}.csv"


def read(path: Path) -> Times:
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {(int(f), int(d), int(trial)): float(seconds) for f, d, trial, seconds in rows}


def recorded(solver: str) -> Times:
    times = read(table(solver))
    if missing := TRIALS * len(experiment(solver)[1]) - len(times):
        raise SystemExit(f"{missing} trials are not timed: run experiments/time_trials.py {solver}")
    return times


def measure(solver: str, path: Path) -> None:
    """Take the units in turn, so that a slow spell of the machine falls on all of them."""
    if not path.exists():
        path.write_text(",".join(HEADER) + "\n")
    for unit in experiment(solver, 1000)[1]:  # these load and compile
        if unit.dimension == 5:
            unit.run_trials([0])
    done, units = read(path), experiment(solver)[1]
    trials = [(unit, position) for position in range(TRIALS) for unit in units]
    with path.open("a", buffering=1) as file:
        for unit, position in tqdm(trials, mininterval=10):
            if (unit.function, unit.dimension, position) not in done:
                start = time.process_time()
                unit.run_trials([position])
                seconds = time.process_time() - start
                print(unit.function, unit.dimension, position, f"{seconds:.3g}", sep=",", file=file)
