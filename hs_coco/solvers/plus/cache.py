"""The results of recent points, so that no point is evaluated twice."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.compile import kernel
from hs_coco.solvers.kernel.state import Floats

Result = tuple[float, float, Floats | None]  # f, v and g
Results = dict[int, Result | float]  # whole generations are stored as bare values, for speed

GRID = 2**17  # points kept if all variables are integers; a grid up to this size can be exhausted
OTHER = 2**11  # in a continuum, only the latest points and the corners come up again


class Cache:
    """The values of recent points, by a digest of the point. Its size is bounded."""

    def __init__(self, discrete: bool) -> None:
        self.capacity = GRID if discrete else OTHER
        self.recent: Results = {}
        self.older: Results = {}

    def get(self, key: int) -> Result | None:
        if key in self.older and key not in self.recent:
            self.put(key, self.older[key])
        return None if (found := self.recent.get(key)) is None else _whole(found)

    def put(self, key: int, result: Result | float) -> None:
        if len(self.recent) > self.capacity:
            self.older, self.recent = self.recent, {}
        self.recent[key] = result

    def lacks(self, keys: list[int]) -> bool:
        """Say whether the keys are all new, and all different."""
        new = self.recent.keys().isdisjoint(keys) and self.older.keys().isdisjoint(keys)
        return new and len(set(keys)) == len(keys)

    def count(self, others: Iterable[int]) -> int:
        """Count the latest points, with those of `others` that are new."""
        return len(self.recent) + sum(key not in self.recent for key in others)

    def save(self) -> list[Any]:
        return [
            (
                np.fromiter(part, np.uint64),
                np.array([_whole(result)[:2] for result in part.values()]),
                [_whole(result)[2] for result in part.values()],
            )
            for part in (self.recent, self.older)
        ]

    def load(self, saved: list[Any]) -> None:
        self.recent, self.older = (
            Results(
                {k: (f, v, g) for k, (f, v), g in zip(keys.tolist(), fv.tolist(), gs, strict=True)}
            )
            for keys, fv, gs in saved
        )


def _whole(result: Result | float) -> Result:
    if isinstance(result, tuple):
        return result
    return result, 0.0 if result < np.inf else np.inf, None


def keys(points: Floats) -> list[int]:
    """Give each point of the box a number that tells it from the others."""
    digest(points, found := np.zeros(len(points), np.uint64))
    return found.tolist()


@kernel
def digest(points: Floats, keys: Any) -> None:
    """Hash each row to 64 bits, alike in every process. Adding 0 turns -0 into 0."""
    for j in range(points.shape[1]):  # column by column, so that no step waits for the last
        for i in range(len(points)):
            z = keys[i] + np.float64(points[i, j] + 0.0).view(np.uint64)
            z += np.uint64(0x9E3779B97F4A7C15)
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            keys[i] = z ^ (z >> np.uint64(31))
