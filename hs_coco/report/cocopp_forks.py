"""Do parts of cocopp's work in forks, which inherit all that it keeps in globals."""

import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Callable
from multiprocessing import connection
from typing import Any, Self

from hs_coco.execution.environment import usable_cores

MOST_CORES = 8  # cocopp cannot keep more of them busy
BACKLOG = 12  # forks, each of which comes to hold some tens of MB


def spare_cores() -> int:
    """Count those beside cocopp's own. Only on Linux is a fork safe."""
    return min(usable_cores(), MOST_CORES) - 1 if sys.platform == "linux" else 0


class Forks:
    """Jobs take turns on the spare cores, and are done at once if there are none.

    cocopp keeps a core for itself, and the backlog fills the stretches in which it hands out
    nothing. There is no lock: a job waits for an earlier process to end, as even a killed one does.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._forks: deque[Any] = deque()

    def __enter__(self) -> Self:
        self._all_may_run, self._release = os.pipe()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: Any) -> None:
        os.write(self._release, b".")
        os.close(self._release)
        os.close(self._all_may_run)
        if error is None:
            self._join(0)

    def submit(self, job: Callable[..., Any], *arguments: Any) -> None:
        if not self._cores:
            job(*arguments)
            return
        self._join(BACKLOG - 1)
        ahead = self._forks[-self._cores] if len(self._forks) >= self._cores else None

        def run() -> None:
            if ahead:
                connection.wait([ahead.sentinel, self._all_may_run])
            job(*arguments)

        self._forks.append(multiprocessing.get_context("fork").Process(target=run))
        self._forks[-1].start()

    def wait(self) -> None:
        """Wait for the jobs so far, from any process. Leaving the block checks how they ended."""
        for fork in self._forks:
            connection.wait([fork.sentinel])

    def _join(self, left: int) -> None:
        while len(self._forks) > left:
            fork = self._forks.popleft()
            fork.join()
            if fork.exitcode and fork.exitcode < 0:
                sys.exit(f"one of its processes was killed by signal {-fork.exitcode}")
            if fork.exitcode:
                sys.exit(fork.exitcode)  # the fork has logged the cause
