"""The random moves that the variants are built from."""

import numpy as np

from hs_coco.solvers.kernel.compile import helper
from hs_coco.solvers.kernel.state import Floats, State
from hs_coco.solvers.kernel.stream import Stream, chance, pick, uniform


@helper
def between(s: State, rng: Stream, j: int, low: float, high: float) -> float:
    """Draw coordinate j uniformly. After rounding, the two end integers are as likely as others."""
    margin = 0.5 if s.integer[j] else 0.0
    return low - margin + uniform(rng) * (high - low + 2 * margin)


@helper
def random_pitch(s: State, rng: Stream, j: int) -> float:
    return between(s, rng, j, s.lower[j], s.upper[j])


@helper
def remembered_pitch(s: State, rng: Stream, j: int) -> float:
    """Take coordinate j from a random harmony."""
    return float(s.memory[pick(rng, s.tally[0].size), j])


@helper
def nudge(s: State, rng: Stream, j: int, bw: float) -> float:
    """Draw U(-1, 1)·bw. An integer's bandwidth is at least 1, or rounding would undo the step."""
    return (2 * uniform(rng) - 1) * (max(bw, 1.0) if s.integer[j] else bw)


@helper
def two_harmonies(s: State, rng: Stream) -> tuple[int, int]:
    size = s.tally[0].size
    r1 = pick(rng, size)
    return r1, (r1 + 1 + pick(rng, size - 1)) % size


@helper
def four_harmonies(s: State, rng: Stream) -> tuple[int, int, int, int]:
    r1, r2 = two_harmonies(s, rng)
    r3 = r4 = r1
    while r3 in (r1, r2):
        r3 = pick(rng, s.tally[0].size)
    while r4 in (r1, r2, r3):
        r4 = pick(rng, s.tally[0].size)
    return r1, r2, r3, r4


@helper
def cross(s: State, rng: Stream, head: int, tail: int) -> None:
    """Set `s.x` to a one-point crossover of two harmonies."""
    cut = 1 + pick(rng, len(s.x) - 1)
    for j in range(len(s.x)):
        s.x[j] = s.memory[head if j < cut else tail, j]


@helper
def improvise_classic(s: State, rng: Stream, hmcr: float, par: float, bw: float) -> None:
    """Lines 6-15 of El-Abd's Algorithm 1."""
    for j in range(len(s.x)):
        if chance(rng, hmcr):
            s.x[j] = remembered_pitch(s, rng, j)
            if chance(rng, par):
                s.x[j] += nudge(s, rng, j, bw)  # Eq. 1
        else:
            s.x[j] = random_pitch(s, rng, j)  # Eq. 2


def widest_bandwidth(s: State, bw_min: float, bw_max: float | None, share: float) -> Floats:
    """Give each coordinate its `bw_max`: as set, or else a share of its range."""
    if bw_max is not None:
        return np.full(len(s.x), bw_max)
    return np.maximum(share * (s.upper - s.lower), bw_min)
