"""Find and digest the source files of a user's solver, without running them.

A *helper* is a module of the user's that the solver imports from elsewhere, such as PYTHONPATH.
"""

import ast
import hashlib
import importlib
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import machinery, util
from pathlib import Path
from typing import Any, NamedTuple, Self

INSTALLED = {"site-packages", "dist-packages"}
RESERVED = {*sys.stdlib_module_names, "hs_coco"}
LIBRARIES = Path(ast.__file__).parent, Path(__file__).parent.parent  # Python's, and hs-coco
NO_DATA = re.compile(r"^\.|^__pycache__$|-info$|\.py$")  # in a file's or a folder's name


@dataclass(frozen=True)
class Source:
    path: Path
    content: bytes

    @property
    def is_editable(self) -> bool:
        """Tell the user's own Python files from libraries, which are not safe to import twice."""
        return self.path.suffix == ".py" and not is_installed(self.path)


def is_installed(path: Path) -> bool:
    return bool(INSTALLED & set(path.parts)) or any(map(path.is_relative_to, LIBRARIES))


Sources = Mapping[str, Source]  # by the module's name; the solver's own comes first


class Helper(NamedTuple):
    name: str
    digest: str
    path: str  # on the machine where the run began

    @classmethod
    def of(cls, name: str, source: Source) -> Self:
        return cls(name, digest({name: source}), str(source.path))

    def find(self) -> Source | None:
        """Look for this version where it was, and then where Python would look."""
        found = (from_file(Path(self.path)), _locate_by_hook(self.name))
        return next((s for s in found if s and digest({self.name: s}) == self.digest), None)


def read(module: str, directory: str) -> Sources:
    """Read a module's file, and those that it imports from `directory` or from beside itself."""
    importlib.invalidate_caches()
    first = _locate(module, [directory, *sys.path]) or _locate_by_hook(module)
    if first is None or not first.is_editable:
        return {module: first} if first else {}
    folders = [directory, str(_root(module, first))]
    return _with_imports({module: first}, lambda name: _locate(name, folders))


def helper(name: str, path: Sequence[str] | None = None) -> Source | None:
    """Read the module that an import would give, unless it is Python's or installed.

    `path` has the folders of its package, if that is already imported.
    """
    if name.partition(".")[0] in RESERVED or any(is_installed(Path(p)) for p in path or ()):
        return None
    source = _locate(name.rpartition(".")[2], path) if path else _locate_by_hook(name)
    if not source or not source.is_editable:
        return None
    return None if any(_root(name, source).glob("*.dist-info")) else source  # pip's --target


def helpers(sources: Sources, locate: Callable[[str], Source | None] = helper) -> Sources:
    """Read the other modules of the user's that these import."""
    editable = {name: source for name, source in sources.items() if source.is_editable}
    found = _with_imports(editable, locate)
    return {name: found[name] for name in sorted(found) if name not in sources}


def _root(name: str, source: Source) -> Path:
    """Give the folder that holds the module's outermost package."""
    folders = source.path.parents  # a finder may map a long name to a short path
    return folders[min(name.count(".") + (source.path.stem == "__init__"), len(folders) - 1)]


def _with_imports(sources: Sources, locate: Callable[[str], Source | None]) -> Sources:
    found = dict(sources)
    names = [other for name in found for other in needs(name, found[name])]
    for name in names:
        if name not in found and name.partition(".")[0] not in RESERVED:
            source = locate(name)
            if source and source.is_editable:
                found[name] = source
                names += needs(name, source)
    return found


def digest(sources: Sources) -> str:
    """For a solver in one file, this is the digest of that file."""
    if not sources:
        return ""
    first, *others = sources
    total = hashlib.sha256(sources[first].content)
    for name in sorted(others):
        if content := sources[name].content:
            total.update(b"\0".join([b"", name.encode(), content]))
    return total.hexdigest()[:16]


@contextmanager
def data_read(*folders: Path) -> Iterator[list[str]]:
    """Digest the files below `folders` that the block reads and does not write.

    The list is filled when the block ends. Use this in a worker, since a hook cannot be removed.
    """
    opened: dict[Path, None] = {}
    digests: list[str] = []

    def note(event: str, given: tuple[Any, ...]) -> None:
        is_named = event == "open" and not isinstance(given[0], int)
        if is_named and not given[2] & (os.O_WRONLY | os.O_RDWR):
            opened[Path(os.path.abspath(os.fsdecode(given[0])))] = None  # noqa: PTH100, keeps links

    start = time.time() - 0.1  # a file system's clock lags
    sys.addaudithook(note)
    yield digests
    for path in list(opened):
        is_data = not is_installed(path) and any(_lies_in(path, folder) for folder in folders)
        if is_data and path.is_file() and not start < path.stat().st_mtime <= time.time():
            with suppress(OSError), path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest()[:16])


def _lies_in(path: Path, folder: Path) -> bool:
    """The root is no one's project, and holds the system's files."""
    is_below = folder != folder.parent and path.is_relative_to(folder)
    return is_below and not any(map(NO_DATA.search, path.relative_to(folder).parts))


def _locate(name: str, folders: Sequence[str]) -> Source | None:
    """Find a module's file without running any code."""
    spec = None
    for part in name.split("."):
        spec = machinery.PathFinder.find_spec(part, list(folders)) if folders else None
        if spec is None:
            return None
        if spec.origin is None:  # a package without __init__.py
            folders = [str(Path(folder, part)) for folder in folders]
        else:
            folders = spec.submodule_search_locations or []
    return _source(spec)


def _locate_by_hook(name: str) -> Source | None:
    """Ask Python's finders, since `pip install -e` may add one of its own."""
    top, _, rest = name.partition(".")
    hooks = [h for h in sys.meta_path if hasattr(h, "find_spec") and not hasattr(h, "is_hs_coco")]
    spec = next(filter(None, (hook.find_spec(top, None) for hook in hooks)), None)
    return _locate(rest, spec.submodule_search_locations or []) if spec and rest else _source(spec)


def _source(spec: Any) -> Source | None:
    return from_file(Path(spec.origin)) if spec and spec.has_location else None


def from_file(path: Path) -> Source | None:
    return Source(path.absolute(), path.read_bytes()) if path.is_file() else None


@lru_cache(4096)
def needs(name: str, source: Source) -> tuple[str, ...]:
    """List a module's packages, and what it may import, within functions too."""
    package = name if source.path.stem == "__init__" else name.rpartition(".")[0]
    names = [name.rpartition(".")[0]]
    with suppress(SyntaxError, ValueError):  # importing it will say so
        for node in ast.walk(ast.parse(source.content)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = util.resolve_name("." * node.level + (node.module or ""), package)
                    names += [f"{base}.{alias.name}" for alias in node.names]
    return tuple(parent for name in names for parent in _with_parents(name))


def _with_parents(name: str) -> Iterator[str]:
    while name:
        yield name
        name = name.rpartition(".")[0]
