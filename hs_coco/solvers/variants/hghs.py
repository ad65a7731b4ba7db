"""One generation of a genetic algorithm makes the memory, then classic Harmony Search runs on it.

Manzoor et al. (2017), reconstructed from two sentences of Binol et al. (2018). Our choices: binary
tournaments, one-point crossover at rate `pc`, uniform mutation at rate `pm` per coordinate,
offspring that replace all parents, Binol's memory size, and the usual rates of classic HS.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.compile import helper, kernel
from hs_coco.solvers.kernel.ledger import better, play
from hs_coco.solvers.kernel.memory import heard, ready, replace_worst, set_aside, store
from hs_coco.solvers.kernel.parameters import Variant, count, rate, real
from hs_coco.solvers.kernel.pitches import cross, improvise_classic, random_pitch
from hs_coco.solvers.kernel.state import Floats, State
from hs_coco.solvers.kernel.stream import Stream, chance, pick


@dataclass(frozen=True)
class HGHS(Variant):
    source = "Manzoor et al. 2017, as in Binol et al. 2018"
    reconstructed = True

    hms: int = count(40)
    hmcr: float = rate(0.9)
    par: float = rate(0.3)
    bw: float = real(0.01)
    pc: float = rate(0.9)
    pm: float = rate(0.1)

    def workspace(self, s: State, rng: Stream) -> tuple[Any, ...]:
        return np.zeros_like(s.memory), np.zeros((self.hms, 2)), np.zeros(1, np.int64)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        return _search(s, rng, self.hmcr, self.par, self.bw, self.pc, self.pm, *work)


@kernel
def _search(
    s: State,
    rng: Stream,
    hmcr: float,
    par: float,
    bw: float,
    pc: float,
    pm: float,
    offspring: Floats,
    values: Floats,
    born: Any,
) -> Iterator[int]:
    while True:
        hms = len(offspring)
        if heard(s):
            if born[0] == hms:
                replace_worst(s)
            else:
                set_aside(s, offspring, values, born[0])
                born[0] += 1
                if born[0] == hms:
                    for k in range(hms):
                        store(s, k, offspring[k], values[k, 0], values[k, 1])
        if not ready(s, rng):
            born[0] = 0
        elif born[0] == hms:
            improvise_classic(s, rng, hmcr, par, bw)
        else:
            parent = _tournament(s, rng)
            cross(s, rng, parent, _tournament(s, rng) if chance(rng, pc) else parent)
            for j in range(len(s.x)):
                if chance(rng, pm):
                    s.x[j] = random_pitch(s, rng, j)
        yield play(s)


@helper
def _tournament(s: State, rng: Stream) -> int:
    a, b = pick(rng, len(s.memory)), pick(rng, len(s.memory))
    return a if better(s.f[a], s.v[a], s.f[b], s.v[b]) else b
