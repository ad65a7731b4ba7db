"""Read COCO's text formats, from 2009 to today, and notice damage while doing so."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hs_coco.data.files import decode, find
from hs_coco.data.suites import Cell

HEADER_FIELD = re.compile(r"(\w+)\s*=\s*('[^']*'|[^,]*)")
TRIAL_ENTRY = re.compile(r"(\d+):\s*(\d+)\s*\|\s*([-+]?(?:\d\.\d+e[-+]\d\d+|inf|nan))", re.I)


@dataclass(frozen=True)
class Trial:
    instance: int
    entry: str  # as in the .info file
    blocks: tuple[str, str]  # its rows in the .dat and the .tdat file
    evaluations: int  # of the objective, plus those of the constraints
    spent: NDArray[np.float64]  # evaluations at each row of the .dat file
    gap: NDArray[np.float64]  # the best Δf by then
    best_gap: float
    best_at: int  # the first evaluation on record with that Δf


@dataclass
class Data:
    """The sound trials below a folder, and what is wrong with the files of the others."""

    trials: dict[Cell, list[Trial]] = field(default_factory=lambda: defaultdict(list))
    headers: dict[Cell, dict[str, str]] = field(default_factory=dict)
    sources: dict[Cell, set[Path]] = field(default_factory=lambda: defaultdict(set))
    damage: dict[Path, str] = field(default_factory=dict)


class _Damage(Exception):
    def __init__(self, path: Path, fault: str) -> None:
        self.path, self.fault = path, fault


def read(folder: Path) -> Data:
    data = Data()
    entries: dict[Path, list[re.Match[str]]] = defaultdict(list)
    headers: dict[Path, tuple[Cell, dict[str, str]]] = {}
    excused: set[Path] = set()
    for info in find(folder, "*.info"):
        try:
            for cell, header, dat, trials in _read_index(info, folder):
                headers[dat] = cell, header
                entries[dat] += trials
        except _Damage as damage:
            data.damage[damage.path] = damage.fault
            excused.add(info.parent)

    for dat, listed in entries.items():
        cell, header = headers[dat]
        try:
            trials_read = _read_trials(dat, listed, header)
        except _Damage as damage:
            data.damage[damage.path] = damage.fault
        else:
            data.trials[cell] += trials_read
            data.headers.setdefault(cell, header)
            data.sources[cell].add(dat)

    for dat in find(folder, "*.dat"):
        if dat not in entries and not excused & set(dat.parents):
            data.damage[dat] = "is listed in no .info file"
    data.trials = {cell: trials for cell, trials in sorted(data.trials.items()) if trials}
    return data


def _read_index(
    info: Path, folder: Path
) -> list[tuple[Cell, dict[str, str], Path, list[re.Match[str]]]]:
    """Read an .info file: headers, each with data files that are followed by their trials."""
    found: list[tuple[Cell, dict[str, str], Path, list[re.Match[str]]]] = []
    cell, header, waiting = None, {}, True
    for number, line in enumerate(decode(info.read_bytes()).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("%"):
            continue
        fields = {key: text.strip("' \t") for key, text in HEADER_FIELD.findall(line)}
        function = fields.get("funcId", fields.get("function", ""))
        if "biobj" in fields.get("suite", ""):
            raise _Damage(info, "holds multi-objective data, which hs-coco does not read")
        if function.isdecimal() and fields.get("DIM", "").isdecimal() and int(fields["DIM"]):
            cell, header, waiting = (int(function), int(fields["DIM"])), fields, True
            continue
        for token in filter(None, map(str.strip, line.split(","))):
            if cell and token.endswith(".dat"):
                dat = info.parent / token.replace("\\", "/")
                if "\0" in token or not dat.resolve().is_relative_to(folder.resolve()):
                    raise _Damage(info, f"names a file outside the data folder in line {number}")
                found.append((cell, header, dat, []))
                waiting = False
            elif not waiting and (entry := TRIAL_ENTRY.fullmatch(token)):
                found[-1][3].append(entry)
            else:
                raise _Damage(info, f"is truncated or garbled in line {number}: {token[:40]!r}")
    if waiting:
        raise _Damage(info, "is truncated: it ends before a list of trials")
    return found


def _read_trials(dat: Path, entries: list[re.Match[str]], header: dict[str, str]) -> list[Trial]:
    tdat = dat.with_suffix(".tdat")
    new_format = header.get("data_format", "").startswith("bbob-new")
    trials = []
    for entry, *blocks in zip(entries, _blocks(dat, entries), _blocks(tdat, entries), strict=True):
        instance, total = int(entry[1]), int(entry[2])
        by_target, by_time = _rows(dat, blocks[0], instance), _rows(tdat, blocks[1], instance)
        # Today's logger ends both files with the last evaluation; older ones, the .tdat file only.
        for path, rows in [(dat, by_target)] * new_format + [(tdat, by_time)]:
            if rows[-1, 0] < total:
                raise _Damage(
                    path,
                    f"is truncated: instance {instance} ends at evaluation {rows[-1, 0]:.0f} "
                    f"of {total}",
                )
        both = np.vstack([by_target, by_time])
        spent = both[:, 0] + both[:, 1] * new_format  # the second column counts constraints
        best = np.fmin.reduce(both[:, 2])
        trials.append(
            Trial(
                instance,
                entry[0],
                (blocks[0], blocks[1]),
                evaluations=int(spent.max()),
                spent=spent[: len(by_target)],
                gap=by_target[:, 2],
                best_gap=float(best),
                best_at=int(spent[~(both[:, 2] > best)].min()),
            )
        )
    return trials


def _blocks(path: Path, entries: list[re.Match[str]]) -> list[str]:
    if not path.is_file():
        raise _Damage(path, "is missing")
    text = decode(path.read_bytes())
    blocks = [block.strip() for block in re.split(r"(?m)^[ \t]*%.*$", text) if block.strip()]
    if not text.rstrip(" \t").endswith("\n"):
        raise _Damage(path, "is truncated: its last line is cut short")
    if len(blocks) != len(entries):
        raise _Damage(path, f"holds {len(blocks)} trials, but its .info file lists {len(entries)}")
    return blocks


def _rows(path: Path, block: str, instance: int) -> NDArray[np.float64]:
    try:
        rows = np.loadtxt(block.split("\n"), usecols=range(5), ndmin=2, comments=None)
    except ValueError:
        rows = None
    if rows is None or not np.isfinite(rows[:, 0]).all() or (np.diff(rows[:, 0]) < 0).any():
        raise _Damage(path, f"has garbled rows for instance {instance}")
    return rows
