"""What an executor runs: a unit, which hands its files back rather than writing them in place."""

import itertools
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from hs_coco.errors import Failure, describe_exception
from hs_coco.execution import environment

Files = dict[str, bytes]  # by relative name

ATTEMPTS = 3  # a job whose worker dies this often is taken to be the cause


class Job(Protocol):
    @property
    def title(self) -> str:
        """Its name in messages."""

    def prepare(self) -> None:
        """Load or compile what `run` needs. This is not timed."""

    def run(self) -> Files: ...


class Unit(Job, Protocol):
    """A job whose files are stored, and depend on nothing but the unit."""

    @property
    def name(self) -> str:
        """Its folder's name."""

    @property
    def cost(self) -> float:
        """Estimated seconds, the same on every machine, so that batches agree on their shares."""

    def faults(self, folder: Path) -> list[str]:
        """Say what is wrong with the stored files, checksums apart."""


class Divisible(Unit, Protocol):
    """A unit whose trials can run apart. Its files are theirs, concatenated."""

    @property
    def trials(self) -> int: ...

    def run_trials(self, positions: Sequence[int]) -> list[Files]: ...


def trial_count(unit: Unit) -> int:
    return getattr(unit, "trials", 1)


def concatenate(trials: Sequence[Files]) -> Files:
    names = sorted({name for files in trials for name in files})
    return {name: b"".join(files.get(name, b"") for files in trials) for name in names}


@dataclass(frozen=True)
class Outcome:
    files: Files
    seconds: float
    environment: dict[str, Any]
    cold: bool = False  # the seconds may include imports and compilation


@dataclass(frozen=True, eq=False)
class Piece:
    """The job of running some of a unit's trials, or all of them."""

    unit: Any  # a Unit if whole, or else Divisible
    positions: Sequence[int]

    @property
    def title(self) -> str:
        return str(self.unit.title)

    @property
    def is_whole(self) -> bool:
        return len(self.positions) == trial_count(self.unit)

    def prepare(self) -> None:
        self.unit.prepare()

    def run(self) -> Files:
        if self.is_whole:
            return dict(self.unit.run())
        trials = zip(self.positions, self.unit.run_trials(self.positions), strict=True)
        return {f"{at}/{name}": text for at, files in trials for name, text in files.items()}

    def by_trial(self, outcome: Outcome) -> dict[int, Outcome]:
        each = outcome.seconds / len(self.positions)
        trials = {at: Outcome({}, each, outcome.environment) for at in self.positions}
        for path, text in outcome.files.items():
            at, name = path.split("/", 1)
            trials[int(at)].files[name] = text
        return trials


# Jobs use what is global to a process, such as COCO's noise, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()
_jobs_done = itertools.count()


def perform(job: Job) -> Outcome | Failure:
    """Run on a worker. A failure is returned as text, since users' exceptions may not pickle."""
    try:
        with _ONE_AT_A_TIME:
            job.prepare()
            modules, start = len(sys.modules), time.perf_counter()
            files = job.run()
            seconds = time.perf_counter() - start
    except (Failure, OSError) as error:
        return Failure(f"{job.title}: {error}")
    except (Exception, SystemExit) as error:
        return Failure(f"{job.title}: {describe_exception(error)}")
    finally:
        with suppress(OSError, ValueError, AttributeError):  # the worker may be killed next
            sys.stdout.flush()
    cold = not next(_jobs_done) or len(sys.modules) > modules
    return Outcome(files, seconds, environment.describe(), cold)


class Backend(Protocol):
    """The workers of a run: local processes or a Dask cluster."""

    size: int

    @property
    def busy(self) -> int:
        """Count the jobs that were submitted and not yet collected."""

    def has_room(self, plentiful: bool) -> bool:
        """Say whether to submit a job now. Work is `plentiful` while its order hardly matters."""

    def submit(self, job: Job) -> None: ...

    def collect(self) -> list[tuple[Any, Outcome | Failure]]:
        """Return finished jobs with their outcomes, waiting up to a second for the first."""

    def close(self) -> None: ...
