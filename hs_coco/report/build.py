"""Make a report in a scratch folder, and move it into place when it is whole."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock

from hs_coco.data.check import Checked, listing
from hs_coco.data.files import write_atomically
from hs_coco.errors import Failure, UsageError
from hs_coco.report import figures, scores, table1
from hs_coco.report.clean import write_clean_copy
from hs_coco.report.cocopp_process import run_cocopp
from hs_coco.report.facts import facts
from hs_coco.report.inputs import opened
from hs_coco.report.render import render

INDEX = "index.html"
MARK = b'<meta name="generator" content="hs-coco">'
CAPTION = (
    "For each target Δf: the number of successful trials (#), the expected running time (ERT), "
    "the 10% and 90% quantiles of its bootstrap distribution, and the mean evaluations of the "
    "successful trials (RT_succ). For the first target that no trial reached, italics give the "
    "median, 10% and 90% quantiles of the best Δf, and RT_succ the median evaluations to reach it. "
    "N is the number of trials, and mFE the most evaluations in one."
)


def build(names: Sequence[str], output: Path, full: bool, say: Callable[[str], None]) -> Path:
    """Write `output/LABELS/index.html`, show it at `output/index.html` too, and return its path."""
    with opened(names) as inputs:
        folder = output / _name(list(inputs))
        _refuse_nonsense(inputs, folder)
        for label, checked in inputs.items():
            if checked.faults:
                say(f"{label} is incomplete or damaged:\n{listing(checked.faults)}")
        output.mkdir(parents=True, exist_ok=True)
        tables = [scores.ranking(inputs), scores.targets_reached(inputs)]
        if len(inputs) > 1:
            say(tables[0].text())
        say("Making the report with cocopp...")

        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=output) as scratch:
            draft = Path(scratch) / "new"
            _draw(inputs, draft, full)
            for table in tables:
                (draft / f"{table.name}.csv").write_text(table.csv(), "utf-8")
            page = {
                "title": f"{', '.join(inputs)} on {next(iter(inputs.values())).suite.name}",
                "problems": {label: c.faults for label, c in inputs.items() if c.faults},
                "tables": tables,
                "table1": {k: _write_table1(k, c, draft, len(inputs)) for k, c in inputs.items()},
                "pages": figures.pages(draft),
                "sections": figures.sections(draft),
                "facts": {label: facts(checked) for label, checked in inputs.items()},
            }
            (draft / INDEX).write_bytes(render(INDEX, root="", others=[], **page))
            _publish(draft, folder, page)
    return folder / INDEX


def _name(labels: Sequence[str]) -> str:
    name = "_".join(labels)
    return (
        name if len(name) <= 80 else f"{name[:70]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
    )


def _is_ours(index: Path) -> bool:
    return index.is_file() and MARK in index.read_bytes()


def _refuse_nonsense(inputs: Mapping[str, Checked], folder: Path) -> None:
    if len(suites := sorted({checked.suite.name for checked in inputs.values()})) > 1:
        raise UsageError(f"data of {' and '.join(suites)} cannot be compared")
    for label, checked in inputs.items():
        source, target = checked.folder.resolve(), folder.resolve()
        if target.is_relative_to(source) or source.is_relative_to(target):
            raise UsageError(f"the report {folder} would overlap its data: choose another --output")
        if not checked.data.trials:
            raise Failure(f"{label} has no sound trial:\n{listing(checked.faults)}")
    if folder.exists() and not _is_ours(folder / INDEX):
        raise Failure(f"{folder} exists and is not our report: choose another --output")


def _draw(inputs: Mapping[str, Checked], draft: Path, full: bool) -> None:
    # Not below the output: cocopp reads parts of its paths as patterns.
    with tempfile.TemporaryDirectory(prefix="hs-coco-") as scratch:
        for label, checked in inputs.items():
            write_clean_copy(checked, Path(scratch, "input", label))
        made = run_cocopp(Path(scratch), list(inputs), full)
        # cocopp copies its scripts with their permissions, which may be read-only.
        shutil.copytree(made / "results", draft / figures.FOLDER, copy_function=shutil.copyfile)
        shutil.copyfile(made / "cocopp_commands.tex", draft / "cocopp_commands.tex")
    figures.mend_pages(draft / figures.FOLDER)


def _write_table1(label: str, checked: Checked, draft: Path, data_sets: int) -> str:
    stem = "table1" if data_sets == 1 else f"table1-{label}"
    blocks = table1.blocks(checked.data.trials)
    (draft / f"{stem}.csv").write_text(table1.as_table(blocks).csv(), "utf-8")
    values = {
        "title": f"Table 1: {label}",
        "label": label,
        "caption": CAPTION,
        "pages": table1.pairs(blocks),
        "targets": [
            f"{t:g}" if t >= 1 else table1.short(t).replace(".0", "") for t in table1.TARGETS
        ],
    }
    for suffix in ("html", "tex"):
        (draft / f"{stem}.{suffix}").write_bytes(render(f"table1.{suffix}", **values))
    return stem


def _publish(draft: Path, folder: Path, page: dict[str, Any]) -> None:
    output = folder.parent
    with FileLock(output / ".hs-coco.lock"):
        if folder.exists():
            folder.rename(draft.with_name("old"))
        draft.rename(folder)
        if _is_ours(output / INDEX) or not (output / INDEX).exists():
            others = [p.name for p in output.iterdir() if p != folder and _is_ours(p / INDEX)]
            content = render(INDEX, root=f"{folder.name}/", others=sorted(others), **page)
            write_atomically(output / INDEX, content)
