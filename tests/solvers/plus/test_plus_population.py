"""The population of hs-plus, and the fast path that long runs take."""

import pickle

import numpy as np
import pytest

import hs_coco
from hs_coco.solvers.plus import subsolvers
from hs_coco.solvers.plus.cache import Cache
from hs_coco.solvers.plus.context import evaluate_best
from hs_coco.solvers.plus.population import run
from hs_coco.solvers.plus.population.screening import screen

N = 6
BOX = [(-5, 5)] * N
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(N, N)))[0]


def rastrigin(x):
    z = ROTATION @ (x - 1.3)
    return float(z @ z + 10 * (1 - np.cos(2 * np.pi * z)).sum())


def running(search):
    return [episode.name for episode in search._search.engine.episodes][:1] == ["population"]


@pytest.mark.parametrize("long", [run.LONG, 0])
@pytest.mark.parametrize(
    "fun", [rastrigin, lambda x: np.nan if x[0] > 3 else rastrigin(np.round(x, 1))]
)
def test_whole_generations_are_the_points_of_ask_and_tell(fun, long, monkeypatch):
    monkeypatch.setattr(run, "LONG", long)
    monkeypatch.setattr(run, "SLICE", 900)
    seen, given = [], {"budget": 7000, "rng": 2}
    result = hs_coco.minimize(lambda x: seen.append(x) or fun(x), BOX, **given)
    search, in_population = hs_coco.solver("hs-plus", BOX, **given), 0
    for count, expected in enumerate(seen):
        (x,) = search.ask(1)
        assert np.array_equal(x, expected)
        if count % 1111 == 0:
            search = pickle.loads(pickle.dumps(search))
        in_population += running(search)
        search.tell(x, fun(x))
    assert (result.nfev, result.fun) == (7000, search.result.fun)
    assert np.array_equal(result.history, search.result.history)
    assert in_population > 1000


def test_a_function_may_change_and_keep_its_point():
    def spoiling(x):
        value, x[:] = rastrigin(x), len(kept)
        kept.append(x)
        return value

    kept = []
    clean, spoilt = (hs_coco.minimize(f, BOX, budget=4000, rng=2) for f in (rastrigin, spoiling))
    assert np.array_equal(clean.x, spoilt.x) and np.array_equal(clean.history, spoilt.history)
    assert (np.arange(4000) == np.array(kept).T).all()


def test_a_callback_sees_the_same_estimates_on_the_fast_path():
    def seen(**given):
        rng, results = np.random.default_rng(6), []
        hs_coco.minimize(
            lambda x: (x - 0.3) @ (x - 0.3) * np.exp(0.3 * rng.standard_normal()),
            BOX[:2],
            budget=700,
            rng=6,
            callback=lambda intermediate_result: results.append(intermediate_result),
            **given,
        )
        return [(result.nfev, result.get("fun_estimate")) for result in results]

    assert (fast := seen()) == seen(time_limit=1e3) and fast[-1][1]


def test_a_generation_stops_at_the_target_and_at_an_error():
    given, seen = {"budget": 3000, "rng": 1, "options": {"newton": False}}, []
    for nfev, value in hs_coco.minimize(rastrigin, BOX, **given).history[-30::5]:
        assert hs_coco.minimize(rastrigin, BOX, target=value, **given).nfev == nfev

    def failing(x):
        seen.append(x)
        return rastrigin(x) + 0 / (len(seen) - 2000)

    with pytest.raises(ZeroDivisionError) as raised:
        hs_coco.minimize(failing, BOX, **given)
    assert len(seen) == 2000 and np.array_equal(raised.value.x, seen[-1])


@pytest.mark.parametrize("long", [run.LONG, 0])
def test_the_population_alone_solves_a_rotated_function_with_many_minima(long, monkeypatch):
    monkeypatch.setattr(run, "LONG", long)

    def median(population):
        options = dict.fromkeys(["coordinate", "newton", "covariance", "harmony"], False)
        given = {"budget": 12_000, "options": options | {"population": population}}
        return np.median([hs_coco.minimize(rastrigin, BOX, rng=s, **given).fun for s in range(3)])

    assert median(population=True) < 5 < median(population=False)


def well(depth):
    return lambda x: rastrigin(x) - depth * (np.abs(x - 4.5).max() < 0.1)


def search_with_a_well(fun, stored=()):
    """Give the points, and whether the population was running at each."""
    search, seen, active = hs_coco.solver("hs-plus", BOX, budget=8000, rng=2), [], []
    for count in range(7700):
        (x,) = search.ask(1)
        if count in stored:
            search = pickle.loads(pickle.dumps(search))
        seen.append(x)
        active.append(running(search))
        search.tell(x, fun(x))
    return np.array(seen), np.flatnonzero(active)


@pytest.mark.parametrize(
    ("depth", "noisy", "last"), [(0, False, 7699), (1000, False, 5900), (0, True, None)]
)
def test_the_population_races_a_first_descent_that_never_ends(depth, noisy, last, monkeypatch):
    def crawl(ctx, start):
        ctx.update("noise", random=noisy)
        while True:
            yield 0.9 + 1e-3 * ctx.uniform(1)

    monkeypatch.setattr(subsolvers, "probe_and_descend", crawl)
    seen, active = search_with_a_well(well(depth))
    if noisy:
        assert not len(active)
    else:
        assert active[0] == 4000 and active[-1] == pytest.approx(last, abs=30)
        again, _ = search_with_a_well(well(depth), stored=(3999, 4000, 4001, 5000, 6500))
        assert np.array_equal(seen, again)


