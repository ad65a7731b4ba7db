"""COCO's CPU timing experiment: run on f8, unobserved, again and again until the time is up."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hs_coco.adapters.optimiser import Optimiser
from hs_coco.data import records
from hs_coco.data.files import write_atomically
from hs_coco.data.suites import SUITES
from hs_coco.errors import Failure
from hs_coco.execution import environment, pool
from hs_coco.experiment import coco
from hs_coco.experiment.plan import Ranges, select
from hs_coco.experiment.unit import trial_rng

FUNCTION, BUDGET = 8, 1000

Row = dict[str, Any]


@dataclass(frozen=True)
class TimingUnit:
    optimiser: Optimiser
    dimension: int
    seconds: float

    @property
    def title(self) -> str:
        return f"timing {self.optimiser.name} in {self.dimension}-D"

    def prepare(self) -> None:
        self.optimiser.prepare()

    def run(self) -> dict[str, bytes]:
        self._trial(0, budget=100)  # libraries are imported on first use
        runs, evaluations, start = 0, 0, time.perf_counter()
        while (seconds := time.perf_counter() - start) < self.seconds or not runs:
            runs += 1
            evaluations += self._trial(runs, BUDGET * self.dimension)
        row = {
            "dimension": self.dimension,
            "runs": runs,
            "evaluations": evaluations,
            "seconds_per_evaluation": seconds / max(evaluations, 1),
            "cpu": environment.cpu_name(),
        }
        return {"row": json.dumps(row).encode()}

    def _trial(self, number: int, budget: int) -> int:
        direct = self.optimiser.is_compiled and coco.direct_calls_work()
        with closing(coco.problems("bbob", FUNCTION, self.dimension, [1], direct)) as problems:
            problem = next(problems)
            self.optimiser.run(problem, budget, trial_rng(1, "timing", number), restarts=True)
            return int(problem.evaluations)


def plan(optimiser: Optimiser, dimensions: Ranges | None, seconds: float) -> list[TimingUnit]:
    bbob = SUITES["bbob"]
    chosen = select("--dimensions", dimensions, bbob.dimensions, bbob.name, bbob.usual_dimensions)
    optimiser.check(bbob.name, bbob.needs, max(chosen))
    return [TimingUnit(optimiser, dimension, seconds) for dimension in chosen]


def measure(units: Sequence[TimingUnit]) -> Iterator[Row]:
    """Use one worker, so that conditions are those of a run, such as one BLAS thread."""
    return (json.loads(files["row"]) for files in pool.in_turn(units))


def save(optimiser: Optimiser, rows: list[Row], output: Path) -> list[Path]:
    """Add `rows` to each data folder of this solver, keeping the rows of other dimensions."""
    identity, former = json.loads(json.dumps([optimiser.identity, optimiser.former.identity]))
    saved = []
    for path in sorted(output.glob(f"*/{records.PROVENANCE}")):
        provenance = None
        with suppress(Failure):  # not ours to judge here
            provenance = records.load_provenance(path.parent)
        settings = provenance["settings"] if provenance else {}
        ours = former if records.predates_helpers(provenance) else identity
        if (
            ours.items() <= settings.items()
            and settings.get("revision", 1) == optimiser.revision(settings.get("suite", "bbob"))
            and "batch_size" not in settings
        ):
            merged = {row["dimension"]: row for row in rows}
            with suppress(records.DamagedRecord):  # measuring again is how to mend it
                merged = {r["dimension"]: r for r in records.load_timing(path.parent)} | merged
            content = records.encode(function=FUNCTION, rows=[merged[d] for d in sorted(merged)])
            saved.append(path.with_name(records.TIMING))
            write_atomically(saved[-1], content)
    return saved
