"""Compare hs-plus with differential evolution on long runs. Needs the `benchmark` extra.

The figure is the percentage of pairs of runs in which a solver ends lower, to five significant
digits. Ties count half. Where the optimum is known, errors are compared, and those under 1e-8 are
equal. Stored runs are not repeated. The CEC suites and the peers are minionpy's, and ESA's GTOP
trajectories are fcmaes's.
"""

import argparse
import itertools
import math
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import minionpy
import numpy as np
from duels import Row, Run, Store, mean_row, parameters_of, share_won, show, standard_error
from fcmaes import astro

import hs_coco

PEERS = {"arrde": minionpy.ARRDE, "lsrtde": minionpy.LSRTDE, "jso": minionpy.jSO}


class Problem(NamedTuple):
    one: Callable[[Any], float]
    many: Callable[[Any], list[float]]
    bounds: list[tuple[float, float]]
    optimum: float | None


class Suite(NamedTuple):
    problems: dict[str, Callable[[], Problem]]
    budget: int
    runs: int
    peer: str


def trajectory(name: str) -> Problem:
    made = getattr(astro, name)()
    bounds = list(zip(made.bounds.lb.tolist(), made.bounds.ub.tolist(), strict=True))
    return Problem(made.fun, lambda points: [made.fun(x) for x in points], bounds, None)


def cec_function(year: int, number: int, dimension: int | None) -> Problem:
    made = getattr(minionpy, f"CEC{year}Functions")(number, dimension)
    many = made.cpp_func
    return Problem(lambda x: many([x.tolist()])[0], many, made.bounds, made.f_opt)


def gtop(*names: str) -> dict[str, Callable[[], Problem]]:
    return {name.lower(): partial(trajectory, name) for name in names}


def cec(
    year: int, last: int, dimension: int | None = None, but: tuple[int, ...] = ()
) -> dict[str, Callable[[], Problem]]:
    suffix = f"-d{dimension}" if dimension else ""
    numbers = (number for number in range(1, last + 1) if number not in but)
    return {f"cec{year}-f{n}{suffix}": partial(cec_function, year, n, dimension) for n in numbers}


TRAJECTORIES = "Cassini1", "Rosetta", "Cassini2", "Messenger", "Gtoc1", "Sagas"
SUITES = {
    # For tuning.
    "gtop-tuning": Suite(gtop(*TRAJECTORIES[:2]), 50_000, 12, "arrde"),
    "cec2014": Suite(cec(2014, 30, 30), 300_000, 3, "lsrtde"),
    "cec2020": Suite(cec(2020, 10, 10), 200_000, 3, "lsrtde"),
    "cec2022": Suite(cec(2022, 12, 20), 200_000, 3, "lsrtde"),
    # For the report. CEC 2017's organisers withdrew F2.
    "gtop": Suite(gtop(*TRAJECTORIES), 50_000, 48, "arrde"),
    "cec2017": Suite(cec(2017, 30, 30, but=(2,)), 300_000, 5, "lsrtde"),
    "cec2011": Suite(cec(2011, 22, but=(3, 4, 8)), 50_000, 10, "arrde"),
}
REPORTED = {"gtop": "six GTOP trajectories", "cec2017": "CEC 2017 in 30-D", "cec2011": "CEC 2011"}
SUBSETS = {
    "its hybrids, F11-F20": [f"cec2017-f{number}-d30" for number in range(11, 21)],
    "the four held out from tuning": list(gtop(*TRAJECTORIES[2:])),
}


def run_peer(name: str, problem: Problem, budget: int, seed: int) -> tuple[float, int]:
    """A peer may finish its last generation beyond the budget. Those values do not count."""
    best, used = np.inf, 0

    def evaluate(points: list[list[float]]) -> list[float]:
        nonlocal best, used
        values = problem.many(points)
        counted = values[: budget - used]
        best, used = min([best, *counted]), used + len(counted)
        return values

    options = {"x_tol": -1.0}  # or it stops once its population is narrow
    PEERS[name](evaluate, problem.bounds, maxevals=budget, seed=seed, options=options).optimize()
    return best, used


def run(solver: str, problem: Problem, budget: int, seed: int) -> Run:
    start = time.process_time()
    if (ours := parameters_of(solver)) is None:
        value, used = run_peer(solver, problem, budget, seed)
    else:
        result = hs_coco.minimize(
            problem.one, problem.bounds, budget=budget, rng=seed, options=ours
        )
        value, used = result.fun, result.nfev
    seconds = time.process_time() - start
    return {"value": value, "optimum": problem.optimum, "evaluations": used, "seconds": seconds}


