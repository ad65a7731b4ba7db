"""Read values as people type them."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

LIST_FLAGS = ("--dimensions", "--functions", "--instances")
WORDS = {"true": True, "yes": True, "false": False, "no": False, "none": None}


def join_lists(argv: Sequence[str]) -> list[str]:
    """Put together again a list that the shell split, as in `--dimensions 2, 3`."""
    joined: list[str] = []
    for word in argv:
        in_list = len(joined) > 1 and joined[-2] in LIST_FLAGS
        if in_list and re.fullmatch(r"[\d,;][\d,;\s–-]*|-", word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def ranges(text: str) -> list[tuple[int, int]]:
    """Read `1-5,8` as (1, 5), (8, 8). Ranges stay unexpanded until they have been checked."""
    tidy = re.sub(r"\s*(?:[–—−-]|\.\.)\s*", "-", text.strip().strip("[]()"))
    found = []
    for part in re.findall(r"[^,;\s]+", tidy) or [""]:
        if not (match := re.fullmatch(r"f?(\d{1,30})(?:-f?(\d{1,30}))?(?:-?d)?", part, re.I)):
            raise ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 1-5,8")
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise ArgumentTypeError(f"the range {part} runs backwards; write {last}-{first}")
        found.append((first, last))
    return found


def names(words: Sequence[str]) -> list[str]:
    """Accept `hs,hsdm` as well as `hs hsdm`. A user's own solver may have a comma in its path."""
    return [
        name for word in words for name in ([word] if ":" in word else re.findall(r"[^,\s]+", word))
    ]


def positive(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a positive number, such as 500 or 1e4")


def whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            if least <= (value := Decimal(text)) <= most and value == int(value):
                return int(value)
        except InvalidOperation:
            pass
        raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return read


def batch(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ArgumentTypeError(f"{text!r} is not K/N with K from 1 to N, such as 3/8")
    return int(match[1]), int(match[2])


def setting(text: str) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as hmcr=0.95")
    for kind in (int, float):
        try:
            return name, kind(value)
        except ValueError:
            continue
    return name, WORDS.get(value.lower(), value)


def path(text: str) -> Path:
    if not text:
        raise ArgumentTypeError("the path is empty")
    try:
        return Path(text).expanduser()  # the shell leaves `--output=~/x` alone
    except RuntimeError:  # `~name` is no user, so it is an ordinary name
        return Path(text)
