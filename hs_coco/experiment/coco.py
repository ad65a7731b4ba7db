"""Every call to cocoex, with the guards against its habits."""

import contextlib
import re
import shutil
import tempfile
import threading
import uuid
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

import cocoex

from hs_coco.data.suites import SUITES, as_ranges
from hs_coco.errors import Failure

# Past these limits, cocoex ends the process or crashes.
MAX_INSTANCE = 100_000
MAX_INSTANCES = 999
MAX_INSTANCE_TEXT = 180

# The noise of bbob-noisy is global to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.RLock()


def problems(
    suite: str, function: int, dimension: int, instances: Sequence[int]
) -> Generator[Any, None, None]:
    """Yield each problem and free it afterwards, which is what ends its trial in the data."""
    cocoex.log_level("error")
    index = SUITES[suite].functions.index(function) + 1
    with _ONE_AT_A_TIME:
        # A new Suite resets the noise. It must outlive its problems.
        made = cocoex.Suite(
            suite,
            f"instances: {as_ranges(instances)}",
            f"function_indices: {index} dimensions: {dimension}",
        )
        if len(made) != len(instances):  # cocoex drops a filter that it dislikes
            raise Failure(f"cocoex selected {len(made)} problems instead of {len(instances)}")
        for position, instance in enumerate(instances):
            problem = made.get_problem(position)
            try:
                if problem.id_triple != (function, dimension, instance):
                    raise Failure(f"cocoex selected {problem.id}, which was not asked for")
                yield problem
            finally:
                problem.free()


@contextlib.contextmanager
def observing(label: str, description: str) -> Iterator[tuple[Any, Path]]:
    """Yield an observer and the temporary folder that it writes to."""
    cocoex.log_level("error")
    scratch = Path(tempfile.gettempdir()) / f"hs-coco-{uuid.uuid4().hex[:12]}"
    with _ONE_AT_A_TIME, contextlib.ExitStack() as stack:
        scratch.mkdir(mode=0o700)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        outer = scratch.as_posix()
        if not _is_plain(outer):
            stack.enter_context(contextlib.chdir(scratch))
            outer = "."
        name, info = (text if _is_plain(text) else "solver" for text in (label, description))
        # Option keys are found by substring, so the real ones come before any other text.
        options = (
            f'result_folder: "unit" algorithm_name: "{name}" algorithm_info: "{info}" '
            f'outer_folder: "{outer}"'
        )
        yield cocoex.Observer("bbob", options), scratch / "unit"


def _is_plain(text: str) -> bool:
    """Observer options have no escapes. All their keys have a `_`, except the two named here."""
    return bool(re.fullmatch(r"[A-Za-z0-9 /.,*-]{1,150}", text)) and not re.search(
        "settings|prefix", text
    )
