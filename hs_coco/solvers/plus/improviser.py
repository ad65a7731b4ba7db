"""What the improvisers have in common. All work in the cube [-1, 1]^D, whatever the user's box."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hs_coco.solvers.state import Floats

EPS = float(np.finfo(float).eps)


class Harmony(NamedTuple):
    v: float  # constraint violation
    f: float
    x: Floats

    @property
    def rank(self) -> tuple[float, float]:
        return self.v, self.f

    @property
    def value(self) -> float:
        """What a model of the function may use: infeasible points have no value."""
        return self.f if self.v == 0 else np.inf


class Improviser:
    """One episode of search, as a chain of `play(points, then)` calls that ends when none is made.

    A generator would be plainer, but could not be pickled.
    """

    points: Floats | None = None
    best: Harmony | None = None
    settled = False  # it ended in a minimum that it resolved, or that is not worth resolving
    _then: Callable[[Floats], None]
    _order: Any

    def play(self, points: Floats, then: Callable[[Floats], None]) -> None:
        """Have one point or rows of points evaluated, and pass their values to `then`."""
        self.points, self._then = np.atleast_2d(points), then

    def hear(self, f: Floats, v: Floats) -> None:
        points: Any = self.points
        self._order = np.lexsort((f, v))
        i = self._order[0]
        if self.best is None or (v[i], f[i]) < self.best.rank:
            self.best = Harmony(v[i], f[i], points[i].copy())
        self.heard, self.violations, self.points = points, v, None
        self._then(np.where(v == 0, f, np.inf))


def inside(points: Floats) -> Floats:
    return np.minimum(np.maximum(points, -1.0), 1.0)


def folded(points: Floats) -> Floats:
    """Reflect at the faces of the cube, which unlike clipping makes no plateaus."""
    if np.abs(points).max() <= 1:
        return points
    return np.where(np.abs(points) <= 1, points, 1 - np.abs((points + 1) % 4 - 2))
