"""`hs_coco.benchmark`: the command `run`, with keywords for its flags."""

import os
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import hs_coco
from hs_coco.adapters.importer import IMPORTER
from hs_coco.adapters.shipped import ship
from hs_coco.cli import values
from hs_coco.errors import Failure, UsageError
from hs_coco.execution.executor import Resources, execute
from hs_coco.experiment.plan import Request, plan
from hs_coco.experiment.typed import Assignment
from hs_coco.problems.problem import Problem
from hs_coco.solvers.kernel import checks

if TYPE_CHECKING:
    from hs_coco.report.study import Study

Solver = str | Callable[..., Any]
Numbers = int | str | Iterable[int] | None


def benchmark(
    solvers: Solver | Iterable[Solver],
    *,
    suite: str | Sequence[Problem] = "bbob",
    functions: Numbers = None,
    dimensions: Numbers = None,
    instances: Numbers = None,
    year: int | None = None,
    budget: float | None = None,
    evaluations: int | None = None,
    restarts: bool | None = None,
    preset: str | None = None,
    set: Mapping[str, Any] | None = None,
    batch_size: int = 1,
    seed: int = 1,
    name: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    batch: str | tuple[int, int] = (1, 1),
    output: str | os.PathLike[str] = "exdata",
    no_report: bool = True,
    against: str | None = None,
    full: bool = False,
    expensive: bool = False,
) -> "Study | Any":  # None for a batch, which type checkers need not ask about
    """Run solvers on a suite, as `hs-coco run` does, and open the results.

    Each solver and setting gets a folder below `output`. A repeated call does only the trials
    that are missing, and an edited solver or problem gets a new folder. The trials run in worker
    processes, which get their own copies of your functions and of the data that these refer to.

    Args:
        solvers: One solver or a list of them. Each is a name from `hs-coco list`, a
            "file.py:function", or a callable `solver(fun, lbounds, ubounds, budget)`.
        suite: A name from `hs-coco list`, a "file.py:NAME", or a list of `Problem`.
        functions: A number, several numbers, or a text such as "1-5,8". By default, all.
        dimensions: Given in the same way. By default, those of the suite's protocol.
        instances: Given in the same way, so `range(1, 6)` asks for five. Where a suite has no
            instances, these number the runs.
        year: Take the instances of that year's COCO workshop.
        budget: The evaluations of a trial, per dimension. By default, the suite's own.
        evaluations: The evaluations of a trial in any dimension, in place of `budget`.
        restarts: Whether a solver starts afresh when it stagnates. By default it does.
        preset: "elabd2010" gives that paper's instances, budget and restarts.
        set: Parameters, each for the solvers that have it. Lists of values make a sweep.
        batch_size: The points that a solver proposes before it learns their values.
        seed: With the problem and the instance, it fixes each trial's random numbers.
        name: A label for reports.
        workers: The number of processes. By default, one for each usable core.
        scheduler: The address of a Dask scheduler to run on.
        batch: Run only share K of N, given as (K, N) or "K/N".
        output: The folder that holds the data folders.
        no_report: If False, also write the report into `ppdata`.
        against: Write the report, and test the other solvers against this one.
        full: Write the report, with PDFs and a plot for each function.
        expensive: Write the report, with cocopp's targets for small budgets.

    Returns:
        The study of these folders, as `load` gives it. One `batch` of several returns None,
        since its folders are not complete yet.

    Raises:
        TypeError: An argument has the wrong type.
        ValueError: An argument has an invalid value. All but `against` are checked before the
            first trial.
        RuntimeError: The run could not be finished, as when your solver or problem raises an
            exception. The finished trials are kept.

    Examples:
        >>> study = benchmark(["hs", "hsdm"], dimensions=5, set={"hmcr": [0.9, 0.95]})
        >>> study.trials  # doctest: +SKIP
    """
    if IMPORTER.importing:  # each worker would start workers of its own, without end
        raise RuntimeError(
            f"{IMPORTER.importing[-1]} calls benchmark whenever it is imported: "
            'put that call under `if __name__ == "__main__":`'
        )
    try:
        flags = {
            "solvers": _solvers(solvers),
            "assignments": _assignments({} if set is None else set),
            "suite": suite,
            "functions": _read("functions", functions, values.ranges),
            "dimensions": _read("dimensions", dimensions, values.ranges),
            "instances": _read("instances", instances, values.ranges),
            "year": _read("year", year, values.YEAR),
            "budget": _read("budget", budget, values.positive),
            "evaluations": _read("evaluations", evaluations, values.EVALUATIONS),
            "restarts": None if restarts is None else checks.switch("restarts", restarts),
            "batch_size": _read("batch_size", batch_size, values.BATCH_SIZE),
            "seed": _read("seed", seed, values.SEED),
            "name": _read("name", name, values.label),
        }
        share = _read("batch", batch or "1/1", lambda text: values.batch(text.replace(",", "/")))
        resources = Resources(_read("workers", workers, values.WORKERS), scheduler, share)
        folder = _read("output", os.fspath(output), values.path)
        experiments = plan(Request.of(_read("preset", preset, str.lower), flags), folder)
        if expensive:
            from hs_coco.report.summary import refuse_expensive

            refuse_expensive(experiments[0][0].settings["suite"])
        execute(experiments, resources)
    except Failure as error:
        raise (ValueError if isinstance(error, UsageError) else RuntimeError)(str(error)) from None
    if resources.batch[1] > 1:
        return None
    study: Study = hs_coco.load(*(store.folder for store, _ in experiments))
    if against or full or expensive or not no_report:
        study.report(against=against, full=full, expensive=expensive)
    return study


def _read(name: str, given: Any, read: Callable[[str], Any]) -> Any:
    """Check a value by the rule of its flag."""
    if given is None:
        return None
    several = isinstance(given, Iterable) and not isinstance(given, str)
    # A point would make 1.125 look like digits in groups.
    text = f"{given:.17e}" if isinstance(given, float) else str(given)
    try:
        return read(",".join(map(str, given)) if several else text)
    except ArgumentTypeError as error:
        raise ValueError(f"{name}: {str(error).replace(repr(text), repr(given))}") from None


def _solvers(given: Any) -> list[Any]:
    listed = [given] if isinstance(given, str) or callable(given) else given
    if isinstance(listed, Mapping) or not isinstance(listed, Iterable):
        raise TypeError(f"solvers must be a name, a callable or a list of them, not {given!r}")
    found: list[Any] = []
    for solver in listed:
        if not (isinstance(solver, str) or callable(solver)):
            raise TypeError(f"a solver must be a name or a callable, not {solver!r}")
        found += values.names([solver]) if isinstance(solver, str) else [ship(solver)]
    if not found:
        raise ValueError("solvers is empty")
    return found


def _assignments(given: Any) -> list[Assignment]:
    if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise TypeError(f"set must be a dictionary such as {{'hmcr': [0.9, 0.95]}}, not {given!r}")
    found: list[Assignment] = []
    for name, value in given.items():
        if not isinstance(value, str):
            several = isinstance(value, Iterable) and not isinstance(value, Mapping)
            listed = value if several else [value]
            value = [one.item() if isinstance(one, np.generic) else one for one in listed]
            if not value or not all(isinstance(one, int | float | str | None) for one in value):
                raise ValueError(
                    f"set: {name} must be a number, a text, True, False or None, or a list of them"
                )
        found.append((name, value))
    return found
