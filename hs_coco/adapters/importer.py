"""Import exactly the bytes of the user's modules that were digested.

A plain import may give other code: a long-lived worker keeps its modules, a .pyc file
outlives an edit that keeps the size within the same second, and two solvers may each have a module
of the same name. Modules hold on to what they imported, so if one is in the way, all are forgotten.
Only workers import a user's files, so this never disturbs the user's own program.
"""

import importlib
import inspect
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from importlib import machinery, util
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from hs_coco.adapters import sources
from hs_coco.adapters.sources import Helper, Source, Sources
from hs_coco.errors import Failure


class MissingHelper(Failure):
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
        self._own: set[str] = set()  # those that are no helpers, and go even with compiled parts
        self._expected: dict[str, tuple[Sources, Sequence[Helper]]] = {}
        self._added: set[str] = set()  # to sys.path

    def expect(self, main: str, own: Sources, helpers: Sequence[Helper], anew: bool) -> None:
        """Make imports give these versions from now on. `main` names the code that needs them."""
        if anew or self._expected.get(main) != (own, helpers):
            self._make_room(own, helpers, anew or main in self._expected)
            self._expected[main] = own, helpers
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def load(self, module: str, folder: str, helpers: Sequence[Helper]) -> ModuleType:
        """Import a solver's or a suite's module, and check that its helpers are there."""
        before = set(sys.path)
        sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
        self._wanted = {helper.name: helper for helper in helpers}
        self.importing.append(module)
        try:
            imported = importlib.import_module(module)
            self.require(helpers)  # a trial may import the others
            return imported
        finally:
            self.importing.pop()
            self._added |= set(sys.path) - before

    def require(self, helpers: Sequence[Helper]) -> None:
        for helper in helpers:
            if not (found := self._find(helper)):
                raise MissingHelper(
                    f"the module {helper.name} is missing, or differs from the version that this "
                    "run began with"
                )
            self._known.setdefault(helper.name, found)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> Any:
        if self.importing and name not in self._known:
            if name in self._wanted:  # only now, since the solver may have extended sys.path
                self.require([self._wanted[name]])
            elif found := sources.helper(name, path):
                self._known[name] = found
        source = self._known.get(name)
        if source is None or not source.is_editable or not source.path.exists():
            return None
        return util.spec_from_file_location(name, source.path, loader=_Loader(name, source))

    def imported(self, name: str) -> Source | None:
        """Read the file of a module that was imported, though it may have left sys.path since."""
        is_imported = name in self._known and name in sys.modules
        return sources.from_file(self._known[name].path) if is_imported else None

    def _make_room(self, own: Sources, helpers: Sequence[Helper], anew: bool) -> None:
        expected = {h.name: found for h in helpers if (found := self._find(h))} | dict(own)
        editable = {name for name in own if own[name].is_editable}
        names = {*own, *(helper.name for helper in helpers)}
        names.update(*(sources.needs(n, s) for n, s in expected.items() if s.is_editable))
        clash = any(not _same(self._known[n], expected.get(n)) for n in names & self._known.keys())
        plainly_imported = (expected.keys() & sys.modules.keys()) - self._known.keys()
        if anew or clash or any(expected[name].is_editable for name in plainly_imported):
            self._own |= editable
            self._forget(expected)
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

    def _forget(self, others: Collection[str]) -> None:
        """Forget the modules that were imported here, these others, and their part of sys.path."""
        for members in _packages([*self._known, *others]):
            files = [file for name in members if (file := _file(sys.modules.get(name)))]
            # A library is not safe to import twice, nor a compiled one such as a checkout of SciPy.
            is_python = files and all(Source(file, b"").is_editable for file in files)
            if is_python or self._own.intersection(members):
                for name in members:
                    sys.modules.pop(name, None)
        self._known = {name: old for name, old in self._known.items() if name in sys.modules}
        sys.path[:] = [entry for entry in sys.path if entry not in self._added]
        self._own, self._added, self._expected = set(), set(), {}


def _same(old: Source, new: Source | None) -> bool:
    return bool(new and old.content == new.content and old.path.resolve() == new.path.resolve())


def _file(module: Any) -> Path | None:
    file = inspect.getattr_static(module, "__file__", None)  # which wakes no lazy module
    return Path(file) if isinstance(file, str) else None


def _packages(names: Collection[str]) -> Iterable[list[str]]:
    """List the imported modules of each outermost package that holds one of these."""
    tops = {name.partition(".")[0] for name in names} - sources.RESERVED - {"__main__"}
    packages: dict[str, list[str]] = defaultdict(list)
    for name in list(sys.modules):
        if (top := name.partition(".")[0]) in tops:
            packages[top].append(name)
    return packages.values()


IMPORTER = _Importer()
