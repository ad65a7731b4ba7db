"""The fast paths, which give the general loop's points without a ticket for each.

A compiled variant counts and keeps the best point by itself, and hs-plus gives whole generations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hs_coco.interface.search.state import Search
from hs_coco.solvers.engine import Floats
from hs_coco.solvers.kernel import native
from hs_coco.solvers.kernel.ledger import EXHAUSTED, IMPROVED, RESTARTED
from hs_coco.solvers.kernel.state import TALLY
from hs_coco.solvers.kernel.stepper import Stepper
from hs_coco.solvers.plus.engine import PlusEngine

Function = Callable[[Floats], float]
Measure = Callable[[Floats], tuple[Any, ...]]  # the total violation, then g
Event = Callable[[], Any] | None

NFEV, BEST_F, BEST_V = (list(TALLY.names or ()).index(k) for k in ("nfev", "best_f", "best_v"))


def is_native(search: Search) -> bool:
    """Say whether this search can call a `native.Objective` without Python."""
    engine, scales = search.engine, search.variables.scales
    return isinstance(engine, Stepper) and not scales and native.is_compiled(engine.steps)


def run_generations(search: Search, fun: Function, on_best: Event) -> None:
    """Go on for as long as hs-plus knows its next points, and none of them is in its cache."""
    engine = search.engine
    if isinstance(engine, PlusEngine) and not search.variables.scales:
        while not search.reasons and len(points := engine.upcoming(engine.budget - search.nfev)):
            improved = _run_generation(search, engine, points, fun, watched=on_best is not None)
            if improved and on_best is not None and on_best():
                search.reasons["callback"] = True


def _run_generation(
    search: Search, engine: PlusEngine, points: Floats, fun: Function, watched: bool
) -> bool:
    """Say whether it stopped at a new best point, as it does at the target or if `watched`."""
    best, nfev = search.best, search.nfev
    values: list[float] = []
    try:
        for x in points.copy():  # `fun` may change or keep its row
            try:
                values.append(f := fun(x))
            except Exception as error:
                search.failures.last = error, points[len(values)]
                raise
            if not f >= best.f and best.offer(points[len(values) - 1], f, 0.0, nfev + len(values)):
                search.note_target()
                if watched or search.reasons:
                    return True
        return False
    finally:
        search.nfev = search.nit = nfev + len(values)
        engine.hear_upcoming(values)


def run(
    search: Search, fun: Function, measure: Measure | None, on_best: Event, on_restart: Event
) -> bool:
    """Run a new search, one point at a time. Return False, and do nothing, if it has no kernel."""
    if not isinstance(stepper := search.engine, Stepper):
        return False
    s, told, best, variables = stepper.s, stepper.told, search.best, search.variables
    counts: Any = s.tally.view(np.int64).data
    reals: Any = s.tally.view(np.float64).data
    watched = search.target is not None or best.history is not None
    evaluating = True  # as opposed to calling back

    def catch_up() -> bool:
        search.nfev = search.nit = nfev = counts[NFEV]
        x = variables.decode(s.best_x) if variables.scales else s.best_x
        return nfev > 0 and best.offer(x, reals[BEST_F], reals[BEST_V], nfev)

    def stops(events: int) -> bool:
        nonlocal evaluating
        evaluating = False
        improved = catch_up() if watched or events != IMPROVED else True
        if events & EXHAUSTED:
            stepper.budget = int(stepper.tally["budget"])
            search.stopped()
        if improved and search.target is not None:
            search.note_target()
        if events & IMPROVED and improved and on_best is not None and on_best():
            search.reasons["callback"] = True
        if events & RESTARTED and on_restart is not None and not search.reasons:
            on_restart()
        evaluating = True
        return bool(search.reasons)

    def in_full(position: Floats) -> float:
        x = variables.decode(position) if variables.scales else position
        if measure is not None:
            told[1] = measure(x)[0]
        return fun(x)

    try:
        if isinstance(fun, native.Objective) and not measure and is_native(search):
            wanted = IMPROVED * bool(watched or on_best) | RESTARTED * bool(on_restart)
            any(map(stops, fun.events(s, stepper.steps, wanted)))
            return True
        x, evaluate = s.x, in_full if measure or variables.scales else fun
        told[0] = evaluate(x)
        for events in stepper.steps:
            if events and stops(events):
                break
            told[0] = evaluate(x)
        return True
    except Exception as error:
        if evaluating:
            search.failures.last = error, variables.decode(s.x)
        raise
    finally:
        catch_up()
