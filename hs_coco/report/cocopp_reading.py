"""Let cocopp read on several cores, with its own code and in its own order."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from hs_coco.report.cocopp_forks import Forks, spare_cores

WORTH_A_CORE = 8  # .info files

Found = dict[tuple[Path, str], list[Any]]  # data sets, by their file and the algorithm's name


@contextmanager
def inputs_side_by_side(pproc: Any) -> Iterator[None]:
    """Stand in for `DataSetList.processIndexFile`, which adds one file's data sets to a list."""
    add_file = pproc.DataSetList.processIndexFile
    ahead: Found = {}

    def read(paths: list[Path], name: str) -> Found:
        found = {}
        for path in paths:
            add_file(data_sets := pproc.DataSetList(), str(path), name)
            found[path, name] = list(data_sets)
        return found

    def read_into(file: Path, paths: list[Path], name: str) -> None:
        file.write_bytes(pickle.dumps(read(paths, name)))

    def read_ahead(paths: list[Path], name: str, cores: int) -> None:
        with tempfile.TemporaryDirectory(dir=".") as scratch:
            with Forks(cores - 1) as forks:
                for k in range(1, cores):
                    forks.submit(read_into, Path(scratch, str(k)), paths[k::cores], name)
                ahead.update(read(paths[::cores], name))
            for file in Path(scratch).iterdir():
                ahead.update(pickle.loads(file.read_bytes()))

    def add(data_sets: Any, file: str, name: str) -> None:
        if (path := Path(file), name) in ahead:
            data_sets.extend(ahead.pop((path, name)))
            return
        add_file(data_sets, file, name)  # the first file sets the testbed, for the forks too
        others = sorted(set(path.parent.glob("*.info")) - {path})
        if (cores := min(spare_cores() + 1, len(others) // WORTH_A_CORE)) > 1:
            read_ahead(others, name, cores)

    with mock.patch.object(pproc.DataSetList, "processIndexFile", add):
        yield


@contextmanager
def reference_aside(pproc: Any, tarball: str | None) -> Iterator[None]:
    """Reading a tarball leaves a pickle beside it, which cocopp takes the next time."""
    load = pproc.get_DataSetList

    def load_when_ready(name: str) -> Any:
        if name == tarball:
            forks.wait()
        return load(name)

    with Forks(1) as forks, mock.patch.object(pproc, "get_DataSetList", load_when_ready):
        if tarball and spare_cores():
            forks.submit(load, tarball)
        yield
