"""Walk through all that a user's function refers to: its code, its data and its generators."""

import dis
import hashlib
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from hs_coco.adapters import sources

GENERATORS = np.random.Generator, np.random.RandomState, random.Random
CACHED = type(lru_cache(print))
BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


class Contents:
    """A pickle would not do as a digest: it holds file names, line numbers and random ids."""

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self.files: dict[str, sources.Source] = {}  # that functions import when they are called
        self.generators: list[Any] = []
        self._seen: dict[int, tuple[int, Any]] = {}  # holding a thing keeps its id unique

    def digest(self, thing: Any) -> str:
        total = hashlib.sha256()
        for piece in self._pieces(thing):
            total.update(b"%d:" % len(piece) + piece)
        return total.hexdigest()[:16]

    def _pieces(self, thing: Any) -> Iterator[bytes]:
        kind = type(thing)
        if kind is bytes:
            yield thing
        elif thing is None or kind in (bool, int, float, complex, str):
            yield ascii(thing).encode()
        elif kind in (list, tuple):
            yield b"[%d" % len(thing)
            for item in thing:
                yield from self._pieces(item)
        elif id(thing) in self._seen:
            yield b"@%d" % self._seen[id(thing)][0]
        else:
            self._seen[id(thing)] = len(self._seen), thing
            yield from self._pieces([kind.__name__, self._parts(thing)])

    def _parts(self, thing: Any) -> Any:
        if type(thing) in GENERATORS:
            self.generators.append(thing)
            return None
        if type(thing) is CACHED:
            return thing.__wrapped__
        if type(thing) is dict:
            return list(thing.items())
        if isinstance(thing, set | frozenset):
            return sorted(type(self)().digest(item) for item in thing)
        if isinstance(thing, np.ndarray) and type(thing) is np.ndarray and thing.dtype != object:
            return str(thing.dtype), thing.shape, thing.tobytes()
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, ModuleType):
            own = self._is_own(thing.__name__)
            return thing.__name__, [
                item for item in vars(thing).items() if own and item[0][:2] != "__"
            ]
        if hasattr(type(thing), "_numba_type_") and hasattr(thing, "py_func"):
            return thing.py_func
        if isinstance(thing, FunctionType | type):
            if not self._is_own(thing.__module__) and "<" not in thing.__qualname__:
                return thing.__module__, thing.__qualname__
            if isinstance(thing, FunctionType):
                return _function_parts(thing, self.files)
            return thing.__bases__, [i for i in vars(thing).items() if i[0] not in BOOKKEEPING]
        reduce = cloudpickle.Pickler.dispatch_table.get(type(thing))
        reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _is_own(self, name: str | None) -> bool:
        """Tell the user's code from a library's."""
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if file and sources.Source(Path(file), b"").is_editable:
            self.modules.add(module)
        return module in self.modules


def _function_parts(function: FunctionType, files: dict[str, sources.Source]) -> Any:
    codes, cells = [function.__code__], []
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            cells.append(cell.cell_contents)
    steps = [step for code in codes for step in dis.get_instructions(code)]
    # `co_names` has the attributes too, and `fun.dimension` is not the notebook's `dimension`.
    names = [step.argval for step in steps if step.opname.endswith(("_GLOBAL", "_NAME"))]
    known = function.__globals__
    used = [(name, known[name]) for name in names if name in known and not name.startswith("__")]
    defaults = function.__defaults__, function.__kwdefaults__
    return codes[0], defaults, vars(function), cells, used, _imported(function, steps, files)


def _imported(
    function: FunctionType, steps: list[dis.Instruction], every: dict[str, sources.Source]
) -> list[str]:
    """Digest the user's modules that a function imports when called, and add them to `every`."""
    names, package = [], ""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            package = "." * steps[index - 2].argval + step.argval  # the level is loaded first
            with suppress(ImportError):
                package = resolve_name(package, function.__globals__.get("__package__"))
            names.append(package)
        elif step.opname == "IMPORT_FROM":
            names.append(f"{package}.{step.argval}")
    found = [(name, sources.read(name, str(Path.cwd()))) for name in names if name[:1].strip(".")]
    own = [files for name, files in found if files and files[name].is_editable]
    whole = [{**files, **sources.helpers(files)} for files in own]
    every.update(item for files in whole for item in files.items())
    return list(map(sources.digest, whole))


class Readable(Contents):
    """Passes over what cannot be pickled, such as a lock, which code in a file is free to hold."""

    def digest(self, thing: Any) -> str:
        with suppress(RecursionError):
            return super().digest(thing)
        return ""

    def _parts(self, thing: Any) -> Any:
        with suppress(Exception):
            return super()._parts(thing)
