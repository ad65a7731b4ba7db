"""Simulate restarts for cocopp, whose own loop is most of the cost of a runtime profile."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hs_coco.analysis.measures import simulated_run_lengths

_RNG = np.random.default_rng(1)


def reseed() -> None:
    _RNG.bit_generator.state = np.random.default_rng(1).bit_generator.state


def simulate_restarts(
    successes: ArrayLike, failures: ArrayLike, percentiles: Sequence[float], samplesize: float
) -> tuple[list[float], list[float]]:
    """Stand in for `toolsstats.drawSP`: give the percentiles, and the sorted sample."""
    lengths = np.sort(simulated_run_lengths(successes, failures, int(samplesize), _RNG))
    places = np.multiply(percentiles, len(lengths) / 100) - 0.5  # Hazen's, as in cocopp
    return list(np.interp(places, np.arange(len(lengths)), lengths)), lengths.tolist()
