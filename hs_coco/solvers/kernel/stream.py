"""The kernels' random numbers: SplitMix64 (Steele, Lea and Flood 2014), compiled in line.

Numba reaches NumPy's generators through a function pointer. At three draws for each coordinate,
those calls take longer than the rest of a step.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hs_coco.solvers.kernel.compile import helper

Stream = NDArray[np.uint64]  # one counter

LEVELS = 2.0**53  # of a uniform draw


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@helper
def _bits(rng: Stream) -> int:
    """Draw from 0..LEVELS-1."""
    z = rng[0] = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return int(np.int64(z >> np.uint64(11)))


@helper
def uniform(rng: Stream) -> float:
    """Draw from [0, 1)."""
    return _bits(rng) * (1 / LEVELS)


@helper
def chance(rng: Stream, p: float) -> bool:
    """Say whether `uniform(rng) < p`, in integers.

    The processor often mispredicts such a branch, and finds out sooner this way.
    """
    return _bits(rng) < math.ceil(min(p, 1.0) * LEVELS if p > 0 else 0.0)


@helper
def normal(rng: Stream) -> float:
    """Draw from N(0, 1), by Box and Muller's method."""
    return math.sqrt(-2 * math.log(1 - uniform(rng))) * math.cos(2 * math.pi * uniform(rng))


@helper
def pick(rng: Stream, n: int) -> int:
    """Draw from 0..n-1."""
    # The mask changes nothing, but spares the test for a negative index.
    return int(_bits(rng) * (n / LEVELS)) & (2**62 - 1)
