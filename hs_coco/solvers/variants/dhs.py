"""Differential Harmony Search: DE/rand/1 mutation takes the place of pitch adjustment.

Chakraborty et al., Fundamenta Informaticae 95 (2009), section 3. The paper
mutates every coordinate (`par=1`); Qin and Forbes (2011) run it with `par=0.3`. It names no HMCR
for DHS, so we take that of its classic HS. Eq. 5 has one F and one pair for the whole vector, but
section 3.1 says that components are perturbed independently: `per_coordinate` draws them for each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import play
from hs_coco.solvers.kernel.memory import heard, ready, replace_worst
from hs_coco.solvers.kernel.parameters import Variant, count, rate, switch
from hs_coco.solvers.kernel.pitches import random_pitch, remembered_pitch, two_harmonies
from hs_coco.solvers.kernel.state import State
from hs_coco.solvers.kernel.stream import Stream, chance, uniform


@dataclass(frozen=True)
class DHS(Variant):
    source = "Chakraborty et al. 2009, section 3"
    added: ClassVar = {"per_coordinate": False}

    hms: int = count(10, least=2)
    hmcr: float = rate(0.9)
    par: float = rate(1.0)
    per_coordinate: bool = switch(False)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.par, self.per_coordinate)


@kernel
def _search(s: State, rng: Stream, hmcr: float, par: float, per_coordinate: bool) -> Iterator[int]:
    while True:
        if heard(s):
            replace_worst(s)
        if ready(s, rng):
            scale, r1, r2 = 0.0, 0, 0
            for j in range(len(s.x)):
                if j == 0 or per_coordinate:
                    scale = uniform(rng)
                    r1, r2 = two_harmonies(s, rng)
                if chance(rng, hmcr):  # Eq. 3
                    s.x[j] = remembered_pitch(s, rng, j)
                else:
                    s.x[j] = random_pitch(s, rng, j)
                if chance(rng, par):
                    s.x[j] += scale * (s.memory[r1, j] - s.memory[r2, j])  # Eq. 5
        yield play(s)
