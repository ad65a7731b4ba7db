"""Check a request against its suite, and turn it into experiments."""

import re
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from hs_coco.adapters.custom import Custom
from hs_coco.data import naming, records
from hs_coco.data.suites import FIRST_15, FORMER_NAMES, LAST_YEAR, SUITES, Cell, Suite, as_ranges
from hs_coco.errors import Failure, UsageError, require
from hs_coco.execution.executor import Experiment
from hs_coco.execution.progress import say
from hs_coco.execution.store import Store
from hs_coco.experiment import coco, own, sweep
from hs_coco.experiment.settings import Settings
from hs_coco.experiment.typed import ALL, Assignment, Ranges
from hs_coco.experiment.unit import CocoUnit, ProblemUnit
from hs_coco.problems import suites
from hs_coco.problems.problem import Problem
from hs_coco.problems.suites import ProblemSuite

MAX_BUDGET = 1e12
MAX_RUNS = 10_000

PRESETS: dict[str, dict[str, Any]] = {
    "elabd2010": {"instances": [(1, 15)], "budget": 1e5, "restarts": False},
}


@dataclass(frozen=True)
class Request:
    """None stands for the suite's own protocol."""

    solvers: Sequence[str | Custom]
    assignments: Sequence[Assignment] = ()
    suite: str | Sequence[Problem] = "bbob"
    functions: Ranges | None = None
    dimensions: Ranges | None = None
    instances: Ranges | None = None
    year: int | None = None  # takes the place of `instances`
    budget: float | None = None  # per dimension
    evaluations: int | None = None  # takes the place of `budget`
    restarts: bool = Settings.restarts
    seed: int = Settings.seed
    batch_size: int = Settings.batch_size
    name: str = ""  # a label for reports, which decides neither the data nor the folder

    @classmethod
    def of(cls, preset_name: str | None, flags: Mapping[str, Any]) -> "Request":
        """Take the flags that were given, and the rest from the preset."""
        names = {field.name for field in fields(cls)}
        given = {k: value for k, value in flags.items() if k in names and value is not None}
        usual = dict(preset(preset_name))
        for first, second, what in (
            ("year", "instances", "choose the instances"),
            ("evaluations", "budget", "set the budget"),
        ):
            if first in given:
                usual.pop(second, None)
                if second in given:
                    raise UsageError(f"--{first} and --{second} both {what}: give one of them")
        return cls(**usual | given)


def plan(request: Request, output: Path) -> list[Experiment]:
    suite = find_suite(request.suite)
    if isinstance(suite, Suite):
        cells, instances = _coco_cells(request, suite), _instances(request, suite)
        budget: float | None = request.budget or Settings.budget
        problems, needs, unit = None, suite.needs, CocoUnit
    else:
        cells, instances = _cells(request, suite), _runs(request, suite)
        budget = request.budget
        if budget and all(budget * d == total for (_, d), total in suite.budgets.items()):
            budget = None  # the protocol's own, so that both spellings share a folder
        problems, needs, unit = suite, "", ProblemUnit  # type: ignore[assignment]
    dimensions = [dimension for _, dimension in cells]
    least = (2 if needs == "constraints" else 1) / min(dimensions)
    if budget is not None and not least <= budget <= MAX_BUDGET:
        raise UsageError(
            f"--budget must be from {least:.3g} to {MAX_BUDGET:g} evaluations per dimension, "
            f"not {budget:g}"
        )

    swept = sweep.optimisers(request.solvers or [""], request.assignments)
    experiments: dict[Path, Experiment] = {}
    for optimiser, title in zip(swept, sweep.titles(swept), strict=True):
        optimiser.check(suite.name, needs, max(dimensions))
        optimiser.check_batch(request.batch_size)
        if problems and isinstance(optimiser.kind, Custom):
            own.refuse_namesakes(problems, optimiser.kind)
        settings = Settings(
            optimiser,
            suite.name,
            instances,
            budget,
            request.restarts,
            request.seed,
            request.batch_size,
            problems,
            request.evaluations,
        )
        settings = _resumed(settings, output)
        is_named = request.name or sweep.numbered(optimiser, swept)
        named = {"name": f"{request.name} {title}".strip()} if is_named else {}
        folder = _folder(settings, output, experiments)
        experiments[folder] = (
            Store(folder, settings.record(), settings.description() | named),
            [unit(settings, *cell) for cell in cells],
        )
    return list(experiments.values())


def _resumed(settings: Settings, output: Path) -> Settings:
    """Continue an older release's folder, although its fingerprint leaves out the helpers."""
    if (former := settings.optimiser.former) is settings.optimiser:
        return settings
    old = replace(settings, optimiser=former)
    folder, provenance = _folder(old, output, ()), None
    with suppress(Failure):  # the store will say what is wrong with it
        provenance = records.load_provenance(folder)
    if not records.predates_helpers(provenance) or _folder(settings, output, ()).exists():
        return settings
    say(
        f"Warning: {folder} has no record of the modules that {former.name} imports from other "
        "folders. Its trials are reused even if you have edited those modules. To start anew, "
        "move it or choose another --output."
    )
    return old


