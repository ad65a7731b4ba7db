"""One run of one sub-solver: its generator, the batch that it waits for, and a record for replay.

A generator cannot be pickled. But an episode depends only on the context that it began in and on
the results that it was sent, and those are plain data.
"""

from array import array
from contextvars import copy_context
from typing import Any

import numpy as np

from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.plus.cache import keys
from hs_coco.solvers.plus.context import Batch, Context, Repeat
from hs_coco.solvers.plus.harmonies import Harmony
from hs_coco.solvers.plus.scheduler import SUBSOLVERS

MAX_RECORD = 2**18  # numbers, and more in many dimensions; a longer episode is cut short


class Episode:
    def __init__(self, name: str, number: int, ctx: Context) -> None:
        self.name, self.number, self.ctx, self.first_state = name, number, ctx, ctx.state
        self.record = array("d")  # for each batch: the batch size, the columns, and the results
        self.best: Harmony | None = None  # seen so far; in the end, the sub-solver's own result
        self.ended = False
        self._routine = SUBSOLVERS[name].run(ctx)
        self._quiet = copy_context()  # the sub-solvers check for NaN and inf themselves
        self._quiet.run(np.seterr, all="ignore")
        self._send(None)

    @property
    def account(self) -> str:
        """The sub-solver that pays. The start is mainly a descent, like those of multistart."""
        return "multistart" if self.name == "start" else self.name

    def _expect(self, request: Floats | Repeat) -> None:
        cube = self.ctx.cube
        self.uncached = isinstance(request, Repeat) or self.ctx.state.noise.random
        self.x = request.points if isinstance(request, Repeat) else request
        self.points = cube.to_box(self.x)
        self.keys = keys(self.points)
        self.results = np.zeros((len(self.x), 2))  # f, v, and then g
        self.unasked = list(range(len(self.x) - 1, -1, -1))
        self.missing = len(self.x)

    def tell(self, row: int, f: float, v: float, g: Floats | None) -> None:
        if g is not None:
            if more := 2 + len(g) - self.results.shape[1]:
                self.results = np.hstack([self.results, np.full((len(self.x), more), np.nan)])
            self.results[row, 2:] = g
        self.results[row, 0], self.results[row, 1] = f, v
        self.missing -= 1
        if self.best is None or (v, f) < self.best[:2]:
            self.best = Harmony(v, f, self.x[row], self.results[row, 2:])

    def tell_next(self, values: list[float], failed: bool) -> None:
        """Take values for the next rows, which were not asked for one by one. inf is a failure."""
        if count := len(values):
            first = self.unasked[-1]
            rows = self.results[first : first + count]
            rows[:, 0] = values
            if failed:
                rows[rows[:, 0] == np.inf, 1] = np.inf
            best = int(rows[:, 0].argmin())
            del self.unasked[-count:]
            self.missing -= count - 1
            self.tell(first + best, values[best], rows.item(best, 1), None)

    def advance(self, batch_size: int) -> None:
        """Send the sub-solver its results, and take its next points."""
        results, self.ctx.batch_size = self.results, batch_size
        self.record.extend((batch_size, results.shape[1]))
        self.record.frombytes(results.tobytes())
        self.ended = len(self.record) > MAX_RECORD + self.ctx.n * (5000 + 300 * results.shape[1])
        self._send(Batch(self.x, results[:, 0], results[:, 1], results[:, 2:]))

    def _send(self, batch: Any) -> None:
        try:
            self._expect(self._quiet.run(self._routine.send, batch))
        except StopIteration as end:
            self.best, self.ended = end.value, True

    def save(self) -> dict[str, Any]:
        ctx = self.ctx
        return {
            "memory": [tuple(harmony) for harmony in ctx.memory.harmonies],
            "state": self.first_state.save(),
            "evaluations": ctx.evaluations,
            "earlier_runs": ctx.earlier_runs,
            "record": np.array(self.record),
            "best": self.best and tuple(self.best),
            "estimate": ctx.estimate and tuple(ctx.estimate),
            **{
                name: getattr(self, name)
                for name in ("name", "number", "points", "results", "unasked", "missing")
            },
        }

    def replay(self, saved: dict[str, Any], constraints: int) -> bool:
        """Say whether the record leads to the same points. On another processor it may not."""
        rest = saved["record"]
        while len(rest) > 2 and not self.ended:
            # After a batch of another length, these two are values of the objective.
            if not (1 <= rest[0] < 2**31 and rest[1] in (2, 2 + constraints)):
                return False
            batch_size, columns = int(rest[0]), int(rest[1])
            results, rest = np.split(rest[2:], [len(self.x) * columns])
            if len(results) < len(self.x) * columns:
                return False
            self.results = results.reshape(-1, columns).copy()
            self.advance(batch_size)
        self.results, self.unasked = saved["results"].copy(), list(saved["unasked"])
        self.missing, self.best = saved["missing"], saved["best"] and Harmony(*saved["best"])
        return not (self.ended or len(rest)) and np.array_equal(self.points, saved["points"])
