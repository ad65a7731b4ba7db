"""hs-plus from outside: points go out with a ticket, and their values come back in any order.

The model-based start gives the first points. After it, the oldest episode that has a point to give
goes first. If all wait for values, a new one begins.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hs_coco.solvers.engine import Structure
from hs_coco.solvers.kernel.space import Space
from hs_coco.solvers.kernel.state import Floats
from hs_coco.solvers.plus.cache import Cache, Result, keys
from hs_coco.solvers.plus.context import Context
from hs_coco.solvers.plus.cube import Cube
from hs_coco.solvers.plus.episode import Episode
from hs_coco.solvers.plus.harmonies import Harmony, Memory
from hs_coco.solvers.plus.migration import FORMAT, migrated
from hs_coco.solvers.plus.scheduler import SUBSOLVERS, Allocation, candidates
from hs_coco.solvers.plus.state import State
from hs_coco.solvers.plus.surrogate.start import ModelBasedStart

# Answers from the cache are free but take time. Each evaluation allows so many, up to a limit.
CREDIT, MAX_CREDIT = 5, 500
NO_POINTS = np.empty((0, 0))

Slot = tuple[Episode, int]  # an episode, and a row of its batch


class PlusEngine:
    exhaustible = True

    def __init__(
        self,
        options: Mapping[str, Any],
        space: Space,
        seed: int,
        budget: int,
        structure: Structure,
    ) -> None:
        self.options, self.seed, self.budget, self.linear = options, seed, budget, structure.linear
        self.cube = Cube(space, structure.log_integers)
        self.memory, self.state, self.allocation = Memory(), State(), Allocation()
        self.start: ModelBasedStart | None = ModelBasedStart(options, self.cube, structure, budget)
        self.episodes: list[Episode] = []
        self.cache = Cache(discrete=self.cube.discrete)
        self.pending: dict[int, tuple[Floats, int, list[Slot]]] = {}  # point, key, and who waits
        self.ticket_of: dict[int, int] = {}  # by the key of a pending point
        self.tickets = self.begun = self.restarts = self.batch_size = 0
        self.fits = 0  # points of the model-based start, which are costly to replay
        self.credit = MAX_CREDIT
        self.constraints = 0  # the length of g, once one has been told
        self.population_due = math.inf  # the ticket at which it interrupts the other episodes
        self.warm_start = False  # no episode has descended from the best point, so that comes next

    def propose(self) -> tuple[int, Floats] | None:
        """Give a ticket and a point, which must be left alone; None if no new point is left."""
        self.batch_size = max(self.batch_size, len(self.pending) + 1) if self.pending else 1
        if self.start and (proposal := self._from_start(self.start)):
            return proposal
        if self.tickets >= self.population_due:
            self._plan_population(begin=True)
        if self.warm_start:
            self.warm_start = False
            self.episodes.insert(0, self._begin("warm start"))
        while self.credit > 0:
            for episode in self.episodes:
                if episode.unasked:
                    break
            else:
                self.episodes.append(episode := self._begin())
                if episode.name == "start":
                    self._plan_population()
                if episode.ended:  # it had nothing to ask
                    self._end(episode)
                    self.credit -= 1
                    continue
            row = episode.unasked.pop()
            key = episode.keys[row]
            result = self.cache.get(key)
            if (result is None and key not in self.ticket_of) or episode.uncached:
                return self._issue(episode.points[row], key, [(episode, row)])
            self.credit -= 1
            if result is None:
                self.pending[self.ticket_of[key]][2].append((episode, row))
            else:
                self._answer(episode, row, result)
        return self._any_new_point()

    def _from_start(self, start: ModelBasedStart) -> tuple[int, Floats] | None:
        """Give the start's next point, or end it."""
        while not start.finished():
            given = start.proposed < len(start.given)
            points = start.propose(self.pending.values(), self.seed)
            self.fits += 1
            for point, key in zip(points, keys(points), strict=True):
                if self.cache.get(key) is None and key not in self.ticket_of:
                    return self._issue(point, key, [])
            if not given:  # the grid is small, and nearly exhausted
                break
        if start.table:
            self._remember(start.origin())
        self.start = None
        return None

    def _issue(self, point: Floats, key: int, slots: list[Slot]) -> tuple[int, Floats]:
        self.tickets = self.ticket_of[key] = self.tickets + 1
        self.pending[self.tickets] = point, key, slots
        if self.credit < MAX_CREDIT:
            self.credit = min(self.credit + CREDIT, MAX_CREDIT)
        return self.tickets, point

    def _any_new_point(self) -> tuple[int, Floats] | None:
        """The episodes ask only for known points, so find a new one: near the best, or anywhere."""
        random = self.state.noise.random
        if self.cache.count(self.ticket_of) >= self.cube.size and not random:
            return None
        rng, n = np.random.default_rng([self.seed, self.tickets, 0]), len(self.cube.free)
        centre = self.memory.x[0] if self.memory.harmonies else rng.uniform(*self.cube.start_box)
        spread = np.maximum(self.cube.grid / 2, 1e-3) * np.geomspace(0.5, 8, 16)[:, None]
        points = centre + spread * rng.standard_normal((16, n))
        for attempt in itertools.count():
            for point, key in zip(placed := self.cube.to_box(points), keys(placed), strict=True):
                new = self.cache.get(key) is None and key not in self.ticket_of
                # A narrow range holds few floats, and we have not counted them.
                if new or random or (attempt > 1 and self.cube.size > self.cache.capacity):
                    return self._issue(point, key, [])
            low, high = self.cube.clip(np.array(self.cube.region) * (1 + self.tickets))
            points = rng.uniform(low, high, (64, n))
        raise AssertionError("unreachable")

    def hear(self, ticket: int, f: float, v: float = 0.0, g: Floats | None = None) -> None:
        """Take a value, the total violation, and each constraint's value (feasible: g <= 0)."""
        point, key, slots = self.pending.pop(ticket)
        self.ticket_of.pop(key, None)
        result = self._store(key, f, v, g)
        for episode, row in slots:
            self._answer(episode, row, result)
        if self.start:
            self.start.add(self._harmony(point, result))
        elif not slots:
            self._remember(self._harmony(point, result))

    def upcoming(self, limit: float) -> Floats:
        """Give the next proposals, as far as no value can change them. None may be pending."""
        if self.start or self.warm_start or not self.episodes:
            return NO_POINTS
        episode, room = self.episodes[0], self.cache.capacity - len(self.cache.recent)
        first = len(episode.x) - episode.missing
        count = min(episode.missing, limit, self.population_due - self.tickets, room)
        rows = slice(first, first + max(math.ceil(count), 0))
        return episode.points[rows] if self.cache.lacks(episode.keys[rows]) else NO_POINTS

    def hear_upcoming(self, values: list[float]) -> None:
        """Take the values of the first upcoming points, as if each had been proposed and heard."""
        if failed := not all(map(math.isfinite, values)):
            values = [f if math.isfinite(f) else math.inf for f in values]
        episode = self.episodes[0]
        self.cache.recent.update(zip(episode.keys[-episode.missing :], values, strict=False))
        self.tickets += len(values)
        self.credit = min(self.credit + CREDIT * len(values), MAX_CREDIT)
        episode.tell_next(values, failed)
        self._advance(episode)

    def skip(self, ticket: int, v: float, g: Floats | None = None) -> None:
        self.hear(ticket, math.nan, v, g)

    def extend(self, budget: int) -> None:
        self.budget = budget
        self._plan_population()

    def adopt_pending(self, x: Floats) -> int:
        """Give a ticket to a point that an earlier release had proposed."""
        return self._issue(x, keys(x[None])[0], [])[0]

    def inform(self, x: Floats, f: float, v: float = 0.0, g: Floats | None = None) -> None:
        """Learn of a point that was not proposed. It must be in the box, and on its grid."""
        (key,) = keys(np.array([x], float))
        best_value = self.memory.best_value
        self._remember(harmony := self._harmony(x, self._store(key, f, v, g)))
        if self.start:
            self.start.add(harmony, told=True)
        self.warm_start |= self.begun > 0 and self.memory.best_value < best_value

    def estimate(self) -> tuple[Floats, float] | None:
        """Give the best point and its expected value, if the values have proved noisy."""
        if not self._noisy():
            return None
        contexts = [episode.ctx for episode in self.episodes]
        estimates = [*self.memory.harmonies[:1], *(ctx.estimate for ctx in contexts)]
        lucky = [ctx.remeasured.rank for ctx in contexts if ctx.remeasured]
        sound = [e for e in estimates if e and e.value < math.inf and e.rank not in lucky]
        best = min(sound, key=lambda estimate: estimate.f, default=None)
        return best and (self.cube.to_box(best.x[None])[0], best.f)

    def _noisy(self) -> bool:
        return self.state.noise.random or any(e.ctx.state.noise.random for e in self.episodes)

    def _store(self, key: int, f: float, v: float, g: Floats | None) -> Result:
        if g is not None:
            self.constraints, g = len(g), np.array(g)
        # A failed evaluation loses to any other, feasible or not.
        result = (f, v, g) if math.isfinite(f) and v < math.inf else (math.inf, math.inf, g)
        self.cache.put(key, result)
        return result

    def _answer(self, episode: Episode, row: int, result: Result) -> None:
        episode.tell(row, *result)
        self._advance(episode)

    def _advance(self, episode: Episode) -> None:
        if not episode.missing:
            self.allocation.charge(episode.account, len(episode.x))
            episode.advance(self.batch_size)
            if episode.ended:
                self._end(episode)

    def _harmony(self, x: Floats, result: Result) -> Harmony:
        f, v, g = result
        return Harmony(v, f, self.cube.from_box(x), np.array([] if g is None else g))

    def _remember(self, harmony: Harmony) -> None:
        self.memory = self.memory.adding(harmony, self.options["hms"])

    def _begin(self, name: str = "") -> Episode:
        ctx = self._context(self.begun, self.memory, self.state, self.tickets)
        if not self.begun:
            name = "start"
        name = name or self.allocation.choose(candidates(ctx, self.constraints > 0))
        ctx.earlier_runs = self.allocation.count_run(name)
        self.restarts += SUBSOLVERS[name].restart and self.options["restarts"]
        self.begun += 1
        return Episode(name, self.begun - 1, ctx)

    def _plan_population(self, begin: bool = False) -> None:
        """Work out when the population is due."""
        self.population_due = math.inf
        running = {episode.name: episode for episode in self.episodes}
        wanted = self.options["population"] and self.options["restarts"] and self.begun
        if "population" in running or not wanted or self.constraints or self._noisy():
            return
        n, run, first = len(self.cube.free), self.state.population, running.get("start")
        due, length = self.allocation.plan_population(
            run, n, self.tickets, self.budget, descending=first is not None
        )
        if begin and due <= self.tickets:
            if first and first.best:
                self.state = self.state._replace(landscape=first.ctx.state.landscape)
                self.state = self.state.updated("population", {"rival": first.best.value})
            self.state = self.state.updated("population", {"length": length})
            self.episodes.insert(0, self._begin("population"))
        else:
            self.population_due = due

    def _context(self, number: int, memory: Memory, state: State, evaluations: int) -> Context:
        rng = np.random.default_rng([self.seed, number])
        return Context(self.options, self.cube, self.linear, memory, state, rng, evaluations)

    def _end(self, episode: Episode) -> None:
        self.episodes.remove(episode)
        for part, fields in episode.ctx.updates.items():
            self.state = self.state.updated(part, fields)
        if episode.ctx.remeasured:
            self.memory = self.memory.without(episode.ctx.remeasured)
        if episode.best is not None:
            self._remember(episode.best)
            self.allocation.credit(episode.account, episode.best, self.memory)
        self._plan_population()

    def save(self) -> dict[str, Any]:
        """Give the state as plain data, which shares arrays with this object."""
        return {
            "format": FORMAT,
            "seed": self.seed,
            "counts": (self.tickets, self.begun, self.restarts, self.batch_size, self.credit),
            "constraints": self.constraints,
            "warm_start": self.warm_start,
            "start": self.start and self.start.save(),
            "fits": self.fits,
            "cache": self.cache.save(),
            "memory": [tuple(harmony) for harmony in self.memory.harmonies],
            "state": self.state.save(),
            "allocation": vars(self.allocation),
            "episodes": [episode.save() for episode in self.episodes],
            "pending": {
                ticket: (point, key, [(episode.number, row) for episode, row in slots])
                for ticket, (point, key, slots) in self.pending.items()
            },
        }

    def load(self, saved: dict[str, Any]) -> None:
        """Go on from `save`. A descent from the best point replaces what does not replay."""
        saved = migrated(saved)
        self.seed, self.state = saved["seed"], State.load(saved["state"])
        self.tickets, self.begun, self.restarts, self.batch_size, self.credit = saved["counts"]
        self.constraints, self.warm_start = saved["constraints"], saved["warm_start"]
        self.cache.load(saved["cache"])
        self.memory = Memory([Harmony(*harmony) for harmony in saved["memory"]])
        vars(self.allocation).update(saved["allocation"])
        self.episodes = []
        for old in saved["episodes"]:
            if episode := self._replayed(old):
                self.episodes.append(episode)
            elif best := old["estimate"] or old["best"]:
                self._remember(Harmony(*best))
                self.warm_start = True
        self.fits = saved["fits"]
        if self.start and saved["start"]:
            self.start.load(saved["start"])
        elif self.episodes or self.memory.harmonies:
            self.start = None
        else:  # nothing is known, so start again
            self.begun = 0
        alive = {episode.number: episode for episode in self.episodes}
        for ticket, (point, key, slots) in saved["pending"].items():
            self.pending[ticket] = point, key, [(alive[e], row) for e, row in slots if e in alive]
            self.ticket_of[key] = ticket
        self._plan_population()

    def _replayed(self, old: dict[str, Any]) -> Episode | None:
        if old["name"] not in SUBSOLVERS:
            return None
        memory, state = Memory([Harmony(*h) for h in old["memory"]]), State.load(old["state"])
        ctx = self._context(old["number"], memory, state, old["evaluations"])
        ctx.earlier_runs = old["earlier_runs"]
        episode = Episode(old["name"], old["number"], ctx)
        return episode if episode.replay(old, self.constraints) else None
