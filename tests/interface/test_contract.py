"""What every one of our solvers promises, on any problem."""

import math
import pickle
import random
import signal
import threading
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import hs_coco

pytestmark = pytest.mark.parametrize("method", hs_coco.SOLVERS)

LANDSCAPES = {
    "bowl": lambda u: float(u @ u),
    "valley": lambda u: float(u.sum() ** 2 + 1e-3 * np.abs(u).sum()),
    "waves": lambda u: float(np.sin(9 * u).sum() * np.cos(u.sum())),
    "steps": lambda u: float(np.floor(3 * u).sum()),
    "flat": lambda u: 1.0,
    "huge": lambda u: 1.7e308 * math.sin(5 * u.sum()),
    "tiny": lambda u: 5e-324 * round(9 * u.sum()),
    "holes": lambda u: [math.nan, math.inf, -math.inf, float(u @ u)][int(abs(u[0]) * 97) % 4],
    "void": lambda u: math.nan,
}
SIDES = [(-5, 5), (0, 1), (2, 2), (-1e300, 1e300), (1e9, 1e9 + 1e-3), (0, 1e-300), (-3.5, 40.2)]


@st.composite
def problems(draw):
    bounds = np.array(draw(st.lists(st.sampled_from(SIDES), min_size=1, max_size=7)), float)
    integer = np.array([draw(st.sampled_from([False, False, True])) for _ in bounds])
    shape = LANDSCAPES[draw(st.sampled_from(sorted(LANDSCAPES)))]
    width = np.maximum(bounds[:, 1] - bounds[:, 0], 1e-300)
    return bounds, integer, lambda x: shape((x - bounds[:, 0]) / width - 0.3)


def spy(fun, seen):
    def spied(x):
        value = fun(x)
        seen.append((x.tolist(), value))
        x[:] = np.nan  # it is ours to spoil
        return value

    return spied


@settings(max_examples=25)
@given(problems(), st.sampled_from([1, 2, 3, 7, 60, 400, 1500]), st.integers(0, 9), st.booleans())
def test_contract(method, problem, budget, seed, restarts):
    bounds, integer, fun = problem
    shared = {"budget": budget, "rng": seed, "restarts": restarts}
    global_state = pickle.dumps((np.random.get_state(), random.getstate()))
    seen, results = [], []
    result = hs_coco.minimize(
        spy(fun, seen), bounds, method, integrality=integer, callback=results.append, **shared
    )

    points = np.array([x for x, _ in seen])
    assert len(seen) == result.nfev <= budget
    if result.nfev < budget:  # a small grid
        assert method == "hs-plus" and "Every point" in result.message
        assert result.nfev == np.prod(np.floor(bounds[:, 1]) - np.ceil(bounds[:, 0]) + 1)
    assert ((bounds[:, 0] <= points) & (points <= bounds[:, 1])).all()
    assert (points[:, integer] % 1 == 0).all()
    finite = [(x, f) for x, f in seen if math.isfinite(f)]
    assert result.success == bool(finite)
    if finite:
        assert (result.x.tolist(), result.fun) == min(finite, key=lambda pair: pair[1])
    assert all(r.x.tolist() == seen[r.nfev - 1][0] for r in results)  # never changed afterwards

    # Ask and tell give the same points, across a pickle and whatever we do to their arrays.
    mine, asked = bounds.copy(), []
    search = hs_coco.solver(method, mine, integrality=integer, **shared)
    mine[:] = np.nan
    while not search.stop():
        asked.append(search.ask())
        if len(asked) in (2, budget // 2):
            search = pickle.loads(pickle.dumps(search))
            search.result.x[:] = np.nan
        search.tell(asked[-1], fun(asked[-1]))
    assert np.array_equal(asked, points)

    if not integer.any():
        again = []
        hs_coco.fmin(spy(fun, again), *bounds.T, method=method, **shared)
        assert [x for x, _ in again] == points.tolist()
    assert pickle.dumps((np.random.get_state(), random.getstate())) == global_state


def test_scipy_gives_the_same_points(method):
    ours, theirs, box, x0 = [], [], [(-2, 3)] * 3, [0.1, 0.2, 0.3]
    hs_coco.minimize(spy(LANDSCAPES["waves"], ours), box, method, x0=x0, budget=300, rng=4)
    options = {"method": method, "budget": 300, "rng": 4}
    fun = spy(LANDSCAPES["waves"], theirs)
    scipy.optimize.minimize(fun, x0, method=hs_coco.scipy_method, bounds=box, options=options)
    assert ours == theirs
    assert ours[0][0] == x0


def test_nan_on_most_of_the_box_does_not_stall_the_search(method):
    def fun(x):
        return (x[0] - 4.5) ** 2 + (x[1] - 4.5) ** 2 if x[0] > 4 else math.nan

    assert hs_coco.minimize(fun, [(-5, 5)] * 2, method, budget=6000, rng=1).fun < 0.01


def test_constraints_and_integers_together(method):
    seen = []
    result = hs_coco.minimize(
        spy(lambda x: x @ x, seen),
        [(-5, 5)] * 2,
        method,
        integrality=[True, False],
        constraints={"type": "ineq", "fun": lambda x: x.sum() - 3.6},
        budget=600 if method == "hs-plus" else 4000,
        rng=1,
    )
    assert result.feasible and result.x[0] in (1, 2, 3)
    assert result.fun == min(f for x, f in seen if sum(x) >= 3.6) > min(f for _, f in seen)


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
def test_the_objectives_exception_arrives_unchanged(method, kind):
    error, calls = kind("mine"), iter(range(1000))

    def fun(x):
        if next(calls) == 70:
            raise error
        return x @ x

    with pytest.raises(kind) as caught:
        hs_coco.minimize(fun, [(-1, 2)] * 2, method, rng=1)
    assert caught.value is error


def test_ctrl_c_ends_a_long_search(method, no_collections):
    search = partial(hs_coco.minimize, sum, [(0, 1)] * 3, method, rng=1)
    search(budget=6000)  # Numba can lose an interrupt while it compiles
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
            search(budget=1e12)
    finally:
        signal.signal(signal.SIGINT, before)
