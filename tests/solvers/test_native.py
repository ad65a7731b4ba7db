"""The compiled loop visits the points that the Python loop visits."""

import signal
from functools import partial

import numba
import numpy as np
import pytest

import hs_coco
from hs_coco.interface.search.loop import run_in_turn
from hs_coco.problems import classic
from hs_coco.solvers.kernel import native


def search(method="hs", budget=5000, **options):
    return hs_coco.solver(method, [(-5, 5)] * 3, budget=budget, rng=1, **options)


def drive(solver, fun, measure=None):
    run_in_turn(solver._search, fun, measure, None)


def trace(solver, evaluate):
    seen, stepper = [], solver._search.engine
    run_in_turn(
        solver._search,
        evaluate,
        None,
        lambda: seen.append((stepper.tally["nfev"], *stepper.s.best_x)),
        lambda: seen.append(stepper.tally["nfev"]),
    )
    return seen, stepper.s.x.tolist(), solver.stop()


def never(self, x):
    raise AssertionError("called from Python")


@pytest.mark.parametrize("method", [name for name in hs_coco.SOLVERS if name != "hs-plus"])
def test_both_loops_see_the_same_events(method, monkeypatch):
    monkeypatch.setattr(native.Objective, "__call__", never)
    compiled = native.objective(classic.stepped_rastrigin)
    assert trace(search(method), compiled) == trace(search(method), classic.stepped_rastrigin)


@numba.njit("float32(float64[:], float64[:], float64)")
def scribbles(x, centre, scale):
    x -= centre
    return scale * (x * x).sum()


@numba.njit
def counts(offset, x, power=2):
    return int(offset + 100 * (x**power).sum())


@numba.njit
def weighs(x, weights):
    return x.sum() if weights is None else (weights * x).sum()


@pytest.mark.parametrize(
    "function, args", [(scribbles, (np.ones(3), 2)), (partial(counts, 3), ()), (weighs, (None,))]
)
def test_arguments_and_results_are_converted_as_from_python(function, args, monkeypatch):
    monkeypatch.setattr(native.Objective, "__call__", never)
    expected = trace(search(target=3), lambda x: function(x.copy(), *args))
    assert trace(search(target=3), native.objective(function, args)) == expected


def test_constraints_are_read_from_their_buffer():
    @numba.njit
    def ring(x, g):
        g[0], g[1] = 1 - x[0], 2 - x[1]
        return x[0] ** 2 + x[1] ** 2

    g, fast, slow = np.zeros(2), search(), search()
    compiled = native.objective(ring, (g,), g)
    drive(fast, compiled)
    drive(slow, lambda x: compiled(x), lambda x: (max(1 - x[0], 0) + max(2 - x[1], 0), None))
    assert fast.result.fun == slow.result.fun == pytest.approx(5, abs=0.1)


def test_an_error_in_the_objective_reaches_the_caller():
    @numba.njit
    def fails(x):
        if x[0] > 0:
            raise ValueError("no value here")
        return 0.0

    with pytest.raises(ValueError, match="no value here"):
        drive(search(), native.objective(fails))


def test_an_objective_may_return_a_literal_integer():
    assert hs_coco.minimize(numba.njit(lambda x: -3), [(0, 1)], "hs", budget=9).fun == -3


def test_what_cannot_be_called_by_address_is_left_to_python():
    assert native.objective(np.sum) is None
    assert native.objective(numba.njit(lambda x: x)) is None
    assert native.objective(classic.sphere, (1,)) is None
    assert native.objective(counts, ("text",)) is None


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_ends_the_compiled_loop(monkeypatch, no_collections):
    monkeypatch.setattr(native, "TURN", 1e9)
    monkeypatch.setattr(native, "LONGEST_TURN", 10**15)
    solver, compiled = search(budget=10**15), native.objective(classic.sphere)
    drive(search(), compiled)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            drive(solver, compiled)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert solver.result.nfev > 1000
