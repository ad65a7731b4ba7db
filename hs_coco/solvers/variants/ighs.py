"""Intelligent Global Harmony Search: move the worst harmony towards and past the best.

Valian et al. (2014), from Zhao et al., Applied Sciences 10, 2916 (2020), section 2.4.
Reconstructed, because the listing was not available. Our choices: PAR is the rate of copying a
coordinate of the best harmony, and the new harmony always replaces the worst, as in NGHS.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import clip, play
from hs_coco.solvers.kernel.memory import heard, ready, store
from hs_coco.solvers.kernel.parameters import Variant, count, rate
from hs_coco.solvers.kernel.pitches import random_pitch
from hs_coco.solvers.kernel.state import State
from hs_coco.solvers.kernel.stream import Stream, chance, pick, uniform


@dataclass(frozen=True)
class IGHS(Variant):
    source = "Valian et al. 2014, as in Zhao et al. 2020, section 2.4"
    reconstructed = True

    hms: int = count(5, least=2)
    hmcr: float = rate(0.995)
    par: float = rate(0.4)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.par)


@kernel
def _search(s: State, rng: Stream, hmcr: float, par: float) -> Iterator[int]:
    while True:
        if heard(s):
            store(s, s.tally[0].worst, s.x, s.told[0], s.told[1])
        if ready(s, rng):
            best, worst = s.memory[s.tally[0].best], s.memory[s.tally[0].worst]
            for j in range(len(s.x)):
                if not chance(rng, hmcr):
                    s.x[j] = random_pitch(s, rng, j)
                elif chance(rng, par):
                    s.x[j] = best[pick(rng, len(s.x))]
                else:
                    mirrored = clip(2 * best[j] - worst[j], s.lower[j], s.upper[j])
                    s.x[j] = worst[j] + uniform(rng) * (mirrored - worst[j])
        yield play(s)
