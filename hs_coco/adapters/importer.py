"""Import exactly the bytes of the user's modules that were digested.

A plain import may give other code: a notebook or a long-lived worker keeps its modules, a .pyc file
outlives an edit that keeps the size within the same second, and two solvers may each have a module
of the same name. Modules hold on to what they imported, so if one is in the way, all are forgotten.
"""

import importlib
import inspect
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import machinery, util
from itertools import chain
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from hs_coco.adapters import sources
from hs_coco.adapters.sources import Helper, Source, Sources


class MissingHelper(Exception):
    """It is no ImportError, which a solver might catch and then do without the module."""


class _Loader(machinery.SourceFileLoader):
    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, str(source.path))
        self._source = source

    def get_code(self, name: str) -> CodeType:
        return _compiled(self._source)


@lru_cache(4096)
def _compiled(source: Source) -> CodeType:
    return compile(source.content, str(source.path), "exec", dont_inherit=True)


class _Importer:
    """Answers the import statement for the modules of the solvers and suites in use."""

    is_hs_coco = True  # `sources` asks only the other finders

    def __init__(self) -> None:
        self.importing: list[str] = []  # the solver's or the suite's module, while its code runs
        self._wanted: dict[str, Helper] = {}  # the helpers of that module
        self._found: dict[Helper, Source] = {}  # kept, so that an edit does not disturb a run
        self._known: dict[str, Source] = {}  # what is imported, or will be if it is asked for
        self._own: set[str] = set()  # those of them that are no helpers
        self._loaded: dict[str, tuple[Sources, Sequence[Helper]]] = {}  # by the main module
        self._added: set[str] = set()  # to sys.path

    def load(
        self, module: str, folder: str, own: Sources, helpers: Sequence[Helper], anew: bool
    ) -> ModuleType:
        """Import a module, and make later imports give these versions too."""
        if anew or self._loaded.get(module) != (own, helpers):
            self._make_room(own, helpers, anew or module in self._loaded)
            self._loaded[module] = own, helpers
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        before = set(sys.path)
        sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
        self._wanted = {helper.name: helper for helper in helpers}
        self.importing.append(module)
        try:
            imported = importlib.import_module(module)
            for helper in helpers:  # a trial may import the others
                self._require(helper)
            return imported
        finally:
            self.importing.pop()
            self._added |= set(sys.path) - before

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> Any:
        if self.importing and name not in self._known:
            if name in self._wanted:  # only now, since the solver may have extended sys.path
                self._require(self._wanted[name])
            elif not any(sources.is_installed(Path(folder)) for folder in path or ()):
                self._known |= {name: found} if (found := sources.helper(name)) else {}
        source = self._known.get(name)
        if source is None or not source.is_editable or not source.path.exists():
            return None
        return util.spec_from_file_location(name, source.path, loader=_Loader(name, source))

    def imported(self, name: str) -> Source | None:
        """Read the file of a module that was imported, though it may have left sys.path since."""
        is_imported = name in self._known and name in sys.modules
        return sources.from_file(self._known[name].path) if is_imported else None

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Let the block import as a new process would, and then give the program back its own."""
        self._forget(())
        modules = dict(sys.modules)
        _drop(_pure_python(modules))
        try:
            yield
        finally:
            self._forget(list(sys.modules))
            sys.modules.update(modules)
            with suppress(ValueError):
                sys.meta_path.remove(self)

    def _make_room(self, own: Sources, helpers: Sequence[Helper], anew: bool) -> None:
        expected = {h.name: found for h in helpers if (found := self._find(h))} | dict(own)
        editable = {name for name in own if own[name].is_editable}
        names = {*own, *(helper.name for helper in helpers)}
        names.update(*(sources.needs(n, s) for n, s in expected.items() if s.is_editable))
        others = (names & sys.modules.keys()) - self._known.keys()  # from a plain import
        clash = any(not _same(self._known[n], expected.get(n)) for n in names & self._known.keys())
        if anew or clash or others & editable or others & _pure_python(expected):
            self._own |= editable
            self._forget(names)
        for name, source in expected.items():  # libraries and compiled packages are still there
            if not _same(self._known.get(name, source), source):
                raise ImportError(f"{source.path} changed after it was imported: restart Python")
            file = _file(sys.modules.get(name))
            if file and source.is_editable and file.resolve() != source.path.resolve():
                raise ImportError(f"it needs {source.path}, but {file} is already imported")
        self._known |= expected
        self._own |= editable

    def _find(self, helper: Helper) -> Source | None:
        if helper not in self._found and (found := helper.find()):
            self._found[helper] = found
        return self._found.get(helper)

    def _require(self, helper: Helper) -> None:
        if not (found := self._find(helper)):
            raise MissingHelper(helper.name)
        self._known.setdefault(helper.name, found)

    def _forget(self, others: Collection[str]) -> None:
        """Forget the modules that were imported here, these others, and their part of sys.path."""
        _drop(self._own | _pure_python([*self._known, *others]))
        self._known = {name: old for name, old in self._known.items() if name in sys.modules}
        sys.path[:] = [entry for entry in sys.path if entry not in self._added]
        self._own, self._added, self._loaded = set(), set(), {}


def _same(old: Source, new: Source | None) -> bool:
    return bool(new and old.content == new.content and old.path.resolve() == new.path.resolve())


def _file(module: Any) -> Path | None:
    file = inspect.getattr_static(module, "__file__", None)  # which wakes no lazy module
    return Path(file) if isinstance(file, str) else None


def _pure_python(names: Collection[str]) -> set[str]:
    """List the imported modules of these names' packages, if a second import is safe.

    It is not safe for a library, or for a package with compiled parts, such as a checkout of SciPy.
    """
    tops = {name.partition(".")[0] for name in names} - sources.RESERVED - {"__main__"}
    packages: dict[str, list[str]] = defaultdict(list)
    for name in list(sys.modules):
        if (top := name.partition(".")[0]) in tops:
            packages[top].append(name)
    found: set[str] = set()
    for members in packages.values():
        files = filter(None, (_file(sys.modules.get(name)) for name in members))
        first = next(files, None)
        if first and all(Source(file, b"").is_editable for file in chain([first], files)):
            found.update(members)
    return found


def _drop(names: Collection[str]) -> None:
    for name in names:
        sys.modules.pop(name, None)
    for package, _, last in (name.rpartition(".") for name in names):
        if package in sys.modules:  # `from package import last` looks here first
            vars(sys.modules[package]).pop(last, None)


IMPORTER = _Importer()
