"""One call of `minimize`: a loop, with rules for stopping, failures, a checkpoint and a bar."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from hs_coco.interface.checkpoint.journal import Checkpoint
from hs_coco.interface.parallel.evaluator import Evaluator, Outcome, completed, seconds
from hs_coco.interface.problem.failures import HOPELESS
from hs_coco.interface.search import compiled, loop
from hs_coco.interface.search.state import MAX_BUDGET, Search
from hs_coco.interface.verify import verify_best
from hs_coco.solvers.kernel import checks, native


class Run:
    def __init__(
        self,
        search: Search,
        evaluator: Evaluator,
        on_best: Callable[[], bool] | None,
        time_limit: Any,
        patience: Any,
        progress: Any,
        verify: Any,
    ) -> None:
        self.search, self.evaluator, self.on_best = search, evaluator, on_best
        self.time_limit, self.patience = seconds("time_limit", time_limit), math.inf
        if patience is not None:
            self.patience = checks.whole("patience", patience, 1, MAX_BUDGET)
        self.progress = checks.switch("progress", progress)
        self.verify = checks.switch("verify", verify)
        self.checkpoint: Checkpoint | None = None
        self.outcomes: dict[int, Outcome] = {}  # by ticket, until the search is told

    def __call__(self) -> None:
        search, evaluator, checkpoint = self.search, self.evaluator, self.checkpoint
        self.deadline = time.monotonic() + self.time_limit
        with evaluator:
            if not (checkpoint and checkpoint.resumed):
                search.constraints.calibrate(search.variables, evaluator.probe)
            elif self.verify:
                checkpoint.verify(evaluator.outcomes)
            (self._run_plainly if self._is_plain() else self._run)()
            if self.verify and evaluator.remote:
                verify_best(search, evaluator)

    def _is_plain(self) -> bool:
        """Say whether there is nothing to do but call fun on one point after another."""
        search, evaluator = self.search, self.evaluator
        watched = self.checkpoint or self.progress or min(self.time_limit, self.patience) < math.inf
        in_turn = search.batch == 1 and not (
            evaluator.pool or evaluator.map or evaluator.vectorized
        )
        return in_turn and not (watched or search.constraints.guarded or search.failures.skips)

    def _run_plainly(self) -> None:
        search, objective, rules = self.search, self.evaluator.objective, self.search.constraints
        fun = None
        if compiled.is_native(search) and not rules and search.sign > 0:
            fun = native.objective(objective.fun, objective.args)
        measure, bare = rules.at if rules else None, objective.caller(copy=False)
        loop.run_in_turn(search, fun or objective.caller(), measure, self.on_best, bare=bare)

    def _run(self) -> None:
        search, checkpoint = self.search, self.checkpoint
        with ExitStack() as stack:
            if checkpoint:
                stack.enter_context(checkpoint)
                self._review_reasons()
                checkpoint.settle()
            self.bar = stack.enter_context(_bar(search)) if self.progress else None
            self._set_deadline()
            try:
                loop.run(search, self._evaluate, self._announce)
            finally:
                for ticket, (f, violation, failed) in sorted(self.outcomes.items()):
                    search.nfev += 1  # the result that an exception carries includes these
                    search.nfail += failed
                    search.best.offer(search.pending[ticket][0], f, violation.v, search.nfev)

    def _review_reasons(self) -> None:
        """The rules that stopped an earlier call may have changed since."""
        search = self.search
        earlier, search.reasons = search.reasons, {}
        search.note_target()
        self._note_patience()
        if "callback" in earlier and self.on_best and self.on_best():
            search.reasons["callback"] = True

    def _note_patience(self) -> None:
        if self.search.nfev - self.search.best.last_gain >= self.patience:
            self.search.reasons["patience"] = self.patience

    def _set_deadline(self) -> None:
        """What the journal holds has been paid for, so it is replayed however late."""
        replaying = self.checkpoint and self.checkpoint.ahead
        self.search.deadline = math.inf if replaying else self.deadline

    def _evaluate(self, tell: loop.Tell) -> None:
        search, checkpoint, pending = self.search, self.checkpoint, self.search.pending
        outcomes = self.outcomes = checkpoint.recall() if checkpoint else {}
        # A journal that did not replay may have used up the budget of some pending points.
        room = 0 if search.reasons else max(search.budget - search.nfev - len(outcomes), 0)
        wanted = [ticket for ticket in pending if ticket not in outcomes][:room]

        def record(found: dict[int, Outcome], seconds: float) -> None:
            entries = {}
            for index, outcome in found.items():
                x, early = pending[ticket := wanted[index]]
                outcomes[ticket] = completed(outcome, early)
                entries[ticket] = x, outcomes[ticket]
            if checkpoint:
                checkpoint.record(entries, seconds)

        if wanted:
            self.evaluator([pending[ticket][0] for ticket in wanted], record)
        for ticket in sorted(outcomes):
            f, (v, g, _), failed = outcome = outcomes.pop(ticket)
            if checkpoint:
                checkpoint.note(pending[ticket][0], outcome)
            search.nfail += failed
            tell(ticket, f, v, g)
        self._after_batch()

    def _after_batch(self) -> None:
        search, best = self.search, self.search.best
        if search.nfail == search.nfev >= HOPELESS and search.failures.last:
            search.failures.give_up(search.nfail)
        self._note_patience()
        self._set_deadline()
        if time.monotonic() >= search.deadline:
            search.reasons["time_limit"] = self.time_limit
        if self.checkpoint:
            self.checkpoint.settle()
        if search.nfev >= search.budget:
            search.reasons["budget"] = search.budget
        if self.bar is not None:
            unfit = "" if best.v == 0 else f", violation {best.v:.3g}"
            self.bar.total = search.budget
            self.bar.set_postfix_str(f"best {search.sign * best.f:.6g}{unfit}", refresh=False)
            self.bar.update(search.nfev - self.bar.n)

    def _announce(self) -> bool:
        known = self.checkpoint and self.search.nfev <= self.checkpoint.announced
        stopping = "callback" in self.search.reasons
        return bool(self.on_best and not known and not stopping and self.on_best())


def _bar(search: Search) -> Any:
    from tqdm.auto import tqdm

    return tqdm(total=search.budget, initial=search.nfev, unit="call")