def finals(runs: list[Run]) -> list[float]:
    def final(run: Run) -> float:
        return run["value"] if run["optimum"] is None else max(run["value"] - run["optimum"], 1e-8)

    return [float(f"{final(run):.5g}") for run in runs]


def fill(output: Path, suite: Suite, solvers: list[str]) -> Store:
    store = Store(output / f"budget-{suite.budget}")
    for seed, solver, name in itertools.product(range(1, 1 + suite.runs), solvers, suite.problems):
        store.fill(
            solver, name, seed, partial(run, solver, suite.problems[name](), suite.budget, seed)
        )
    return store


def rows(store: Store, suite: Suite, solver: str, peers: list[str]) -> list[Row]:
    """Give a row for each problem, and rows for their means."""
    table = []
    for problem in suite.problems:
        ours = store.runs(solver, problem, range(1, 1 + suite.runs))
        row: Row = {"solver": solver, "problem": problem, "runs": len(ours)}
        row["median"] = f"{np.median(finals(ours)):.5g}"
        for peer in peers:
            theirs = finals(store.runs(peer, problem, range(1, 1 + suite.runs)))
            row[f"{peer} median"] = f"{np.median(theirs):.5g}"
            row[f"won against {peer}"] = share_won(finals(ours), theirs)
            row[f"± against {peer}"] = standard_error(finals(ours), theirs)
        table.append(row)
    groups = {f"all {len(table)}": table}
    for name, problems in SUBSETS.items():
        if set(problems) <= set(suite.problems):
            groups[name] = [row for row in table if row["problem"] in problems]
    return table + [_summary(name, part) for name, part in groups.items()]


def _summary(name: str, part: list[Row]) -> Row:
    """The problems are treated as independent, so their standard errors add as squares."""
    columns = [column for column in part[0] if column.startswith("±")]
    errors = {c: math.hypot(*(row[c] for row in part)) / len(part) for c in columns}
    return mean_row(name, part) | errors


def pointwise(problem: Problem) -> Problem:
    return problem._replace(many=lambda points: [problem.one(x) for x in np.array(points)])


def times(suite: Suite, solver: str) -> list[Row]:
    """Time a solver and jSO in turn, on one Python callable that takes one point as an array."""
    run(solver, cec_function(2022, 2, 10), 50_000, 1)  # loading compiled code is no part of a run
    table: list[Row] = []
    for name, make in suite.problems.items():
        problem = pointwise(make())
        ours, theirs = (run(each, problem, suite.budget, 1)["seconds"] for each in (solver, "jso"))
        table.append(
            {"solver": solver, "problem": name, "runs": 1, "seconds": ours, "jso seconds": theirs}
        )
    table.append(mean_row(f"all {len(table)}", table))
    return [row | {"ratio": f"{row['seconds'] / row['jso seconds']:.2f}"} for row in table]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("solvers", nargs="+", help=f"{', '.join(PEERS)}, hs-plus[:a=1,b=2][@label]")
    parser.add_argument("--output", type=Path, default=Path("exdata/long-runs"))
    parser.add_argument("--runs", type=int)
    parser.add_argument("--budget", type=lambda text: int(float(text)))
    parser.add_argument("--problems", nargs="+", help="only these, as in: f11 f12, or: rosetta")
    parser.add_argument("--against", nargs="+")
    parser.add_argument("--time", action="store_true", help="only time the solvers beside jSO")
    options = parser.parse_args()
    suite = SUITES[options.suite]
    problems = {
        name: make
        for name, make in suite.problems.items()
        if not options.problems or set(options.problems) & set(name.split("-"))
    }
    if not problems:
        parser.error(f"--problems names none of {', '.join(suite.problems)}")
    budget, peers = options.budget or suite.budget, options.against or [suite.peer]
    suite = Suite(problems, budget, options.runs or suite.runs, suite.peer)
    if options.time:
        table = [row for solver in options.solvers for row in times(suite, solver)]
    else:
        store = fill(options.output, suite, [*peers, *options.solvers])
        table = [row for solver in options.solvers for row in rows(store, suite, solver, peers)]
    show(table, options.output / f"{options.suite}{'-times' * options.time}.csv")


if __name__ == "__main__":
    main()
