"""The one check of a data folder, shared by check, report, archive and resume."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from hs_coco.data import reader, records, seal
from hs_coco.data.files import find
from hs_coco.data.suites import FIRST_15, SUITES, Cell, Suite, as_ranges
from hs_coco.errors import Failure

UNIT_NAME = re.compile(r"f(\d+)_d(\d+)")


def unit_name(function: int, dimension: int) -> str:
    return f"f{function:03}_d{dimension:03}"


@dataclass(frozen=True)
class Checked:
    folder: Path
    suite: Suite
    provenance: dict[str, Any] | None
    timing: list[dict[str, Any]]
    data: reader.Data
    faults: list[str]  # against what was planned; for others' data, against COCO's usual set-up
    shortfall: list[str]  # what more a submission to the COCO archive needs


def check(folder: Path) -> Checked:
    data = reader.read(folder)
    try:
        provenance = records.load_provenance(folder)
    except records.DamagedRecord as error:
        provenance, data.damage[folder / records.PROVENANCE] = None, str(error)
    try:
        timing = records.load_timing(folder)
    except records.DamagedRecord as error:
        timing, data.damage[folder / records.TIMING] = [], str(error)
    if not (data.trials or data.damage or provenance):
        raise Failure(f"{folder} holds no COCO data: there is no .info file below it")

    units = {path.parent for path in find(folder, records.SEAL)}
    planned: set[Cell] = set()
    if provenance:
        units |= {folder / name for name in provenance["units"] if (folder / name).is_dir()}
        names = filter(None, map(UNIT_NAME.fullmatch, provenance["units"]))
        planned = {(int(name[1]), int(name[2])) for name in names}
    mixed = _mixtures(folder, data, units, provenance)
    _drop_broken_units(data, units)

    suite = _suite(folder, data, provenance)
    dimensions = {*suite.usual_dimensions, *(dimension for _, dimension in data.trials)}
    usual = set(product(suite.functions, dimensions))
    instances = provenance["settings"]["instances"] if provenance else _usual_instances(data, suite)
    faults = _damage(folder, data) + mixed + _trial_faults(data, instances)
    faults += _missing((planned or usual) - set(data.trials))
    shortfall = _missing(usual - planned - set(data.trials)) if planned else []
    if len(instances) < len(FIRST_15):
        shortfall.append(f"{len(instances)} instances were run, and COCO expects {len(FIRST_15)}")
    return Checked(folder, suite, provenance, timing, data, faults, shortfall)


def unit_faults(unit: Path, instances: Sequence[int]) -> list[str]:
    """Check the COCO files of one unit. `seal.broken_files` checks its checksums."""
    data = reader.read(unit)
    faults = _damage(unit, data) + _trial_faults(data, instances)
    return faults or ([] if data.trials else ["no trial was logged"])


def listing(faults: Sequence[str], most: int = 10) -> str:
    rest = [f"and {len(faults) - most} more, which `hs-coco check` names"] * (len(faults) > most)
    return "\n".join(f"  {fault}" for fault in [*faults[:most], *rest])


def _damage(folder: Path, data: reader.Data) -> list[str]:
    return [
        f"damaged: {path.relative_to(folder).as_posix()} {fault}"
        for path, fault in sorted(data.damage.items())
    ]


def _drop_broken_units(data: reader.Data, units: Iterable[Path]) -> None:
    for unit in units:
        broken = seal.broken_files(unit)
        data.damage = broken | data.damage
        if any(path.suffix in (".info", ".dat", ".tdat") for path in broken):
            for cell, sources in data.sources.items():
                if all(unit in source.parents for source in sources):
                    data.trials.pop(cell, None)


def _mixtures(
    folder: Path, data: reader.Data, units: set[Path], provenance: dict[str, Any] | None
) -> list[str]:
    """Find data of different experiments, which cocopp would merge in silence."""
    names = sorted({header.get("algId", "") for header in data.headers.values()})
    faults = [f"mixed: trials of several algorithms: {', '.join(names)}"] * (len(names) > 1)
    prints = {unit: found for unit in sorted(units) if (found := seal.fingerprint_of(unit))}
    expected = provenance["fingerprint"] if provenance else next(iter(prints.values()), None)
    return faults + [
        f"mixed: {unit.relative_to(folder).as_posix()} was run with other settings"
        for unit, found in prints.items()
        if found != expected
    ]


def _suite(folder: Path, data: reader.Data, provenance: dict[str, Any] | None) -> Suite:
    if provenance and "suite" not in provenance["settings"]:
        raise Failure(f"{folder} holds a paper's own experiment, not COCO data")
    names = {provenance["settings"]["suite"]} if provenance else set()
    for (function, _), header in data.headers.items():
        # Old data names no suite, and some names the noisy suite "bbob".
        names.add("bbob-noisy" if function > 100 else header.get("suite", "bbob"))
    if len(names) > 1 or not names <= set(SUITES):
        raise Failure(
            f"{folder} holds data of {' and '.join(sorted(names))}; "
            f"it must be of just one of {', '.join(SUITES)}"
        )
    return SUITES[names.pop() if names else "bbob"]


def _usual_instances(data: reader.Data, suite: Suite) -> Sequence[int]:
    """Guess what others' data aimed at: the closest year's instances, or 15 or more of its own."""
    lists = Counter(tuple(sorted(t.instance for t in trials)) for trials in data.trials.values())
    commonest = lists.most_common(1)[0][0] if lists else ()
    # In 2009, a deterministic algorithm ran each of the five instances once.
    if len(set(commonest)) >= len(FIRST_15) or commonest == FIRST_15[:5]:
        return sorted(set(commonest))
    return max(
        [FIRST_15, *suite.years.values()],
        key=lambda year: (Counter[int](year) & Counter(commonest)).total(),
    )


def _trial_faults(data: reader.Data, instances: Sequence[int]) -> list[str]:
    faults, expected = [], Counter(instances)
    for (function, dimension), trials in data.trials.items():
        found = Counter(trial.instance for trial in trials)
        for kind, which in (
            ("missing", (expected - found).elements()),
            ("duplicated", (i for i in found if found[i] > max(expected[i], 1))),
        ):
            if listed := as_ranges(sorted(which)):
                faults.append(f"{kind}: f{function} in {dimension}-D, instances {listed}")
    return faults


def _missing(cells: set[Cell]) -> list[str]:
    functions = defaultdict(list)
    for function, dimension in sorted(cells):
        functions[dimension].append(function)
    return [f"missing: {d}-D, functions {as_ranges(functions[d])}" for d in sorted(functions)]
