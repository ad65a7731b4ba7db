"""How exact the values are, after ECnoise (Moré and Wild 2011).

Along a short enough line, what a parabola does not explain is noise. Rounding hides at the
shortest distances, so the line grows until the values change.
"""

from typing import Any

import numpy as np

from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.plus.context import PESSIMISM, Context, Repeat, Routine
from hs_coco.solvers.plus.cube import ROUNDING
from hs_coco.solvers.plus.differences import FIRST_STEP, Stencil
from hs_coco.solvers.plus.harmonies import Harmony

SPACING = np.array([0, 1, 2.3, 3.1, 4.7, 6.2])  # uneven, or rounding errors could fall in step
GROWTH, LONGEST = 30, 1e-3  # of the spacing; beyond that, equal values are a plateau
OUTLIER = 1e3  # times the usual deviation
HIGH = 1e-4  # times the change across the cube: noise that differences cannot bear
REPEATS = 2  # that gave the same value, after which the function counts as repeatable
SLOPE = 30  # times the change across the cube: a steeper first step is suspect


def _line(
    ctx: Context, here: Harmony, direction: Floats, h: float, wanted: Any = None
) -> Routine[tuple[float, Stencil]]:
    """Widen a line until its first point changes f, or each `wanted` entry of f and g."""
    while True:
        points = ctx.cube.clip(here.x + np.outer(h * SPACING[1:], direction))
        yield from (line := Stencil(ctx, here, points, wanted is not None)).evaluate(slice(1))
        if line.changes[0][wanted].all() or h >= LONGEST:
            return h, line
        h *= GROWTH


def _deviation(t: Floats, values: Floats) -> Any:
    """Give each column's standard deviation about the best parabola."""
    basis = np.linalg.qr(np.vander(t, 3))[0]
    return np.hypot.reduce(values - basis @ (basis.T @ values)) / (len(t) - 3) ** 0.5


def measure_each(ctx: Context, here: Harmony, direction: Floats, wanted: Any) -> Routine[Floats]:
    """Give a standard deviation for f and each g. Only those `wanted` are worth a longer line."""
    _, line = yield from _line(ctx, here, direction, FIRST_STEP, wanted)
    yield from line.evaluate(slice(1, None))
    noise = _deviation(SPACING, np.vstack([np.zeros(len(wanted)), line.changes]))
    return np.where(noise < np.inf, noise, 0)


def measure_noise(ctx: Context, here: Harmony, thorough: bool = False) -> Routine[Harmony]:
    """Update the state of the noise. Return `here` with a value that is not just luck."""
    cube, scale = ctx.cube, ctx.state.landscape.scale
    if not (here.value < np.inf and cube.continuous.any()):
        return here
    inwards = np.where(here.x > 0, -1, 1) * cube.continuous * cube.units(here.x)
    first = max(5 * cube.resolution, ctx.state.noise.min_step / GROWTH)
    h, line = yield from _line(ctx, here, ctx.rng.uniform(0.5, 1, ctx.n) * inwards, first)
    rounding = ROUNDING * abs(here.f)
    smooth = max(SLOPE * h * scale, rounding)  # the most that exact values would change
    if not thorough and abs(line.changes[0, 0]) <= (smooth if h == first else rounding):
        return here

    yield from line.evaluate(slice(1, None))
    points, values = np.vstack([here.x, line.points]), np.append(here.f, line.values)
    off = np.abs(values - (typical := float(np.median(values))))
    sound = off < OUTLIER * max(np.median(off), rounding, h * scale)
    for i in np.flatnonzero(np.isfinite(values) & ~sound)[:1]:
        if not ctx.state.noise.high and (yield from _varies(ctx, points[i], values[i], off[i])):
            ctx.update("noise", random=True, high=True)
    if sound.sum() < 4:
        return here
    if (noise := float(_deviation(SPACING[sound], values[sound] - typical))) > smooth:
        i = np.flatnonzero(sound)[-1]
        if not ctx.state.noise.random and (yield from _varies(ctx, points[i], values[i], noise)):
            ctx.update("noise", random=True)
        known = ctx.state.noise
        if not (known.random or known.equal_repeats or known.min_step or h > first):
            return here  # a cusp, which is not noise
        if known.random and noise > HIGH * scale:
            ctx.update("noise", high=True)
    min_step = h * (h > first or ctx.state.noise.min_step > 0)
    ctx.update("noise", deviation=noise, at=abs(here.f), min_step=min_step)
    if not ctx.state.noise.random:
        return here
    if any(here.rank == known.rank for known in ctx.memory.harmonies):
        ctx.remeasured = here  # such as the best point of the model-based start
    return here._replace(f=typical + PESSIMISM * noise / 2)


def _varies(ctx: Context, x: Floats, value: float, size: float) -> Routine[bool]:
    """Say whether a difference of this size is chance, or else a cusp or a cliff.

    Only a repeat proves chance. A noise-free problem should not pay for one, so first try the
    nearest neighbours, a few floats away.
    """
    cube, repeats = ctx.cube, ctx.state.noise.equal_repeats
    step = cube.resolution / 250 * cube.continuous * cube.units(x)
    batch = yield cube.clip(np.array([x + step, x - step]))
    if repeats >= REPEATS or np.abs(batch.values - value).min() < size / 100:
        return False
    again = (yield Repeat(x[None])).best
    ctx.update("noise", equal_repeats=repeats + (again.value == value))
    return bool(value != again.value < np.inf)
