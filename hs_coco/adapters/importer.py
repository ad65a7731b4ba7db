"""Import exactly the bytes of the user's modules that were digested.

A plain import may give other code: a notebook or a long-lived worker keeps its modules, a .pyc file
outlives an edit that keeps the size within the same second, and two solvers may each have a module
of the same name.

A helper may belong to a large package that the program uses too. So it is imported a second time
only if it may be out of date, or if a module that it holds on to is.
"""

import multiprocessing
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import machinery, util
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from hs_coco.adapters import sources
from hs_coco.adapters.sources import Helper, Source, Sources


class _Loader(machinery.SourceFileLoader):
    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, str(source.path))
        self._content = source.content

    def get_code(self, name: str) -> CodeType:
        return compile(self._content, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        before = set(sys.path)
        try:
            super().exec_module(module)
        finally:
            if added := set(sys.path) - before:
                IMPORTER.extenders.add(self.name)
                IMPORTER.folders |= added


class _Importer:
    """Answers the import statement for the modules of the solvers and suites in use."""

    is_hs_coco = True  # `sources` asks only the other finders

    def __init__(self) -> None:
        self.known: dict[str, Source] = {}  # what this process has imported, or may have
        self.own: set[str] = set()  # those of them that were read as a solver's own files
        self.extenders: set[str] = set()  # those that have added to sys.path
        self.folders: set[str] = set()  # on sys.path for the sake of a solver
        self.wanted: dict[str, Helper] = {}  # by the module that is being imported
        self.importing: list[str] = []  # that module

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> Any:
        is_library = any(sources.is_installed(Path(folder)) for folder in path or ())
        if self.importing and name not in self.known and not is_library:
            if name in self.wanted:  # only now, since the solver may have extended sys.path
                self._require(self.wanted[name])
            elif found := sources.helper(name):
                self.known[name] = found
        source = self.known.get(name)
        if source is None or not source.is_editable or not source.path.exists():
            return None
        return util.spec_from_file_location(name, source.path, loader=_Loader(name, source))

    @contextmanager
    def serving(
        self, module: str, own: Sources, helpers: Sequence[Helper], anew: bool
    ) -> Iterator[None]:
        """Make imports give these versions from now on. The block imports `module`."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        held = [name for name in own if name in self.known or name in sys.modules]
        changed = [name for name in held if self.known.get(name) != own[name]]
        for name in changed:
            if name in self.known and not own[name].is_editable:
                raise ImportError(f"{own[name].path} changed after it was imported: restart Python")
        editable = {name for name in own if own[name].is_editable}
        stale = {helper.name for helper in helpers if self._holds_another(helper)}
        if anew or editable.intersection(changed):  # the others may hold on to what they imported
            stale |= self.own | editable
        self._forget(stale)
        self.known |= own
        self.own |= editable
        self.wanted = {helper.name: helper for helper in helpers}
        self.importing.append(module)
        try:
            yield
            for helper in helpers:
                if helper.name not in sys.modules:  # a trial may import it
                    self._require(helper)
        finally:
            self.importing.pop()

    def retire(self) -> None:
        """Leave the program's further imports to Python."""
        with suppress(ValueError):
            sys.meta_path.remove(self)

    def put_first(self, folder: str) -> None:
        if folder not in sys.path:
            self.folders.add(folder)
        sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]

    @contextmanager
    def alone(self, folder: str) -> Iterator[None]:
        """Let the block import a solver as if no other had come before. Their folders go last."""
        others = [entry for entry in sys.path if entry in self.folders]
        sys.path[:] = [entry for entry in sys.path if entry not in others]
        self.put_first(folder)
        editable = {name: old for name, old in self.known.items() if old.is_editable}
        self._forget(self.extenders | {n for n in editable if sources.helper(n) != editable[n]})
        try:
            yield
        finally:
            sys.path += [entry for entry in others if entry not in sys.path]

    def imported(self, name: str) -> Source | None:
        """Give the source of a helper that is imported, though it may no longer be on sys.path."""
        return self.known.get(name) if name in sys.modules else None

    def _holds_another(self, helper: Helper) -> bool:
        """Say whether another version of it may be in use. Note one that the program imported."""
        if (held := self.known.get(helper.name)) is not None:
            is_elsewhere = str(held.path) != helper.path and (helper.find() or held) != held
            return is_elsewhere or not helper.is_version(held)
        if helper.name not in sys.modules:
            return False
        file = Path(getattr(sys.modules[helper.name], "__file__", None) or "").absolute()
        if sources.is_installed(file):  # not safe to replace, and it matters only to the trials
            if multiprocessing.parent_process():
                raise ImportError(f"it needs {helper.path}, but {file} is already imported")
            return False
        if (found := helper.find()) and found.path == file and _predates_process(file):
            self.known[helper.name] = found
        return helper.name not in self.known

    def _require(self, helper: Helper) -> None:
        if not (found := self.known.get(helper.name) or helper.find()):
            raise MissingHelper(helper.name)
        self.known[helper.name] = found

    def _forget(self, names: Iterable[str]) -> None:
        """Forget these modules, and every other one that imports them or lies inside them."""
        stale = set(names)
        while stale:
            for name in stale:
                self.known.pop(name, None)
                sys.modules.pop(name, None)
                package, _, last = name.rpartition(".")
                if package in sys.modules:  # `from package import last` looks here first
                    vars(sys.modules[package]).pop(last, None)
            self.own -= stale
            self.extenders -= stale
            stale = {
                name
                for name, source in self.known.items()
                if source.is_editable and stale.intersection(sources.needs(name, source))
            }


class MissingHelper(Exception):
    """It is no ImportError, which a solver might catch and then do without the module."""


def _predates_process(file: Path) -> bool:
    import psutil

    status = file.stat()
    return max(status.st_mtime, status.st_ctime) < psutil.Process().create_time()


IMPORTER = _Importer()