def test_the_best_minimum_joins_the_population_late(monkeypatch):
    monkeypatch.setattr(
        subsolvers, "probe_and_descend", lambda ctx, start: evaluate_best(np.full(N, 0.9))
    )
    seen, active = search_with_a_well(well(1000))
    in_well = active[np.abs(seen[active] - 4.5).max(axis=1) < 0.1]
    assert active[0] == 3000
    assert 3000 + 0.75 * 5000 < in_well[0] < 3000 + 0.9 * 5000  # sooner than the polish


def test_the_first_memory_is_the_best_fifth_of_a_sample(monkeypatch):
    monkeypatch.setattr(run, "SLICE", 1)
    search, values = hs_coco.solver("hs-plus", BOX, budget=7000, rng=2), []
    while (memory := search._search.engine.state.population.memory) is None:
        (x,) = search.ask(1)
        values += [rastrigin(x)] * running(search)
        search.tell(x, rastrigin(x))
    assert memory[:, 0].tolist() == sorted(values)[: len(values) // 5]


def test_screening_takes_the_candidate_with_the_best_neighbours_in_the_memory_s_metric():
    rng = np.random.default_rng(0)
    points, candidates = rng.normal(size=(300, 2)), rng.normal(size=(2, 200, 2))
    stretch = np.array([1e6, 1e-6])  # the value depends on the narrow variable alone
    rows = np.column_stack([points[:, 1], points * stretch])
    chosen = screen(candidates * stretch, rows[:100], rows[100:])
    assert np.mean(chosen == candidates[..., 1].argmin(axis=0)) > 0.9


@pytest.mark.parametrize(
    ("budget", "most", "screened"), [(6100, N, True), (11_000, N, False), (6100, N - 1, False)]
)
def test_only_a_short_run_in_few_variables_is_screened(budget, most, screened, monkeypatch):
    calls = []
    monkeypatch.setattr(run, "MAX_VARIABLES", most)
    monkeypatch.setattr(run, "screen", lambda *given: calls.append(1) or screen(*given))
    search = hs_coco.solver("hs-plus", BOX, budget=budget, rng=2)
    for _ in range(4000):
        (x,) = search.ask(1)
        search.tell(x, rastrigin(x))
    assert running(search) and bool(calls) == screened


@pytest.mark.parametrize(
    ("tight", "long", "first", "halfway"),
    [(1000, 5000, 120, 63), (200, 5000, 240, 64), (200, 0, 84, 45)],
    ids=["tight", "between", "long"],
)
def test_a_run_between_tight_and_long_begins_larger_and_shrinks_sooner(
    tight, long, first, halfway, monkeypatch
):
    monkeypatch.setattr(run, "TIGHT", tight)
    monkeypatch.setattr(run, "LONG", long)
    monkeypatch.setattr(run, "SLICE", 1)
    search, sizes = hs_coco.solver("hs-plus", BOX, budget=14_000, rng=2), []
    while (state := search._search.engine.state.population).spent < 0.95 * 10_800 / 2:
        sizes += [] if state.memory is None else [len(state.memory)]
        (x,) = search.ask(1)
        search.tell(x, rastrigin(x))
    assert sizes[0] == first and sizes[-1] == pytest.approx(halfway, abs=2)


def test_the_cache_gives_bare_values_as_whole_results_also_after_storing():
    cache, loaded = Cache(discrete=False), Cache(discrete=False)
    cache.recent.update({1: 0.0, 2: np.inf, 3: (1.0, 2.0, None)})
    loaded.load(cache.save())
    expected = [None, (0.0, 0.0, None), (np.inf, np.inf, None), (1.0, 2.0, None)]
    assert [cache.get(key) for key in range(4)] == [loaded.get(key) for key in range(4)] == expected


def test_a_pickle_amid_a_run_keeps_the_points_of_batches_that_are_told_late(monkeypatch):
    monkeypatch.setattr(run, "SLICE", 900)

    def points(stored):
        search, seen = hs_coco.solver("hs-plus", BOX, budget=7000, rng=2), []
        for count in range(600):
            seen.extend(search.ask(8))
            if stored and count % 50 == 0:
                search = pickle.loads(pickle.dumps(search))
            for x in seen[-5:-13:-1]:
                search.tell(x, rastrigin(x))
        assert search._search.engine.allocation.spent["population"] > 900
        return seen

    assert np.array_equal(points(stored=True), points(stored=False))


@pytest.mark.parametrize("penalty", [1e308, np.inf])
def test_escapes_from_a_huge_penalty_leave_the_rates_alone(penalty):
    rates, used = np.full((5, 2), 0.5), np.array([[1, 0.4, penalty]] * 2)
    with np.errstate(all="ignore"):
        run._learn(rates, used, np.zeros(2))
    assert (rates == 0.5).all()
