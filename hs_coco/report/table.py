"""A table of results, as terminal text, CSV or Markdown."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Table:
    name: str  # of its file
    title: str
    header: Sequence[str]
    rows: list[Sequence[Any]] = field(default_factory=list)  # None is an empty cell
    digits: int = 3

    def add(self, *row: Any) -> None:
        self.rows.append(row)

    def cells(self) -> list[list[str]]:
        return [[self._show(value) for value in row] for row in self.rows]

    def _show(self, value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.{self.digits}g}"
        return "" if value is None else str(value)

    def text(self) -> str:
        lines = [list(self.header), *self.cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([self.title, *(f"  {line}" for line in body), ""])

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.cells()]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def csv(self) -> str:
        """Keep every digit. Text that a spreadsheet would take for a formula gets an apostrophe."""
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [re.sub(r"^(?=[-=+@\t\r])", "'", v) if isinstance(v, str) else v for v in row]
            for row in [self.header, *self.rows]
        )
        return out.getvalue()