def _folder(settings: Settings, output: Path, taken: Container[Path]) -> Path:
    """Take the whole fingerprint if two begin alike, as in one of 30 sweeps of 1,000 settings."""
    record = settings.record()
    usual, long = output / settings.label, output / naming.folder_name(record, naming.WHOLE_DIGEST)
    ours = theirs = records.fingerprint(record)
    with suppress(Failure):  # the store will say what is wrong
        theirs = (records.load_provenance(usual) or {}).get("fingerprint", ours)
    alike = theirs != ours and theirs.startswith(ours[: naming.SHORT_DIGEST])
    return long if alike or usual in taken or long.exists() else usual


def preset(name: str | None) -> dict[str, Any]:
    if name is not None and name not in PRESETS:
        raise UsageError(f"unknown preset {name!r}. Choose from {', '.join(PRESETS)}")
    return PRESETS.get(name or "", {})


def find_suite(given: str | Sequence[Problem]) -> Suite | ProblemSuite:
    if not isinstance(given, str) or ":" in given:
        return own.suite(given)
    name = given.strip().lower().replace("_", "-")
    if suite := SUITES.get(FORMER_NAMES.get(name, name)) or SUITES.get(f"bbob-{name}"):
        return suite
    if other := suites.SUITES.get(re.sub(r"[-\s']", "", name)):
        if other.library:
            require(other.library, "cec", other.name)
        return other
    if name in PRESETS:
        raise UsageError(f"{name} ran on bbob: use --preset {name}")
    cause = "is multi-objective, and these solvers are not" if "biobj" in name else "is unknown"
    raise UsageError(
        f"the suite {given!r} {cause}. Choose from {', '.join([*SUITES, *suites.SUITES])}, "
        "or name your own list of problems as file.py:NAME"
    )


def _coco_cells(request: Request, suite: Suite) -> list[Cell]:
    if request.evaluations:
        raise UsageError(f"on {suite.name} the budget grows with the dimension: use --budget")
    functions = select("--functions", request.functions, suite.functions, suite.name)
    dimensions = select(
        "--dimensions", request.dimensions, suite.dimensions, suite.name, suite.usual_dimensions
    )
    return [(f, d) for d in dimensions for f in functions]


def _cells(request: Request, suite: ProblemSuite) -> list[Cell]:
    """Not every function exists in every dimension."""
    functions, dimensions = (
        select(flag, ranges, valid, suite.name, [n for n in valid if n not in optional])
        for flag, ranges, valid, optional in (
            ("--functions", request.functions, suite.functions, suite.optional_functions),
            ("--dimensions", request.dimensions, suite.dimensions, suite.optional_dimensions),
        )
    )
    if cells := [(f, d) for d in dimensions for f in functions if (f, d) in suite.budgets]:
        return cells
    theirs = sorted({d for f, d in suite.budgets if f in functions})
    raise UsageError(
        f"--dimensions: {suite.name} has functions {as_ranges(functions)} only in dimensions "
        f"{as_ranges(theirs)}"
    )


def _runs(request: Request, suite: ProblemSuite) -> tuple[int, ...]:
    if request.year is not None:
        raise UsageError(f"--year is for COCO's suites. On {suite.name}, use --instances 1-N")
    ranges = [(1, suite.runs) if pair == ALL else pair for pair in request.instances or [ALL]]
    return tuple(select("--instances", ranges, range(1, MAX_RUNS + 1), suite.name))


def select(
    flag: str,
    ranges: Ranges | None,
    valid: Sequence[int],
    owner: str,
    default: Sequence[int] | None = None,
) -> list[int]:
    """Pick the valid numbers within `ranges`, whose ends must all be valid themselves."""
    if ranges is None:
        return list(default or valid)
    ranges = [(min(valid), max(valid)) if pair == ALL else pair for pair in ranges]
    if wrong := sorted({end for pair in ranges for end in pair} - set(valid)):
        raise UsageError(f"{flag}: {owner} has no {as_ranges(wrong)}; it has {as_ranges(valid)}")
    return [n for n in valid if any(first <= n <= last for first, last in ranges)]


def _instances(request: Request, suite: Suite) -> tuple[int, ...]:
    if request.year is not None:
        if not min(suite.years) <= request.year <= LAST_YEAR:
            raise UsageError(
                f"--year for {suite.name} must be from {min(suite.years)} to {LAST_YEAR}, "
                f"not {request.year}"
            )
        return suite.instances(request.year)
    if request.instances is None:
        return FIRST_15
    valid = range(1, coco.MAX_INSTANCE + 1)
    ranges = [(min(FIRST_15), max(FIRST_15)) if pair == ALL else pair for pair in request.instances]
    instances = tuple(select("--instances", ranges, valid, suite.name))
    if len(instances) > coco.MAX_INSTANCES or len(as_ranges(instances)) > coco.MAX_INSTANCE_TEXT:
        raise UsageError(
            f"--instances: cocoex takes at most {coco.MAX_INSTANCES} instances, written as ranges "
            f"in at most {coco.MAX_INSTANCE_TEXT} characters"
        )
    return instances
