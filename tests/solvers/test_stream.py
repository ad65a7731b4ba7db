"""The kernels' random numbers, whose order is part of what a seed means."""

import math

import numba
import numpy as np
import pytest

from hs_coco.solvers.kernel.stream import chance, pick, uniform


@numba.njit
def draws(seed, p, n):
    streams = np.full((3, 1), seed, np.uint64)
    return uniform(streams[0]), chance(streams[1], p), pick(streams[2], n)


@numba.njit
def draw(stream):
    return uniform(stream)


def test_the_stream_is_splitmix64():
    assert draws(0, 0.0, 1)[0] == (0xE220A8397B1DCDAF >> 11) / 2**53  # its first output
    stream = np.array([1234567], np.uint64)
    reference = 6457827717110365317, 3203168211198807973, 9817491932198370423
    assert [draw(stream) for _ in reference] == [(word >> 11) / 2**53 for word in reference]


@pytest.mark.parametrize("n", [1, 5, 20_000])
def test_chance_and_pick_are_exactly_what_uniform_gives(n):
    for seed in range(300):
        u, _, picked = draws(seed, 0.0, n)
        assert picked == int(u * n)
        near = math.nextafter(u, 0), u, math.nextafter(u, 1)
        for p in *near, 0.0, 1.0, -1.0, 1e300, math.inf, -math.inf, math.nan:
            assert draws(seed, p, n)[1] == (u < p)
