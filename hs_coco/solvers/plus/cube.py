"""The coordinates that all sub-solvers work in, whatever the user's box.

As a rule the cube [-1, 1]^D is that box. Bounds that are infinite, or far wider than the place
where the search starts, say nothing of a variable's scale. Then the cube covers only that place,
and points may leave it, as far as `low` and `high`.
"""

import math
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.bundle import Bundle
from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.ledger import clip
from hs_coco.solvers.kernel.space import MAX_BOUND, Space
from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.kernel.vectors import largest

EPS = float(np.finfo(float).eps)
ROUNDING = 100 * EPS  # relative: a smaller change of value may be the objective's own rounding
MAX_DRAWS = 2**20  # that it may take, on average, to find the last point of a grid at random
WIDE = 1e3  # bounds this many times as wide as the start cost three digits, and are not the cube
FAR = 1e100  # stands in for an infinite bound, in the cube: it can still be squared


class Box(Bundle):
    """Of the variables that are not fixed."""

    lower: Floats
    upper: Floats
    integer: Any
    middle: Floats
    half: Floats


class Cube:
    def __init__(self, space: Space, log_integers: tuple[int, ...] = ()) -> None:
        self.space = space
        lower, upper = np.maximum(space.lower, -MAX_BOUND), np.minimum(space.upper, MAX_BOUND)
        # Fixed variables are left out. If all are fixed one stays, and clipping holds it still.
        self.free = np.flatnonzero(upper > lower) if any(upper > lower) else np.array([0])
        near_lower, near_upper = _surroundings(space)
        wide = (upper - lower) / WIDE > near_upper - near_lower
        left, right = np.where(wide, near_lower, lower), np.where(wide, near_upper, upper)
        self.origin = (left + right) / 2  # the cube's centre, with the fixed variables
        self.half = ((right - left + space.integer) / 2)[self.free]
        self.middle, self.half[self.half == 0] = self.origin[self.free], 1
        bounds = np.array([lower - space.integer / 2, upper + space.integer / 2])[:, self.free]
        with np.errstate(over="ignore"):
            limits = np.clip((bounds - self.middle) / self.half, -FAR, FAR)
        self.low, self.high = np.where(wide[self.free], limits, [[-1.0], [1.0]])
        self.open, self._ones = bool(wide.any()), np.ones(len(self.free))
        self.spans = (self.high - self.low) / 2
        self.corners = self.from_box(np.array([lower, upper]))  # of integers: half a cell inside
        self.start_box = self.from_box(space.init_lower), self.from_box(space.init_upper)
        self.region = np.minimum(self.start_box[0], -1), np.maximum(self.start_box[1], 1)
        # The shortest step that survives the trip to the box, in `units`.
        self.resolution = min(1e3 * EPS * (1 + np.abs(self.middle / self.half).max()), 1e-3)
        self.continuous = ~space.integer[self.free]
        self.grid = ~self.continuous / self.half  # the distance between neighbouring integers
        self.has_integers = not self.continuous.all()
        self.logs = logs = list(log_integers)
        counts, draws = upper - lower + 1, upper - lower + 1
        with np.errstate(over="ignore"):
            counts[logs] = np.rint(np.exp(upper[logs])) - np.rint(np.exp(lower[logs])) + 1
            draws[logs] = 2 * np.exp(upper[logs]) * (upper - lower)[logs] + 1  # the rarest value's
        self.discrete = not np.delete((upper > lower) & ~space.integer, logs).any()
        countable = self.discrete and (not logs or math.prod(draws.tolist()) <= MAX_DRAWS)
        self.size = math.prod(counts.tolist()) if countable else math.inf
        arrays = {"lower": lower, "upper": upper, "integer": space.integer}
        arrays = {name: array[self.free] for name, array in arrays.items()}
        self._box, self._lower = Box(middle=self.middle, half=self.half, **arrays), lower

    def from_box(self, x: Floats) -> Floats:
        return self.clip((x[..., self.free] - self.middle) / self.half)

    def to_box(self, points: Floats) -> Floats:
        place(self._box, np.ascontiguousarray(points), placed := np.empty(points.shape))
        if len(self.free) < len(self._lower):
            free, placed = placed, np.tile(self._lower, (len(points), 1))
            placed[:, self.free] = free
        if self.logs:  # many positions stand for one integer, and must be seen as one point
            placed[:, self.logs] = np.log(np.rint(np.exp(placed[:, self.logs])))
        return placed

    def snapped(self, points: Floats) -> Floats:
        """Move integer coordinates to where they will be evaluated."""
        if not self.has_integers:
            return points
        rounded = self.from_box(self.to_box(np.atleast_2d(points))).reshape(points.shape)
        return np.where(self.continuous, points, rounded)

    def clip(self, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self.low), self.high)

    def fold(self, points: Floats) -> Floats:
        """Reflect at the bounds, which unlike clipping makes no plateaus."""
        _fold((folded := points.copy()).reshape(-1, len(self.low)), self.low, self.high)
        return folded

    def units(self, x: Floats) -> Floats:
        """Give each coordinate's unit of length at x: 1 in the cube, and its magnitude outside."""
        return np.maximum(np.abs(x), 1.0) if self.open else self._ones

    def near(self, x: Floats, target: Floats) -> Floats:
        """Clip a model's minimum, which may lie anywhere, to the cube's width around x."""
        reach = 2 * self.units(x)
        return self.clip(np.clip(target, x - reach, x + reach) if self.open else target)

    def length(self, x: Floats, step: Floats) -> float:
        """Give a step's largest coordinate, in the units at x."""
        return largest(step / self.units(x) if self.open else step)


def _surroundings(space: Space) -> tuple[Floats, Floats]:
    """Give the initial box, or a box around the start where that one tells no scale."""
    low, high = space.init_lower, space.init_upper
    starts = space.x0 if len(space.x0) else low[None]
    unscaled = (low == high) | ((low == space.lower) & (high == space.upper) & (len(space.x0) > 0))
    radius = 2 * np.maximum(np.abs(starts).max(axis=0), 1)
    around = np.floor(starts.min(axis=0) - radius), np.ceil(starts.max(axis=0) + radius)
    low, high = np.where(unscaled, np.clip(around, space.lower, space.upper), (low, high))
    return low, high


@kernel
def _fold(points: Floats, low: Floats, high: Floats) -> None:
    for i in range(len(points)):
        for j in range(len(low)):
            edge, period = clip(points[i, j], low[j], high[j]), 2 * (high[j] - low[j])
            if edge != points[i, j]:
                back = abs(points[i, j] - edge) % period
                points[i, j] = edge - math.copysign(min(back, period - back), points[i, j] - edge)


@kernel
def place(box: Box, points: Floats, placed: Floats) -> None:
    for i in range(len(points)):
        for j in range(len(box.lower)):
            x = clip(box.middle[j] + box.half[j] * points[i, j], box.lower[j], box.upper[j])
            placed[i, j] = np.rint(x) if box.integer[j] else x
