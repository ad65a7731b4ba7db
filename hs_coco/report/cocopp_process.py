"""Run cocopp in a process of its own, since it keeps its options in globals.

Every workaround for cocopp's habits is in a module named cocopp_*, or in clean.py.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hs_coco.errors import Failure
from hs_coco.report import online

if TYPE_CHECKING:
    from hs_coco.report.study import Study

ARCHIVES = "bbob bbob-noisy bbob-biobj bbob-largescale bbob-mixint bbob-constrained bbob-boxed test"
INPUT, OUTPUT, RESULTS, LOG = "input", "output", "results", "cocopp.log"
COMMANDS = "cocopp_commands.tex"
FIGURE_DONE = "hs-coco: a figure is done"


@dataclass
class Cocopp:
    """A process that loads cocopp at once, and then waits for its work."""

    process: "subprocess.Popen[str]"
    scratch: Path
    # cocopp mangles names, and reads them as patterns. It gets stand-ins, which we replace.
    labels: dict[str, str] = field(default_factory=dict)

    def begin(self, study: "Study", full: bool, expensive: bool) -> None:
        from hs_coco.report.clean import write_clean_copy

        # It has reference data and axes for a suite's own dimensions only.
        cells = [cell for cell in study.shared.cells if cell[1] in study.suite.dimensions]
        for index, key in enumerate(study.drawn if cells else []):
            self.labels[name := f"Solver{index:02}Q"] = study.labels[key]
            trials = {cell: study.shared.whole[key][cell] for cell in cells}
            write_clean_copy(study.inputs[key], trials, self.scratch / INPUT / name)
        assert self.process.stdin
        # If it has died, `figures` says why.
        with suppress(OSError), self.process.stdin as orders:
            flags = {"full": full, "expensive": expensive}
            json.dump({"labels": self.labels, "suite": study.suite.name, **flags}, orders)

    def figures(self) -> Iterator[None]:
        """Yield once for each figure, until cocopp has ended."""
        assert self.process.stdout
        yield from (None for line in self.process.stdout if FIGURE_DONE in line)
        if status := self.process.wait():
            last = (self.scratch / LOG).read_text("utf-8", "replace").strip().rpartition("\n")[2]
            raise Failure(f"cocopp failed with status {status}: {last}")

    def deliver(self, folder: Path) -> None:
        """Copy the results to `folder`, and the LaTeX commands beside it."""
        from hs_coco.report.cocopp_pages import mend

        if not self.labels:
            return
        # cocopp copies its scripts with their permissions, which may be read-only.
        shutil.copytree(self.scratch / OUTPUT / RESULTS, folder, copy_function=shutil.copyfile)
        shutil.copyfile(self.scratch / OUTPUT / COMMANDS, folder.with_name(COMMANDS))
        mend(folder, folder.with_name(COMMANDS), self.labels)


@contextmanager
def started() -> Iterator[Cocopp]:
    """If we are killed, the process ends when it next prints, since no one reads its output."""
    command = [sys.executable, "-P", "-u", "-X", "utf8", "-m", "hs_coco.report.cocopp_main"]
    roots = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(roots),
        "PYTHONHASHSEED": "0",  # it draws its samples while it walks over sets of names
        "MPLBACKEND": "Agg",
        "OPENBLAS_NUM_THREADS": "1",  # it forks, which is safe only without threads
    }
    # Not below the output: cocopp reads parts of its paths as patterns.
    with (
        tempfile.TemporaryDirectory(prefix="hs-coco-", ignore_cleanup_errors=True) as scratch,
        Path(scratch, LOG).open("wb") as log,
        subprocess.Popen(
            command,
            cwd=scratch,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        try:
            yield Cocopp(process, Path(scratch))
        finally:
            process.kill()


def seed_offline_cache(cache: Path) -> None:
    """Without these files, importing cocopp goes online, with no time-out."""
    for name in ["", *ARCHIVES.split()]:
        (cache / "das/da" / name).mkdir(parents=True, exist_ok=True)
        url = f"{online.URL}/{name}".rstrip("/")
        (cache / "das/da" / name / online.INDEX).write_text(repr([("_url_", url)]))
