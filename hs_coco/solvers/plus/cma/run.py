"""One run of CMA-ES, in which a surrogate ranks the points for as long as it ranks them well."""

from statistics import median
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.plus.cma.strategy import Strategy, shape_of
from hs_coco.solvers.plus.cma.surrogate import MAX_CROSS, MAX_MODEL, Preselection
from hs_coco.solvers.plus.cma.termination import Termination
from hs_coco.solvers.plus.context import PESSIMISM, Batch, Context, Routine
from hs_coco.solvers.plus.harmonies import Harmony

# The effort that fits may take, at first and for each evaluation: they pay most early on.
GRANT, INCOME = 5e5, 1
DIAGONAL_SHARE = 0.05  # of that effort, for a model without cross terms, which saves less
MAX_FIT = 1e7  # the population times the model's terms squared; a larger run goes without
KEPT = 0.03  # a run passes on the shape that it had at this share of its first width
PATIENCE = 8  # generations without a better median; short, since restarts are cheap
WINDOW = 60  # generations whose means are averaged under noise, at most
SAME = 1e-2  # a run this close to the best value, beside its own spread, has found it again


def run_cma(
    ctx: Context, mean: Floats, sigma: float, size: int, shape: Floats | None = None
) -> Routine[Harmony]:
    cube, n, units = ctx.cube, ctx.n, ctx.cube.units(mean)
    strategy = Strategy(
        mean, sigma, size, shape, cube.grid, units, cube.spans, ctx.state.noise.high
    )
    preselection, monitor = Preselection(ctx, strategy), Monitor(ctx, strategy)
    affordable = n <= MAX_MODEL and size * preselection.model.terms**2 <= MAX_FIT
    allowance = affordable * (GRANT + INCOME * ctx.evaluations)
    allowance *= 1 if n <= MAX_CROSS else DIAGONAL_SHARE
    kept = strategy.covariance
    while True:
        points = cube.fold(strategy.sample(ctx.rng))
        if ctx.state.cma.effort < allowance:
            batch = yield from preselection.generation(cube.snapped(points))
            order = batch.order
        else:
            batch = yield points
            strategy.update(order := batch.order)
        if monitor.finished(batch, order):
            break
        if strategy.widest > sigma * KEPT:
            kept = strategy.covariance
    if monitor.result.value < ctx.memory.best_value:
        ctx.update("cma", shape=shape_of(kept, cube.units(monitor.result.x)))
    return monitor.result


class Monitor:
    """Follows what a run has found, and puts whole generations to the stopping rules."""

    def __init__(self, ctx: Context, strategy: Strategy) -> None:
        self.ctx, self.strategy, self.termination = ctx, strategy, Termination(strategy, PATIENCE)
        self.best = self.result = Harmony(np.inf, np.inf, ctx.cube.fold(strategy.mean))
        self.ranks: list[tuple[float, float]] = []  # since the last check
        self.best_median = np.inf, np.inf
        self.window: list[tuple[float, float, Floats]] = []  # of checks: median, spread and mean

    def finished(self, batch: Batch, order: Any) -> bool:
        memory, noise = self.ctx.memory, self.ctx.state.noise
        ranks = list(zip(batch.v[order].tolist(), batch.f[order].tolist(), strict=True))
        if ranks[0] < self.best.rank:
            self.best = batch.harmony(order[0])
            self.result = self.best if not self.window else self.result
        if memory.harmonies and self._rediscovered(ranks[len(ranks) // 2][1]):
            self.result = memory.harmonies[0]
            return True
        self.ranks += ranks
        if len(self.ranks) < self.strategy.size / 2:  # a surrogate lets few points through
            return self.termination.tol_x()

        ranks, self.ranks = sorted(self.ranks), []
        # Under noise the lowest value may be an outlier.
        low, middle = ranks[len(ranks) // 3 * noise.random][1], ranks[len(ranks) // 2]
        gain, self.best_median = middle < self.best_median, min(middle, self.best_median)
        if noise.random:
            self._estimate([f for v, f in ranks if v == 0])
        lag, error = self.result.value - memory.best_value, noise.random and not noise.high
        typical = np.inf if middle[0] else middle[1]
        return self.termination.reached(low, typical, lag, gain, error and 3 * noise.level(low))

    def _rediscovered(self, typical: float) -> bool:
        known = self.ctx.memory.harmonies[0]
        if not 0 <= self.best.value - known.value < SAME * (typical - known.value):
            return False
        return self.ctx.cube.length(known.x, self.best.x - known.x) < 0.3 * self.strategy.widest

    def _estimate(self, values: list[float]) -> None:
        """The best value is a lucky one. Average the means since the values last fell clearly."""
        if not values:
            return
        k, window = len(values), self.window
        window.append((values[k // 2], values[3 * k // 4] - values[k // 4], self.strategy.mean))
        error = median(check[1] for check in window[-5:]) / k**0.5  # of one check's median
        level = median(check[0] for check in window[-5:])
        while len(window) > WINDOW or (len(window) > 3 and window[0][0] > level + 2 * error):
            del window[0]
        x = self.ctx.cube.fold(np.add.reduce([check[2] for check in window]) / len(window))
        f = median(check[0] for check in window) + PESSIMISM * error / len(window) ** 0.5
        self.result = self.ctx.estimate = Harmony(0.0, f, x)
