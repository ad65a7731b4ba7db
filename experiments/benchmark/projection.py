"""How many cores one solver keeps busy at 1e5*D: the runner's schedule on measured trial times."""

import heapq
from collections.abc import Sequence
from itertools import count
from statistics import fmean
from typing import Any

from benchmark import trial_times
from benchmark.trial_times import TRIALS, Times
from hs_coco.execution.schedule import Schedule, Task
from hs_coco.execution.shares import share
from hs_coco.execution.work import Outcome, Piece
from hs_coco.report.table import Table

CORES = 16, 64, 96, 128, 256


def least(times: Times, cores: int) -> float:
    """No schedule ends before the work is done, or before the longest trial is."""
    return max(sum(times.values()) / cores, max(times.values()))


def scheduled(solver: str, times: Times, workers: int) -> float:
    """Run the real schedule against a clock. Return the seconds until the last trial ends."""
    shelf, units = trial_times.experiment(solver)
    now, order = 0.0, count()
    schedule = Schedule([Task(shelf, unit, list(range(TRIALS))) for unit in units], lambda: now)
    running: list[tuple[float, int, float, Piece]] = []
    while True:
        while len(running) < workers and (piece := schedule.take()):
            seconds = _seconds(times, piece.unit, piece.positions)
            heapq.heappush(running, (now + seconds, next(order), seconds, piece))
        if not running:
            return now
        now, number, seconds, piece = heapq.heappop(running)
        schedule.record(piece, Outcome({}, seconds, {}, cold=number < workers))


def dealt(solver: str, times: Times, batches: int) -> float:
    """Return the seconds until the last batch of a job array ends."""
    shelf, units = trial_times.experiment(solver)
    shares = (share([(shelf, unit) for unit in units], k + 1, batches) for k in range(batches))
    return max(sum(_seconds(times, units[i], at) for i, at in mine.items()) for mine in shares)


def _seconds(times: Times, unit: Any, positions: Sequence[int]) -> float:
    return sum(times[unit.function, unit.dimension, position] for position in positions)


def with_shares(times: Times, cores: int, *spans: float) -> list[float | str]:
    """Follow each span with the share of the cores' time that is used in it."""
    return [x for span in spans for x in (span, f"{sum(times.values()) / cores / span:.0%}")]


def table(solver: str) -> Table:
    times = trial_times.recorded(solver)
    function, dimension, _ = max(times, key=times.__getitem__)
    own = [times[function, dimension, position] for position in range(TRIALS)]
    title = (
        f"{solver} at 1e5*D: {sum(times.values()):.0f} s of CPU time. The longest trial is of "
        f"f{function} in {dimension}-D, whose trials take {min(own):.1f} to {max(own):.1f} s, "
        f"and {fmean(own):.1f} s on average"
    )
    header = "cores", "bound: s", "busy", "Dask or local: s", "busy", "job array: s", "busy"
    table = Table("projection", title, header)
    for cores in CORES:
        spans = least(times, cores), scheduled(solver, times, cores), dealt(solver, times, cores)
        table.add(cores, *with_shares(times, cores, *spans))
    return table
