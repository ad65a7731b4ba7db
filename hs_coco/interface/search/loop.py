"""The general loop: a batch goes out, and its values are told in the order in which it went.

So the seed and the size of a batch fix the points, whichever worker is the fastest.
"""

from collections.abc import Callable

from hs_coco.interface.search import compiled
from hs_coco.interface.search.compiled import Event, Function, Measure
from hs_coco.interface.search.state import Search
from hs_coco.solvers.engine import Floats

Tell = Callable[[int, float, float, Floats | None], None]  # takes a ticket, f, v and g


def run(search: Search, evaluate: Callable[[Tell], None], on_best: Event) -> None:
    """Search until there is a reason to stop. `evaluate` tells the values of the pending points."""

    def tell(ticket: int, f: float, v: float, g: Floats | None) -> None:
        if search.tell(ticket, f, v, g) and on_best is not None and on_best():
            search.reasons["callback"] = True

    while not search.stopped():
        while len(search.pending) < search.batch and search.ask() is not None:
            pass
        if search.reasons:  # time ran out among forbidden points; a later call fills this batch
            return
        search.nit += 1
        evaluate(tell)


def run_in_turn(
    search: Search,
    fun: Function,
    measure: Measure | None,
    on_best: Event,
    on_restart: Event = None,
    batch: int = 1,
    bare: Function | None = None,  # `fun`, but faster since it may change its x
) -> None:
    """Run a new search by the fastest loop that can. The functions must leave their x alone."""
    if batch == 1 and compiled.run(search, fun, measure, on_best, on_restart):
        return
    search.batch, restarts = batch, 0

    def evaluate(tell: Tell) -> None:
        nonlocal restarts
        if on_restart is not None and search.engine.restarts > restarts:
            restarts = search.engine.restarts
            on_restart()
        for ticket, (x, _) in [*search.pending.items()]:
            try:
                v, g = measure(x)[:2] if measure else (0.0, None)
                f = fun(x)
            except Exception as error:
                search.failures.last = error, x
                raise
            tell(ticket, f, v, g)
            if search.reasons:
                return
        if batch == 1 and measure is None:
            compiled.run_generations(search, bare or fun, on_best)

    run(search, evaluate, on_best)
