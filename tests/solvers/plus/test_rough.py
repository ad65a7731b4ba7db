"""hs-plus on values that are rounded, noisy, missing or extreme."""

from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen

import hs_coco

BOX = [(-5, 5)] * 5


def gap(x):
    return rosen((x - 0.7) / 2)


ROUGH = {
    "six digits": lambda x, rng: float(f"{gap(x) + 1:.6g}"),
    "four decimals": lambda x, rng: round(gap(x) - 300, 4),
    "float32": lambda x, rng: np.float32(gap(x.astype(np.float32).astype(float)) + 1),
    "faint noise": lambda x, rng: (gap(x) + 1) * (1 + 1e-6 * rng.normal()),
    "1% noise": lambda x, rng: gap(x) * (1 + 0.01 * rng.normal()),
    "crashes": lambda x, rng: np.nan if rng.random() < 0.1 else gap(x),
    "outliers": lambda x, rng: gap(x) + 1e3 * (rng.random() < 0.05),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_a_curved_valley_is_followed_to_its_end(kind):
    def solved(seed):
        rng = np.random.default_rng(seed)
        return gap(hs_coco.minimize(lambda x: ROUGH[kind](x, rng), BOX, budget=2000, rng=seed).x)

    assert np.median([solved(seed) for seed in range(3)]) < 1e-3


def test_separability_is_found_in_six_digits_although_the_start_fails():
    def fun(x):
        ripples = np.square(x - 1.3) + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))
        return float(f"{ripples.sum() + 1:.6g}") if x.any() else np.nan

    ends = [hs_coco.minimize(fun, [(-5, 5)] * 10, budget=1000, rng=seed).fun for seed in range(12)]
    assert np.sort(ends)[3] < 1.001  # about four runs in five succeed


def test_under_noise_the_estimate_is_better_and_more_honest_than_the_lucky_best():
    def errors(seed):
        rng = np.random.default_rng(seed)
        result = hs_coco.minimize(
            lambda x: np.square(x - 1).sum() + rng.normal(), BOX, budget=4000, rng=seed
        )
        lucky, estimated = (np.square(x - 1).sum() for x in (result.x, result.x_estimate))
        return lucky, estimated, abs(result.fun - lucky), abs(result.fun_estimate - estimated)

    lucky, estimated, lucky_bias, bias = np.median([errors(seed) for seed in range(5)], axis=0)
    assert estimated < lucky / 2
    assert bias < 0.6 < 2.5 < lucky_bias


def test_a_lucky_value_in_the_model_based_start_leaves_the_memory():
    calls = count(1)
    result = hs_coco.minimize(
        lambda x: np.square(np.round(x - 1)).sum() - 1e3 * (next(calls) == 12),
        BOX,
        budget=1500,
        rng=0,
    )
    assert result.fun < -900 and result.fun_estimate == 0
    assert np.abs(result.x_estimate - 1).max() <= 0.5


def test_values_that_are_far_too_low_now_and_then_do_not_mislead_the_estimate():
    rng = np.random.default_rng(1)
    result = hs_coco.minimize(
        lambda x: gap(x) + (rng.random() < 0.2) * rng.standard_cauchy(), BOX, budget=6000, rng=1
    )
    assert gap(result.x_estimate) < 1e-4


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sqrt(np.abs(np.cumsum(x - 0.7))).sum(),
        lambda x: np.square(np.cumsum(x)).sum() + 50 * (x.sum() < 1),
        lambda x: np.count_nonzero(x) + np.square(x - 0.1).sum() ** 2,
        lambda x: float(np.float32(gap(x) + 1)),
    ],
    ids=["cusps", "cliff", "isolated point", "rounding"],
)
def test_a_function_without_noise_is_not_taken_for_a_noisy_one(fun):
    search = hs_coco.solver("hs-plus", BOX[:3], budget=3000, rng=1)
    while not search.stop():
        search.tell(x := search.ask(), fun(x))
    assert not search._search.engine.state.noise.random
    assert search.result.fun_estimate == search.result.fun


SHAPES = [
    lambda x: 0.0,
    lambda x: np.nan,
    lambda x: x[0],
    lambda x: np.abs(x - 0.3).max(),
    lambda x: np.floor(4 * x).sum(),
    lambda x: -np.square(x).sum(),
    lambda x: np.cos(40 * x.sum()) + x @ x,
    lambda x: np.inf if x[0] > 0.1 else np.square(x - 0.5).sum(),
    lambda x: np.square(x - 0.2).sum() ** 40,
]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    shape=st.sampled_from(SHAPES),
    factor=st.sampled_from([1.0, 1e-300, 1e-150, 1e150, 1e300]),
    noise=st.sampled_from([0, 0, 1e-8, 1]),
    n=st.integers(1, 6),
    integers=st.integers(0, 2),
    batch=st.sampled_from([1, 1, 3, 16]),
    seed=st.integers(0, 999),
)
def test_any_values_lead_to_points_in_the_box(shape, factor, noise, n, integers, batch, seed):
    rng, whole = np.random.default_rng(seed), np.arange(n) < min(integers, n - 1)
    search = hs_coco.solver("hs-plus", [(-3, 3)] * n, budget=800, rng=seed, integrality=whole)
    while not search.stop():
        points = search.ask(batch)
        assert (np.abs(points) <= 3).all() and (points[:, whole] % 1 == 0).all()
        with np.errstate(all="ignore"):
            values = [factor * (shape(x / 3) + noise * rng.normal()) for x in points]
        search.tell(points, values)
    assert search.result.nfev == 800
