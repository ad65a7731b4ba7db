"""Decide who improvises next."""

import numpy as np

from hs_coco.solvers.plus.coordinate import CoordinateSearch
from hs_coco.solvers.plus.covariance import CovarianceSearch, usual_size
from hs_coco.solvers.plus.harmony import Audition, improvise
from hs_coco.solvers.plus.improviser import Harmony, Improviser
from hs_coco.solvers.plus.memory import Memory
from hs_coco.solvers.plus.newton import QuasiNewton
from hs_coco.solvers.plus.opening import Opening
from hs_coco.solvers.plus.simplex import Simplex

ARMS = ["covariance", "scatter", "harmony", "local"]
SIGMA = 0.4
SIMPLEX = 5
GROW = 2.0
LOW = 0.15
AUD = 5
SC = 1
TRACE = False
FIRSTPOP = 1
RUGGED = 0.5


class Conductor:
    def __init__(self, starts, parts, resolution, restarts, rng):
        self.n = starts.shape[1]
        self.parts, self.resolution, self.restarts, self.rng = parts, resolution, restarts, rng
        self.memory = Memory(parts.hms)
        self.spent = dict.fromkeys(ARMS, 0)
        self.results = {a: [] for a in ARMS}
        self.runs = 0
        self.arm = None
        self.restarted = False
        self.current = Audition(starts)
        self.gen = self.script()
        next(self.gen)
        self.total = 0

    def hear(self, f, v):
        self.total += len(f)
        self.current.hear(f, v)
        while self.current.points is None:
            c = self.current
            if TRACE:
                print(
                    self.arm,
                    type(c).__name__,
                    self.total / self.n,
                    c.best.f,
                    c.settled,
                    getattr(c, "size", ""),
                )
            self.current = self.gen.send(c)

    def edges(self, size):
        return size * np.linalg.qr(self.rng.standard_normal((self.n, self.n)))[0]

    def descend(self, start, reach):
        q = yield QuasiNewton(start, self.memory, reach, self.resolution)
        if not q.settled and q.best.rank <= self.memory.best.rank:
            size = max(np.abs(q.moved).max() * 10, 1e-3) if q.gains else reach / 2
            if self.n <= SIMPLEX:
                q = yield Simplex(q.best, self.edges(min(size, 0.3)), self.memory)
        return q.best

    def script(self):
        rng, n, mem = self.rng, self.n, self.memory
        c = yield
        mem.add(c.best)
        o = yield Opening(c.best)
        mem.add(o.best)
        if o.separable:
            c = yield CoordinateSearch(o)
            mem.add(c.best)
        t = self.total
        b = yield from self.descend(mem.best, 0.4)
        mem.add(b)
        self.results["scatter" if "scatter" in ARMS else ARMS[0]].append(b.rank)
        if "scatter" in ARMS:
            self.spent["scatter"] += self.total - t
        while True:
            arm = self.arm = self.choose()
            t = self.total
            if arm == "covariance":
                size = int(min(FIRSTPOP * usual_size(n) * GROW**self.runs, 2000))
                mean = mem.best.x if self.runs == 0 else rng.uniform(-0.8, 0.8, n)
                self.runs += 1
                b = (yield CovarianceSearch(mean, SIGMA, size, mem, rng)).best
            elif arm == "scatter":
                c = yield Audition(rng.uniform(-1, 1, (SC * n, n)))
                b = yield from self.descend(c.best, 0.2)
            elif arm == "harmony":
                c = yield Audition(improvise(mem, AUD * n, rng))
                b = yield from self.descend(c.best, 0.03)
            else:
                size = 0.3 * 10 ** (-1.5 * rng.random())
                c = yield Audition(
                    rng.uniform(-1, 1, (n, n))
                    if rng.random() < 0.5
                    else np.clip(mem.best.x + size * rng.standard_normal((n, n)), -1, 1)
                )
                if n <= SIMPLEX:
                    b = (yield Simplex(c.best, self.edges(2 * size), mem)).best
                else:
                    b = (yield CovarianceSearch(c.best.x, size / 2, usual_size(n), mem, rng)).best
            if not mem.knows(b.x, b.value + 1e-6 * abs(mem.values[-1] - mem.values[0])) or True:
                self.results[arm] = sorted([*self.results[arm], b.rank])[:3]
            self.spent[arm] += self.total - t
            mem.add(b)

    def choose(self):
        for a in ARMS:
            if not self.results[a]:
                return a
        order = sorted(ARMS, key=lambda a: self.results[a][0])
        w = dict(zip(order, [1, 2 * LOW, LOW, LOW]))
        return min(ARMS, key=lambda a: self.spent[a] / w[a])
