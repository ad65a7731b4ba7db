"""Turn what the user names into checked data sets, leaving the originals alone."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hs_coco.data import records
from hs_coco.data.check import Checked, check
from hs_coco.data.files import find, plain_label
from hs_coco.errors import Failure, UsageError
from hs_coco.report import online
from hs_coco.report.unpack import unpack


@contextmanager
def opened(names: Sequence[str]) -> Iterator[dict[str, Checked]]:
    """Yield the data sets by label. Labels are distinct, and safe in paths, HTML and LaTeX."""
    paths = {locate(name): name for name in names}
    inputs: dict[str, Checked] = {}
    with tempfile.TemporaryDirectory(prefix="hs-coco-") as scratch:
        for index, (path, name) in enumerate(paths.items()):
            folder = path
            if not path.is_dir():
                folder = Path(scratch) / str(index)
                folder.mkdir()
                unpack(path, folder)
            stem = re.sub(r"(?i)\.(tgz|tar\.gz|tar|zip)$", "", path.name)
            label = base = plain_label(stem)
            for number in range(2, len(inputs) + 2):
                if label.lower() in map(str.lower, inputs):
                    label = f"{base}-{number}"
            try:
                inputs[label] = check(_experiment(folder))
            except Failure as error:
                raise type(error)(str(error).replace(str(folder), name)) from None
        yield inputs


def locate(name: str) -> Path:
    path = (
        Path(name) if Path(name).exists() or not name.startswith("~/") else Path.home() / name[2:]
    )
    if name and path.exists():
        return path.resolve()
    if online.is_archived_name(name):
        return online.fetch(name)
    raise UsageError(
        f"there is no folder or file {name!r}; names in the COCO archive look like bbob/2009/BIPOP"
    )


def _experiment(folder: Path) -> Path:
    """Step down to our own folder, if that is all there is: an archive wraps it in another."""
    ours = [path.parent for path in find(folder, records.PROVENANCE)]
    if len(ours) > 1 and folder not in ours:
        listed = ", ".join(str(path) for path in ours)
        raise UsageError(f"{folder} holds several experiments; name them instead: {listed}")
    if ours and all(ours[0] in path.parents for path in find(folder, "*.info")):
        return ours[0]
    return folder
