"""A user's own list of problems as a suite, with the digests that tell an edited one.

The source does not show every edit: a problem may read a data file, or draw its shift when it is
imported. So each problem is also evaluated at a few fixed points, outside any trial, and the files
that it reads meanwhile are digested.
"""

import ast
import inspect
import json
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from hs_coco.adapters import sources
from hs_coco.adapters.contents import Readable
from hs_coco.adapters.custom import Custom, locate
from hs_coco.adapters.recorder import Recorder
from hs_coco.adapters.seeding import reseed, seed_globals
from hs_coco.adapters.shipped import Shipped, ship
from hs_coco.data import records
from hs_coco.data.suites import FIRST_15, Cell
from hs_coco.errors import Failure, UsageError, describe_exception
from hs_coco.execution import pool
from hs_coco.problems.problem import Problem, parts
from hs_coco.problems.suites import ProblemSuite

BUDGET = 1000  # per dimension, as on COCO's suites
PROBES = 3
ATTEMPTS = 3  # to get the expected values, since noise may strike only now and then

_loaded: list[str] = []  # the digest of the suite that this process imported last
_verified: set[tuple[str, Cell]] = set()


def suite(given: str | Sequence[Problem]) -> ProblemSuite:
    if isinstance(given, str):
        source = locate(given)
        name, code = source.name, []
    else:
        source, name = ship(problems := _listed(given, "suite")), "problems"
        code = [_source(problem) for problem in problems]  # a copy no longer knows its own
    try:
        encoded = pool.call("suite" if code else f"--suite {given}", partial(_inspect, source))
    except Failure as error:
        raise UsageError(str(error)) from None
    found, data, has_state, helpers = json.loads(encoded)
    source = replace(source, helpers=tuple(map(sources.Helper._make, helpers)))
    numbers = {name: f for f, name in enumerate(dict.fromkeys(p["name"] for p in found), 1)}
    cells = [(numbers[p["name"]], p["dimension"]) for p in found]
    for index, (cell, problem) in enumerate(zip(cells, found, strict=True)):
        if cell in cells[:index]:
            raise UsageError(f"two problems in {cell[1]}-D are both named {problem['name']!r}")
        problem["source"] = code[index] if code else problem["source"]
    expected = [None if has_state else problem["values"] for problem in found]
    digest = records.fingerprint({"source": source.version, "data": data, "problems": found})
    return ProblemSuite(
        name,
        "the user's own problems",
        _Maker(source, digest, cells, expected),
        {cell: BUDGET * cell[1] for cell in cells},
        runs=len(FIRST_15),
        microseconds=2,
        names={f: name for name, f in numbers.items()},
        keeps_feasible=any(any(keep) for problem in found for _, _, keep in problem["limits"]),
        digest=digest,
        digests=dict(zip(cells, map(records.fingerprint, found), strict=True)),
    )


def refuse_namesakes(suite: ProblemSuite, solver: Custom) -> None:
    """Both run in one process, which holds one module of each name."""
    theirs = suite.make.source.files() if isinstance(suite.make, _Maker) else {}
    for name, file in solver.files().items():
        if theirs.get(name, file).resolve() != file.resolve():
            raise UsageError(
                f"the solver imports {file} and the suite imports {theirs[name]}, "
                f"both as {name!r}: rename one"
            )


def _listed(given: Any, name: str) -> list[Problem]:
    problems = [given] if isinstance(given, Problem) else given
    if not isinstance(problems, list | tuple) or not problems:
        found = "an empty one" if isinstance(problems, list | tuple) else type(given).__name__
        raise UsageError(f"{name} must be a list of hs_coco.Problem, not {found}")
    for index, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            raise UsageError(f"{name}[{index}] must be a hs_coco.Problem, not {problem!r}")
    return list(problems)


def _inspect(source: Custom) -> bytes:
    with sources.data_read(Path.cwd(), Path(source.directory).absolute()) as data:
        helpers = source.with_helpers().helpers
        problems = _listed(source.load(), source.attribute)
        first = list(map(_values, problems))  # which may fill a cache, and that is no state
        state = Readable().digest(problems)
        found = list(map(_description, problems, first))
    has_state = Readable().digest(problems) != state
    return json.dumps([found, data, has_state, helpers]).encode()


def _description(problem: Problem, values: list[str]) -> dict[str, Any]:
    variables, constraints = parts(problem)
    return {
        "name": problem.name,
        "dimension": variables.space.dimension,
        "optimum": problem.optimum,
        "variables": [array.tolist() for array in variables.given],
        "scales": repr(variables.scales),
        "limits": [[r.low.tolist(), r.high.tolist(), r.keep.tolist()] for r in constraints.rules],
        "tolerance": problem.constraint_tol,
        "source": _source(problem),
        "values": values if _values(problem) == values else None,  # a state, or unseeded noise
    }


def _values(problem: Problem) -> list[str]:
    """Give few enough digits that another processor's rounding does not show."""
    seed_globals(rng := np.random.default_rng(0))
    reseed(problem)
    try:
        fun, values = Recorder(problem), []
        for _ in range(PROBES):
            x = rng.uniform(fun.space.init_lower, fun.space.init_upper)
            values += [fun(x), *(fun.constraint(x) if fun.number_of_constraints else ())]
    except Exception as error:
        raise Failure(f"the problem {problem.name!r} fails: {describe_exception(error)}") from None
    return [f"{value:.9e}" for value in values]


def _source(problem: Problem) -> list[str]:
    """Give the code of its own functions, without comments or layout, where it can be read."""
    found = []
    for function in problem.fun, *(rule.fun for rule in parts(problem)[1].rules):
        with suppress(OSError, TypeError, SyntaxError):
            tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
            if isinstance(tree.body[0], ast.FunctionDef) and function.__name__ != "<lambda>":
                found.append(ast.unparse(tree))
    return found


@dataclass(frozen=True)
class _Maker:
    """Loads a problem on a worker, and checks once that it is the one that the run began with."""

    source: Custom
    digest: str
    cells: list[Cell]
    values: list[list[str] | None]  # None where one trial may leave something for the next

    def __call__(self, function: int, dimension: int, rng: Generator) -> Problem:
        index = self.cells.index(cell := (function, dimension))
        expected = self.values[index]
        if expected and (self.digest, cell) not in _verified:
            problem = self._load(index)
            if not any(_values(problem) == expected for _ in range(ATTEMPTS)):
                raise Failure(
                    f"{problem.name!r} gives other values than when the run began. Either it "
                    "reads data that differs, or it is built from random numbers without a seed"
                )
            _verified.add((self.digest, cell))
        seed_globals(rng)
        problem = self._load(index, anew=not expected)  # so that no state passes between trials
        if not isinstance(self.source, Shipped):
            seed_globals(rng)  # the import may have seeded them, or drawn from them
            reseed(problem)
        return problem

    def _load(self, index: int, anew: bool = False) -> Problem:
        # A Dask worker may hold an earlier run's data.
        anew |= any(digest != self.digest for digest in _loaded)
        _loaded[:] = [self.digest]
        return _listed(self.source.load(anew), self.source.attribute)[index]
