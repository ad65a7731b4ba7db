"""Run jobs in local worker processes.

A run of days must survive the death of a worker. In `concurrent.futures`, and in loky, which
`minimize` uses to send closures, all workers share one result pipe: one that is killed while
writing can hang the pool, and any death fails every task. Here each worker has a pipe of its own.
"""

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import connection, resource_tracker
from types import ModuleType
from typing import Any

from hs_coco.errors import Failure
from hs_coco.execution import scratch
from hs_coco.execution.work import ATTEMPTS, Files, Job, Outcome, perform

BLAS_THREADS = [
    f"{name}_THREADS" for name in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
]
MOST_AWAITED = 60 if os.name == "nt" else sys.maxsize  # pipes in one call of `wait`


class Pool:
    """Each process is started when there is a job for it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._processes: dict[Any, Any] = {}  # by our end of their pipe
        self._jobs: dict[Any, tuple[Job, int]] = {}  # with the number of the attempt
        self._stack = ExitStack()
        self._scratch = str(self._stack.enter_context(scratch.folder()))

    @property
    def busy(self) -> int:
        return len(self._jobs)

    def has_room(self, plentiful: bool) -> bool:
        return self.busy < self.size

    def submit(self, job: Job, attempt: int = 1) -> None:
        idle = self._processes.keys() - self._jobs.keys()
        pipe = idle.pop() if idle else _start_worker(self._processes, self._scratch)
        self._jobs[pipe] = job, attempt
        with suppress(OSError):  # a dead worker shows up in `collect`
            pipe.send(job)

    def collect(self) -> list[tuple[Any, Outcome | Failure]]:
        finished = []
        for pipe in _ready(list(self._jobs)):
            job, attempt = self._jobs.pop(pipe)
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                status = _stop(self._processes.pop(pipe))
                if attempt < ATTEMPTS:
                    self.submit(job, attempt + 1)
                    continue
                outcome = Failure(
                    f"{job.title}: its worker died {ATTEMPTS} times (exit status {status})"
                )
            finished.append((job, outcome))
        return finished

    def close(self) -> None:
        with self._stack:
            for process in self._processes.values():
                _stop(process)


def in_turn(jobs: Iterable[Job]) -> Iterator[Files]:
    """Run jobs one after another in one worker, under the conditions of a run."""
    with closing(Pool(1)) as pool:
        for job in jobs:
            pool.submit(job)
            while pool.busy:
                for _, outcome in pool.collect():
                    if isinstance(outcome, Failure):
                        raise outcome
                    yield outcome.files


def call(title: str, function: Callable[[], bytes]) -> bytes:
    """Call a function in a new worker, which sees what a run will see, and leaves us untouched."""
    (files,) = in_turn([_Call(title, function)])
    return files["returned"]


@dataclass(frozen=True)
class _Call:
    title: str
    function: Callable[[], bytes]

    def prepare(self) -> None:
        pass

    def run(self) -> Files:
        return {"returned": self.function()}


def _ready(pipes: list[Any]) -> list[Any]:
    """Wait up to a second for pipes to have something to read."""
    if len(pipes) <= MOST_AWAITED:
        return connection.wait(pipes, timeout=1)
    groups = [pipes[first : first + MOST_AWAITED] for first in range(0, len(pipes), MOST_AWAITED)]
    for _ in range(200):
        if ready := [pipe for group in groups for pipe in connection.wait(group, timeout=0)]:
            return ready
        time.sleep(0.005)
    return []


def _start_worker(processes: dict[Any, Any], folder: str) -> Any:
    context = multiprocessing.get_context("spawn")  # forking a threaded process is unsafe
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, folder))
    with _interrupts_held(), _main_hidden():
        process.start()
        processes[ours] = process
    theirs.close()
    return ours


def _stop(process: Any) -> int:
    process.kill()
    process.join()
    return int(process.exitcode)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Otherwise a new worker would run the user's script again, `benchmark` call and all."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the mask, so Ctrl-C cannot hit it while it starts. Ours comes afterwards."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))  # read when the first unit imports NumPy
    tempfile.tempdir = folder
    watcher = threading.Thread(target=_die_with_parent, args=(folder,), daemon=True)
    watcher.start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(perform(pipe.recv()))
    watcher.join()


def _die_with_parent(folder: str) -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)
