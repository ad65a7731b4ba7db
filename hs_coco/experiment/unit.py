"""The work unit on COCO: all instances of one function in one dimension, with its own observer."""

import zlib
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hs_coco.data import check
from hs_coco.data.files import find
from hs_coco.errors import Failure
from hs_coco.experiment import coco, costs
from hs_coco.experiment.settings import Settings


def trial_rng(seed: int, suite: str, *identity: int) -> np.random.Generator:
    """Give a trial a stream that depends on nothing but the seed and which trial it is."""
    key = zlib.crc32(suite.encode()), *identity
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


@dataclass(frozen=True)
class CocoUnit:
    settings: Settings
    function: int
    dimension: int

    @property
    def name(self) -> str:
        return check.unit_name(self.function, self.dimension)

    @property
    def title(self) -> str:
        return f"{self.settings.optimiser.name} on f{self.function} in {self.dimension}-D"

    @property
    def cost(self) -> float:
        s = self.settings
        each = costs.microseconds(s.suite, self.function, self.dimension) + s.optimiser.overhead
        return 1e-6 * each * s.evaluations(self.dimension) * len(s.instances)

    def prepare(self) -> None:
        self.settings.optimiser.prepare()

    def run(self) -> dict[str, bytes]:
        s, cell = self.settings, (self.function, self.dimension)
        with coco.observing(s.label, s.summary()) as (observer, folder):
            with closing(coco.problems(s.suite, *cell, s.instances)) as problems:
                for position, problem in enumerate(problems):
                    instance = s.instances[position]
                    repeat = s.instances[:position].count(instance)  # 2009 has each three times
                    problem.observe_with(observer)
                    s.optimiser.run(
                        problem,
                        s.evaluations(self.dimension),
                        trial_rng(s.seed, s.suite, *cell, instance, repeat),
                        s.restarts,
                        partial(observer.signal_restart, problem),
                    )
            if faults := self.faults(folder):  # cocoex does not notice a failed write
                raise Failure(
                    f"cocoex left incomplete data ({faults[0]}). Either the disk of "
                    f"{folder.parent.parent} is full, or the solver tried no finite point"
                )
            return {p.relative_to(folder).as_posix(): p.read_bytes() for p in find(folder, "*")}

    def faults(self, folder: Path) -> list[str]:
        return check.unit_faults(folder, self.settings.instances)
