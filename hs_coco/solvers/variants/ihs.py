"""Improved Harmony Search: PAR rises linearly while bw falls exponentially.

Mahdavi, Fesanghary and Damangir (2007), as given by Zhao et al., Applied Sciences 10, 2916
(2020), section 2.2, with the parameters of its Algorithm 5.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import play, progress
from hs_coco.solvers.kernel.memory import heard, ready, replace_worst
from hs_coco.solvers.kernel.parameters import Variant, count, rate, real
from hs_coco.solvers.kernel.pitches import nudge, random_pitch, remembered_pitch, widest_bandwidth
from hs_coco.solvers.kernel.state import Floats, State
from hs_coco.solvers.kernel.stream import Stream, chance


@dataclass(frozen=True)
class IHS(Variant):
    source = "Mahdavi et al. 2007, as in Zhao et al. 2020, section 2.2"
    note = "bw_max is (U - L)/20 unless set"
    scheduled = True

    hms: int = count(5)
    hmcr: float = rate(0.9)
    par_min: float = rate(0.01)
    par_max: float = rate(0.99)
    bw_min: float = real(0.0001, low=1e-300)  # Eq. 2 takes its logarithm
    bw_max: float | None = real(None)

    def workspace(self, s: State, rng: Stream) -> tuple[Any, ...]:
        return (np.log(widest_bandwidth(s, self.bw_min, self.bw_max, share=1 / 20)),)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.par_min, self.par_max, math.log(self.bw_min), *work)


@kernel
def _search(
    s: State,
    rng: Stream,
    hmcr: float,
    par_min: float,
    par_max: float,
    log_bw_min: float,
    log_bw_max: Floats,
) -> Iterator[int]:
    while True:
        if heard(s):
            replace_worst(s)
        if ready(s, rng):
            t = progress(s)
            par = par_min + (par_max - par_min) * t  # Eq. 1
            for j in range(len(s.x)):
                if chance(rng, hmcr):
                    s.x[j] = remembered_pitch(s, rng, j)
                    if chance(rng, par):
                        bw = math.exp(log_bw_max[j] + (log_bw_min - log_bw_max[j]) * t)  # Eq. 2
                        s.x[j] += nudge(s, rng, j, bw)
                else:
                    s.x[j] = random_pitch(s, rng, j)
        yield play(s)
