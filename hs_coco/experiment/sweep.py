"""Read `--set` as a grid of settings. What a comma means depends on the parameter's type."""

import dataclasses
import math
import pickle
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

from hs_coco.adapters import custom
from hs_coco.adapters.custom import Custom
from hs_coco.adapters.optimiser import Optimiser, known, resolve
from hs_coco.data import naming
from hs_coco.errors import Failure, UsageError
from hs_coco.execution import pool
from hs_coco.experiment.typed import GROUPED_DIGITS, Assignment
from hs_coco.solvers.kernel.parameters import Parameters

Kind = type[Parameters] | Custom

MAX_SETTINGS = 1000
WORDS = {"true": True, "yes": True, "false": False, "no": False, "none": None}
NEXT_NAME = re.compile(r"[,;\s]\s*(\w+)\s*=")
DECIMAL_COMMA = re.compile(r"[-+]?0,\d+(e[-+]?\d+)?([,;\s]+[-+]?\d,\d+)*", re.IGNORECASE)
LEADING_ZERO = re.compile(r"\d,0\d")


def optimisers(
    solvers: Sequence[str | Custom], assignments: Sequence[Assignment]
) -> list[Optimiser]:
    """Give each solver at each point of the grid of its own parameters, once."""
    kinds = [_kind(solver) for solver in solvers]
    grids = [_axes(kind, assignments) for kind in kinds]
    if len(solvers) > 1:  # one alone is refused by `resolve`, which lists its parameters
        asked = [name for axes in grids for name in axes]
        grids = [
            {name: values for name, values in axes.items() if _parameter(kind, name)}
            for kind, axes in zip(kinds, grids, strict=True)
        ]
        taken = {name.lower() for axes in grids for name in axes}
        if unknown := [name for name in asked if name.lower() not in taken]:
            raise UsageError(
                f"--set: none of these solvers has a parameter {unknown[0]!r}. "
                "`hs-coco list` shows their parameters"
            )
    size = sum(math.prod(map(len, axes.values())) for axes in grids)
    if size > MAX_SETTINGS:
        raise UsageError(
            f"--set asks for {size:,} settings, and a sweep takes at most {MAX_SETTINGS:,}"
        )
    found = (
        resolve(kind if isinstance(kind, Custom) else solver, dict(zip(axes, values, strict=True)))
        for solver, kind, axes in zip(solvers, kinds, grids, strict=True)
        for values in product(*axes.values())
    )
    return list({repr(optimiser.identity): optimiser for optimiser in found}.values())


def titles(swept: Sequence[Optimiser]) -> list[str]:
    """Say what tells each from the others."""
    several = len({optimiser.name for optimiser in swept}) > 1
    values = [{**getattr(one.kind, "added", {}), **one.parameters} for one in swept]
    seen = defaultdict(set)
    for optimiser, own in zip(swept, values, strict=True):
        for name, value in own.items():
            seen[optimiser.name, name].add(repr(value))
    found = []
    for optimiser, own in zip(swept, values, strict=True):
        varied = {name: own[name] for name in own if len(seen[optimiser.name, name]) > 1}
        name = numbered(optimiser, swept) or optimiser.name * several
        found.append(f"{name} {naming.pairs(varied)}".strip())
    return found


def numbered(optimiser: Optimiser, swept: Sequence[Optimiser]) -> str:
    """Tell apart the user's solvers of one name, such as lambdas, by their order."""
    alike = (one.kind for one in swept if one.name == optimiser.name)
    digests = list(dict.fromkeys(kind.digest for kind in alike if isinstance(kind, Custom)))
    if len(digests) < 2 or not isinstance(kind := optimiser.kind, Custom):
        return ""
    return f"{kind.attribute} #{digests.index(kind.digest) + 1}"


def _kind(solver: str | Custom) -> Kind:
    """A user's file is imported in a new worker, which sees it as the trials will."""
    if not isinstance(solver, str):
        return custom.find(solver)
    if ":" not in solver:
        return known(solver)
    try:
        pickled = pool.call(solver, partial(_inspect, custom.locate(solver)))
    except Failure as error:
        raise UsageError(str(error).removeprefix(f"{solver}: ")) from None
    found: Custom = pickle.loads(pickled)
    return found


def _inspect(source: Custom) -> bytes:
    return pickle.dumps(custom.find(source))


def _parameter(kind: Kind, typed: str) -> str | None:
    if isinstance(kind, Custom):
        return custom.parameter(kind, typed)
    return next((f.name for f in dataclasses.fields(kind) if f.name == typed.lower()), None)


def _axes(kind: Kind, assignments: Sequence[Assignment]) -> dict[str, list[Any]]:
    types = _types(kind)
    axes: dict[str, dict[str, Any]] = defaultdict(dict)
    for first, given in assignments:
        is_text = isinstance(given, str)
        for typed, text in _pairs(first, given, types) if is_text else [(first, given)]:
            if not (name := _parameter(kind, typed)):  # only its own solver can judge the value
                axes[typed] = {"": None}
                continue
            values = _values(name, text, types.get(name)) if is_text else given
            axes[name] |= {repr(value): value for value in values}
    return {name: list(values.values()) for name, values in axes.items()}


def _types(kind: Kind) -> dict[str, type]:
    """Give each parameter's type, where it is known."""
    if isinstance(kind, Custom):  # where 1 may well stand for 1.0
        return {k: float if type(v) is int else type(v) for k, v in custom.defaults(kind).items()}
    return {
        field.name: plain
        for field in dataclasses.fields(kind)
        for plain in (int, bool, float)
        if plain.__name__ in str(field.type)
    }


def _pairs(name: str, text: str, types: dict[str, type]) -> Iterator[Assignment]:
    """Split `hmcr=0.8,par=0.2`, but no text that is meant for the user's own solver."""
    while (found := NEXT_NAME.search(text)) and _listed(text[: found.start()], types.get(name)):
        yield name, text[: found.start()]
        name, text = found[1], text[found.end() :].strip()
    yield name, text


def _values(name: str, text: str, kind: type | None) -> list[Any]:
    words = _listed(text, kind)
    if len(words) > 1 and (
        LEADING_ZERO.search(text) or (kind not in (int, bool) and DECIMAL_COMMA.fullmatch(text))
    ):
        raise UsageError(
            f"--set {name}={text} is ambiguous: {name} must be a number, such as 0.5 or 1000. "
            f"For a sweep, give each value its own --set {name}=..."
        )
    if kind is int and any(map(GROUPED_DIGITS.fullmatch, words)):
        raise UsageError(f"--set {name}={text} is ambiguous: write whole numbers without a point")
    return [_value(word) for word in words or [text]]


def _listed(text: str, kind: type | None) -> list[str]:
    """Split a list of numbers or switches. Any other text is one value, commas and all."""
    words = re.findall(r"[^,;\s]+", text.strip("[](){}") if kind else text)
    return [] if kind is str or any(isinstance(_value(word), str) for word in words) else words


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return WORDS.get(text.lower(), text)
