"""Harmony Search with Differential Mutation based pitch adjustment.

A. K. Qin and F. Forbes, GECCO 2011, section 4.1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import play
from hs_coco.solvers.kernel.memory import heard, ready, replace_worst
from hs_coco.solvers.kernel.parameters import Variant, count, rate, real
from hs_coco.solvers.kernel.pitches import four_harmonies, random_pitch, remembered_pitch
from hs_coco.solvers.kernel.state import State
from hs_coco.solvers.kernel.stream import Stream, chance, normal, pick


@dataclass(frozen=True)
class HSDM(Variant):
    source = "Qin and Forbes 2011, section 4.1"

    hms: int = count(50, least=4)
    hmcr: float = rate(0.98)
    f_mean: float = real(0.5, high=10)
    f_std: float = real(0.3, high=10)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.f_mean, self.f_std)


@kernel
def _search(s: State, rng: Stream, hmcr: float, f_mean: float, f_std: float) -> Iterator[int]:
    while True:
        if heard(s):
            replace_worst(s)  # step 4
        if ready(s, rng):  # step 3
            scale = f_mean + f_std * normal(rng)
            r1, r2, r3, r4 = four_harmonies(s, rng)
            par = pick(rng, 11) / 10
            hm = s.memory
            for j in range(len(s.x)):
                if chance(rng, hmcr):
                    s.x[j] = remembered_pitch(s, rng, j)
                    if chance(rng, par):
                        s.x[j] += scale * (hm[r1, j] - hm[r2, j] + hm[r3, j] - hm[r4, j])  # Eq. 3
                else:
                    s.x[j] = random_pitch(s, rng, j)
        yield play(s)
