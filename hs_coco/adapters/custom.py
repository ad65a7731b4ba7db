"""A researcher's own solver or suite, named as `module:function` or `path/file.py:function`."""

import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import starmap
from operator import attrgetter
from pathlib import Path
from typing import Any

from hs_coco.adapters import sources
from hs_coco.adapters.importer import IMPORTER, MissingHelper
from hs_coco.data import records
from hs_coco.errors import Failure, UsageError, describe_exception

PLAIN = bool, int, float, str
_READ: dict[tuple[str, str, str], sources.Sources] = {}  # by module, directory and digest


@dataclass(frozen=True)
class Custom:
    """Names the callable rather than holding it, so that any callable can reach a worker."""

    module: str
    attribute: str
    directory: str
    digest: str = ""  # of its source files: an edited solver is another experiment
    helpers: tuple[sources.Helper, ...] = field(default=(), kw_only=True)
    signature: Any = field(default=None, kw_only=True, compare=False)  # of a solver, once found

    @property
    def version(self) -> str:
        """Without helpers this is the digest that older folders hold."""
        whole = {"source": self.digest, "helpers": [helper[:2] for helper in self.helpers]}
        return records.fingerprint(whole) if self.helpers else self.digest

    @property
    def name(self) -> str:
        return f"{self.module}:{self.attribute}"

    def load(self, anew: bool = False) -> Any:
        """Import the very code that `digest` names, whatever this process imported before."""
        files = self._sources()
        try:
            IMPORTER.expect(self.module, files, self.helpers, anew)
            module = IMPORTER.load(self.module, self.directory, self.helpers)
        except MissingHelper:
            raise
        except (Exception, SystemExit) as error:
            reason = error if isinstance(error, ImportError) else describe_exception(error)
            raise UsageError(f"cannot import {self.module!r}: {reason}") from None
        try:
            return attrgetter(self.attribute)(module)
        except AttributeError:
            raise UsageError(f"{self.module} has nothing named {self.attribute!r}") from None

    def revision(self) -> int:
        """The problem once had no start point and no `recommend`.

        A solver that needs them has no data from then, but one that tries them has searched
        differently.
        """
        text = b"".join(source.content for source in self._sources().values())
        uses = re.search(rb"""[."'](initial_solution|recommend\b)""", text)
        return 2 if uses and re.search(rb"(has|get)attr|except|suppress", text) else 1

    def with_helpers(self) -> "Custom":
        """Import it, since that may extend `sys.path`, and add the helpers as they are now."""
        self.load()
        found = sources.helpers(
            self._sources(), lambda n: IMPORTER.imported(n) or sources.helper(n)
        )
        return replace(self, helpers=tuple(starmap(sources.Helper.of, found.items())))

    def files(self) -> dict[str, Path]:
        """Give the file of each of its modules."""
        own = {name: source.path for name, source in self._sources().items()}
        return own | {helper.name: Path(helper.path) for helper in self.helpers}

    def _sources(self) -> sources.Sources:
        key = self.module, self.directory, self.digest
        if key not in _READ:
            files = sources.read(self.module, self.directory)
            if self.digest and not files:
                raise Failure(f"cannot import {self.module!r}: this worker has no such module")
            if sources.digest(files) != self.digest:
                raise Failure(
                    f"{files[self.module].path}, or a file that it imports, differs from the "
                    "version that this run began with"
                )
            _READ[key] = files
        return _READ[key]


def find(given: str | Custom) -> Custom:
    """Import a solver, and add its signature and its helpers if they are not known yet."""
    custom = locate(given) if isinstance(given, str) else given
    if custom.signature:
        return custom
    function = custom.load(anew=True)
    try:
        parameters = inspect.signature(function).parameters.values()
    except TypeError:
        raise UsageError(f"{custom.module} has no callable named {custom.attribute!r}") from None
    except ValueError:
        raise UsageError(f"{custom.name} has no signature: wrap it in a Python function") from None
    signature = inspect.Signature([_portable(parameter) for parameter in parameters])
    return replace(custom, signature=signature).with_helpers()


class _Shown(str):
    def __repr__(self) -> str:
        return str(self)


def _portable(parameter: inspect.Parameter) -> inspect.Parameter:
    """Leave out the user's own objects, which another process could not unpickle."""
    default = parameter.default
    if default is not parameter.empty and type(default) not in PLAIN:
        default = _Shown(repr(default))
    return parameter.replace(default=default, annotation=parameter.empty)


def locate(text: str) -> Custom:
    where, _, attribute = (part.strip() for part in text.rpartition(":"))
    module, directory = where, Path.cwd()
    if where.endswith(".py"):
        file = Path(where).expanduser()
        if not file.is_file():
            raise UsageError(f"there is no file {where}")
        if "." in file.stem:
            raise UsageError(f"Python cannot import {where}: take the other dots out of its name")
        module, directory = file.stem, file.resolve().parent
    if not module or not attribute:
        raise UsageError(f"name your own code as module:name or file.py:name, not {text!r}")
    if module == "__main__":
        raise UsageError(f"the workers cannot import {text!r}: pass the object itself")
    files = sources.read(module, str(directory))
    if files and files[module].is_editable and _is_taken(module.partition(".")[0]):
        raise UsageError(
            f"{files[module].path} has the name of a library that is in use: rename it"
        )
    return Custom(module, attribute, str(directory), sources.digest(files))


def _is_taken(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None:
        return name in sys.builtin_module_names
    return not sources.Source(Path(file), b"").is_editable


def keywords(custom: Custom, options: Mapping[str, Any]) -> dict[str, Any]:
    """Check `options` against the callable's signature; return them with its plain defaults."""
    signature = custom.signature
    if "rng" in options:
        raise UsageError("rng cannot be set: each trial's comes from --seed")
    seeded = {"rng": None} if "rng" in signature.parameters else {}
    try:
        signature.bind("fun", "lbounds", "ubounds", "budget", **options, **seeded)
    except TypeError as error:
        raise UsageError(
            f"{custom.name}{signature} cannot be called as solver(fun, lbounds, ubounds, budget"
            f"{''.join(f', {key}=...' for key in options)}): {error}"
        ) from None
    return {**defaults(custom), **options}


def defaults(custom: Custom) -> dict[str, Any]:
    return {
        name: parameter.default
        for name, parameter in list(custom.signature.parameters.items())[4:]
        if name != "rng" and type(parameter.default) in PLAIN
    }


def parameter(custom: Custom, typed: str) -> str | None:
    """Find the parameter that is meant. Its case need not match, as with the other solvers."""
    parameters = list(custom.signature.parameters.values())
    named = [parameter.name for parameter in parameters[4:]]
    if typed in named or any(p.kind is p.VAR_KEYWORD for p in parameters):
        return typed
    return next((name for name in named if name.lower() == typed.lower()), None)
