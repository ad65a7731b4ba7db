"""Stored runs, and the share of pairs of runs that one solver wins against another."""

import csv
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from hs_coco.solvers.registry import DEFAULT

Run = dict[str, Any]
Row = dict[str, Any]


class Store:
    """A folder with a file for each run, so that a benchmark resumes and peers are run once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _path(self, solver: str, problem: str, seed: int) -> Path:
        return self.folder / quote(solver, safe="=,@") / f"{problem}.{seed}.json"

    def fill(self, solver: str, problem: str, seed: int, run: Callable[[], Run]) -> Run:
        """Give a stored run, after making it if it is missing."""
        path = self._path(solver, problem, seed)
        if not path.exists():
            text = json.dumps(run())
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(text)
            draft.replace(path)
        stored: Run = json.loads(path.read_text())
        return stored

    def runs(self, solver: str, problem: str, seeds: Iterable[int] | None = None) -> list[Run]:
        """Give the stored runs with these seeds, or all."""
        every = self._path(solver, problem, 0).parent.glob(f"{problem}.*.json")
        paths = every if seeds is None else (self._path(solver, problem, seed) for seed in seeds)
        return [json.loads(path.read_text()) for path in paths if path.exists()]


def parameters_of(solver: str) -> dict[str, Any] | None:
    """Read "hs-plus:centre=false,hms=20@label". Give None for a peer.

    The label only keeps apart the runs of different versions of the code.
    """
    method, _, pairs = solver.partition("@")[0].partition(":")
    if method != DEFAULT:
        return None
    split = (pair.partition("=") for pair in pairs.split(",") if pair)
    return {name: json.loads(value) for name, _, value in split}


def share_won(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """Give the percentage of all pairs in which our value is lower. Ties count half."""
    return float(won.mean()) if (won := _won(ours, theirs)).size else np.nan


def standard_error(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """Give that of `share_won`, by DeLong's method: the share is a mean over either side's runs."""
    if min((won := _won(ours, theirs)).shape) < 2:
        return np.nan
    return math.sqrt(sum(means.var(ddof=1) / len(means) for means in (won.mean(0), won.mean(1))))


def _won(ours: Sequence[float], theirs: Sequence[float]) -> np.ndarray:
    a, b = np.array(ours)[:, None], np.array(theirs)[None, :]
    return 100.0 * (a < b) + 50.0 * (a == b)


def mean_row(name: str, rows: Sequence[Row]) -> Row:
    """Average over problems, and count the fewest runs. A figure that one lacks stays missing."""
    means = {
        column: float(np.mean([row[column] for row in rows])) if isinstance(first, float) else ""
        for column, first in rows[0].items()
    }
    fewest = min(row["runs"] for row in rows)
    return means | {"solver": rows[0]["solver"], "problem": name, "runs": fewest}


def show(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Print a table, and write it as CSV."""
    if not rows:
        raise SystemExit("no runs are stored for these solvers and problems")
    table = [list(rows[0])]
    table += [[f"{v:.1f}" if isinstance(v, float) else str(v) for v in r.values()] for r in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print(*(cell.rjust(width) for cell, width in zip(line, widths, strict=True)), sep="  ")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(table)
