"""Global-best Harmony Search: a pitch is adjusted by copying any coordinate of the best harmony.

Omran and Mahdavi (2008), as described by El-Abd (2010) and Chakraborty et al. (2009). Copying
between coordinates favours optima on the diagonal of the box.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import play, progress
from hs_coco.solvers.kernel.memory import heard, ready, replace_worst
from hs_coco.solvers.kernel.parameters import Variant, count, rate
from hs_coco.solvers.kernel.pitches import random_pitch, remembered_pitch
from hs_coco.solvers.kernel.state import State
from hs_coco.solvers.kernel.stream import Stream, chance, pick


@dataclass(frozen=True)
class GHS(Variant):
    source = "Omran and Mahdavi 2008, as in Chakraborty et al. 2009"
    scheduled = True

    hms: int = count(5)
    hmcr: float = rate(0.9)
    par_min: float = rate(0.01)
    par_max: float = rate(0.99)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.par_min, self.par_max)


@kernel
def _search(s: State, rng: Stream, hmcr: float, par_min: float, par_max: float) -> Iterator[int]:
    while True:
        if heard(s):
            replace_worst(s)
        if ready(s, rng):
            par = par_min + (par_max - par_min) * progress(s)
            best = s.memory[s.tally[0].best]
            for j in range(len(s.x)):
                if not chance(rng, hmcr):
                    s.x[j] = random_pitch(s, rng, j)
                elif chance(rng, par):
                    s.x[j] = best[pick(rng, len(s.x))]
                else:
                    s.x[j] = remembered_pitch(s, rng, j)
        yield play(s)
