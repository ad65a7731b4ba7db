"""hs-plus as a solver: its parameters, and the bridge from its batches to single steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hs_coco.solvers.compile import kernel
from hs_coco.solvers.ledger import IMPROVISED, NOTHING, RESTARTED, book, play
from hs_coco.solvers.parameters import Variant, count, switch
from hs_coco.solvers.plus.conductor import Conductor
from hs_coco.solvers.plus.improviser import EPS
from hs_coco.solvers.state import Floats, State
from hs_coco.solvers.stream import Stream

MAX_DIMENSION = 2000  # its probes and its inverse Hessian take D² numbers
QUEUE = 256
EMPTY = -1


@dataclass(frozen=True)
class HSPlus(Variant):
    source = "this project; see docs/hs-plus.md"
    restart_rule = "its own: an improviser that has converged makes way for a new one"
    overhead = 15

    hms: int = count(20, most=1000)
    centre: bool = switch(True)
    coordinate: bool = switch(True)
    newton: bool = switch(True)
    simplex: bool = switch(True)
    covariance: bool = switch(True)
    harmony: bool = switch(True)

    def check_size(self, dimension: int) -> None:
        if dimension > MAX_DIMENSION:
            raise ValueError(
                f"bounds has {dimension:,} variables, and the limit of hs-plus is "
                f"{MAX_DIMENSION:,}: choose another method"
            )

    def workspace(self, s: State, rng: Stream) -> tuple[Any, ...]:
        return (Bridge(self, s, np.random.default_rng(rng)),)

    def steps(self, s: State, rng: Stream, work: tuple[Any, ...]) -> Iterator[int]:
        (bridge,) = work
        for events in _play_queue(s, bridge.queue, bridge.told, bridge.cursor):
            if events == EMPTY:
                bridge.refill(s)
            else:
                yield events


class Bridge:
    """Map the conductor's batches from its cube to the user's box, and queue them."""

    def __init__(self, parameters: HSPlus, s: State, rng: np.random.Generator) -> None:
        self.free = (
            np.flatnonzero(s.upper > s.lower) if (s.upper > s.lower).any() else np.array([0])
        )
        self.middle = ((s.lower + s.upper) / 2)[self.free]
        self.half = ((s.upper - s.lower + s.integer) / 2)[self.free]
        self.half[self.half == 0] = 1  # nothing is free, and clipping holds the point still
        low, high = (self._to_cube(side) for side in (s.init_lower, s.init_upper))
        if len(s.x0):
            starts = self._to_cube(s.x0)
        else:
            starts = np.array([(low + high) / 2 if parameters.centre else rng.uniform(low, high)])
        resolution = min(1e3 * EPS * (1 + np.abs(self.middle / self.half).max()), 1e-3)
        restarts = bool(s.tally[0]["patience"])
        self.conductor = Conductor(starts, parameters, resolution, restarts, rng)

        self.queue = np.tile(s.lower, (QUEUE, 1))
        self.told = np.zeros((2, QUEUE))
        self.cursor = np.zeros(2, np.int64)  # points played, points queued
        self.heard = np.zeros((2, 0))  # of the conductor's batch

    def _to_cube(self, x: Floats) -> Floats:
        cube: Floats = np.clip((x[..., self.free] - self.middle) / self.half, -1, 1)
        return cube

    def refill(self, s: State) -> None:
        conductor = self.conductor
        self.heard = np.concatenate([self.heard, self.told[:, : self.cursor[1]]], axis=1)
        if self.heard.shape[1] == len(conductor.current.points):
            with np.errstate(all="ignore"):  # the improvisers check for NaN and inf themselves
                conductor.hear(self.heard[0], self.heard[1])
            self.heard = self.heard[:, :0]
            if conductor.restarted:
                conductor.restarted = False
                s.tally["restarts"] += 1
                s.tally["events"] |= RESTARTED
        points = conductor.current.points[self.heard.shape[1] :][:QUEUE]
        self.queue[: len(points), self.free] = self.middle + self.half * points
        self.cursor[0], self.cursor[1] = 0, len(points)


@kernel
def _play_queue(s: State, queue: Floats, told: Floats, cursor: Any) -> Iterator[int]:
    while True:
        t = s.tally[0]
        if t.pending != NOTHING:
            book(s)
            told[0, cursor[0] - 1], told[1, cursor[0] - 1] = s.told[0], s.told[1]
            t.pending = NOTHING
        if cursor[0] == cursor[1]:
            yield EMPTY
        else:
            # The trip through the cube would round the user's own starting points.
            point = s.x0[t.nfev] if t.nfev < len(s.x0) else queue[cursor[0]]
            for j in range(len(s.x)):
                s.x[j] = point[j]
            cursor[0] += 1
            t.pending = IMPROVISED
            yield play(s)
