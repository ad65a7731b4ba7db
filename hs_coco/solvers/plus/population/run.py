"""A run of the population, in slices between which its state is plain data.

As in DHS, HSDM and aHSDE, a pitch is adjusted by differences of remembered harmonies, the rates are
learnt from successes, and the memory shrinks. How a success enters the memory depends on the run:

- In a short run it replaces its own base, which keeps several basins alive. The second memory holds
  the replaced harmonies. This follows L-SHADE (Tanabe and Fukunaga 2014).
- In a long run it replaces the oldest harmony, and the second memory holds the best ones. The step
  and the greed are tied to the success rate. This follows L-SRTDE (Stanovov and Semenkin 2024).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.kernel.stream import new_stream
from hs_coco.solvers.plus.context import Context, Routine, evaluate_best
from hs_coco.solvers.plus.harmonies import Harmony
from hs_coco.solvers.plus.population.improvisation import improvise
from hs_coco.solvers.plus.population.screening import screen
from hs_coco.solvers.plus.state import Population
from hs_coco.solvers.plus.subsolvers import descend

LONG = 5000  # times D: the evaluations of a long run
LONG_SIZE, SHORT_SIZE = 14, 20  # harmonies for each variable, at first
LAST_SIZE = 6
GENERATIONS = 30  # times the root of D: the memory is small enough for so many at its first size
SAMPLE = 5  # random points for each harmony of the first memory, which keeps the best
TIGHT = 200  # times D²: a shorter run screens its improvisations, which would harm a longer one
# A medium run is short but not tight. It begins with so many times the size above, and shrinks
# by this power. It sees more basins at first, and has more generations in which to converge.
# ARRDE also shrinks its population nonlinearly (Muzakka et al. 2025).
STEEP = 2
CANDIDATES = 4  # improvisations for each harmony of a screened generation
MAX_SCREENED, MAX_VARIABLES = 400, 100  # screening takes O(harmonies² · D + D³) a generation
RANDOM = 0.03  # pitches of a screened harmony that are drawn at random, to restore lost values
TRIAL = 0.5  # of a run: it must by then be ahead of a descent that it has interrupted
FEED = 0.8  # of a run: the best minimum joins no earlier, or it would draw all into its basin
POLISH = 0.05  # the share of a run that is left to the descent from its best harmony
REACH = 0.01  # of that descent's first step
CONVERGED = 1e-12  # the relative spread of values at which a run ends early
SLICE = 20_000  # evaluations, which bounds the record of an episode


def evolve(ctx: Context) -> Routine[Harmony | None]:
    """Begin a run or go on with it. Its last slice ends with a descent, and returns the result."""
    run = ctx.state.population
    length, short = run.length * (1 - POLISH), run.length < LONG * ctx.n
    tight = short and run.length < TIGHT * ctx.n**2
    screening = tight and ctx.n <= MAX_VARIABLES
    steep = STEEP if short and not tight else 1
    largest = (SHORT_SIZE if short else LONG_SIZE) * ctx.n
    first_size = steep * min(largest, int(length / GENERATIONS / ctx.n**0.5))
    memory, second, spent, success = run.memory, run.second, run.spent, run.success
    if memory is None or second is None:
        batch = yield ctx.uniform(SAMPLE * first_size)
        memory = second = _best(first_size, np.column_stack([batch.values, batch.x]))
        spent = len(batch.x)
    rejected = memory[:0] if run.rejected is None else run.rejected
    limits = np.array([ctx.cube.low, ctx.cube.high, *ctx.cube.region])
    rates, stream = np.array(run.rates), new_stream(ctx.rng)
    while spent < length:
        size, order = len(memory), memory[:, 0].argsort()
        lowest, highest = memory.item(order[0], 0), memory.item(order[-1], 0)
        beaten = spent > TRIAL * length and lowest > run.rival
        if beaten or not highest - lowest > CONVERGED * abs(lowest):
            break
        if spent >= run.spent + SLICE:
            ctx.update("population", memory=memory, second=second, spent=spent)
            ctx.update("population", rejected=rejected, success=success, rates=rates)
            return None
        rows = np.concatenate([memory, second])
        generation = partial(improvise, rows, order, short, success, rates, limits, stream)
        if screening and size <= MAX_SCREENED:
            new, used = _screened(ctx, generation, memory, rejected)
        else:
            generation(new := np.empty((size, ctx.n)), used := np.empty((size, 3)))

        values = (yield new).values
        won = values <= used[:, 2]
        evaluated = np.concatenate([values[:, None], new], axis=1)
        winners = evaluated.compress(won, 0)
        if screening:
            rejected = np.concatenate([rejected, evaluated.compress(~won, 0)])[-2 * size :]
        spent, success = spent + size, len(winners) / size
        _learn(rates, used.compress(won, 0), winners[:, 0])
        if spent - size < FEED * length <= spent and ctx.memory.harmonies:
            winners = np.vstack([winners, np.append(ctx.memory.best_value, ctx.memory.x[0])])
        size = round(LAST_SIZE + (first_size - LAST_SIZE) * max(1 - spent / length, 0) ** steep)
        if short:
            memory, second = _replace_bases(size, memory, second, winners, won)
        else:
            memory, second = _replace_oldest(size, memory, second, winners)

    ctx.update("population", **Population()._asdict())
    (row,) = _best(1, memory, second)
    if row[0] > run.rival:
        return None
    best = yield from evaluate_best(row[1:])
    return (yield from descend(ctx, best, REACH))


def _screened(
    ctx: Context, generation: Callable[[Floats, Floats], None], memory: Floats, rejected: Floats
) -> tuple[Floats, Floats]:
    """Improvise several generations, and keep the most promising harmony of each place."""
    size = len(memory)
    candidates, settings = np.empty((CANDIDATES, size, ctx.n)), np.empty((CANDIDATES, size, 3))
    for outputs in zip(candidates, settings, strict=True):
        generation(*outputs)
    chosen = screen(candidates, memory, rejected), np.arange(size)
    drawn = ctx.rng.random((size, ctx.n)) < RANDOM / ctx.n
    pitches = ctx.rng.uniform(*ctx.cube.region, (size, ctx.n))
    return np.where(drawn, pitches, candidates[chosen]), settings[chosen]


def _replace_bases(
    size: int, memory: Floats, second: Floats, winners: Floats, won: Any
) -> tuple[Floats, Floats]:
    second = np.concatenate([second, memory.compress(won, 0)])[-size:]
    return _best(size, memory.compress(~won, 0), winners), second


def _replace_oldest(
    size: int, memory: Floats, second: Floats, winners: Floats
) -> tuple[Floats, Floats]:
    memory = np.concatenate([memory[len(winners) :], winners])
    if len(memory) > size:
        memory = memory.take(np.sort(memory[:, 0].argsort()[:size]), 0)
    return memory, _best(size, second, winners)


def _learn(rates: Floats, used: Floats, values: Floats) -> None:
    """Move the oldest rates halfway to the Lehmer mean of the successes, weighted by gain."""
    gains, tried = used[:, 2] - values, used[:, :2]
    totals = gains @ tried
    if 0 < totals.item(1) < np.inf and totals.item(0) < np.inf:  # huge penalties overflow
        rates[:-1], rates[-1] = rates[1:], (rates[0] + gains @ tried**2 / totals) / 2


def _best(size: int, *memories: Floats) -> Floats:
    rows = np.concatenate(memories)
    return rows.take(rows[:, 0].argsort()[:size], 0)  # `take` and `compress` beat indexing
