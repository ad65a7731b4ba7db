"""A solver or a list of problems that was given as a Python object, as from a notebook.

No file holds it, so it travels to the workers by value, and its digest is taken from its code and
from all the data that the code refers to.
"""

import io
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import starmap
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from hs_coco.adapters.contents import CACHED, GENERATORS, Contents
from hs_coco.adapters.custom import Custom
from hs_coco.adapters.importer import IMPORTER
from hs_coco.adapters.seeding import next_seed
from hs_coco.adapters.sources import Helper, Sources
from hs_coco.errors import UsageError


@dataclass(frozen=True)
class Shipped(Custom):
    payload: bytes = field(default=b"", repr=False)
    original: Any = field(default=None, repr=False, compare=False)  # stays in this process

    def load(self, anew: bool = False) -> Any:
        """A worker gets a new copy each time, so that no trial sees what another left in it."""
        if self.original is not None:
            return self.original
        IMPORTER.expect(self.digest, {}, self.helpers, anew=False)
        IMPORTER.require(self.helpers)
        return cloudpickle.loads(self.payload)

    @property
    def version(self) -> str:
        return self.digest  # which covers its helpers, the modules that it imports when called

    def with_helpers(self) -> Custom:
        return self

    def _sources(self) -> Sources:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}


def ship(thing: Any) -> Shipped:
    named = getattr(thing, "func", thing)  # a partial has no name of its own
    name = getattr(named, "__name__", type(named).__name__)
    contents = Contents()
    try:
        digest = contents.digest(thing)
        payload = _by_value(thing, contents.modules)
    except Exception as error:  # pickling raises many kinds
        raise UsageError(
            f"{'the problems' if isinstance(thing, list) else name} cannot be sent to the workers "
            f"({error}). Define it in a file, and name it as 'file.py:name'"
        ) from None
    module = getattr(named, "__module__", "") or ""
    helpers = tuple(starmap(Helper.of, contents.files.items()))
    return Shipped(module, name, "", digest, payload, thing, helpers=helpers)


def _by_value(thing: Any, modules: set[ModuleType]) -> bytes:
    """The user's modules go along as they are now, which an import on a worker would not give."""
    new = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in new:
            cloudpickle.register_pickle_by_value(module)
        _Pickler(file := io.BytesIO()).dump(thing)
        return file.getvalue()
    finally:
        for module in new:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is CACHED:  # pickle knows it only by its name
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if type(thing) in GENERATORS:  # a copy would give every trial the same numbers
            return _generator, (GENERATORS.index(type(thing)),)
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _generator(kind: int) -> Any:
    make: Any = np.random.default_rng if kind == 0 else GENERATORS[kind]
    return make(next_seed())
