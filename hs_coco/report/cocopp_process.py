"""Run cocopp in a process of its own, since it keeps its options in globals.

Every workaround for cocopp's habits is here, or in clean.py.
"""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest import mock

from hs_coco.errors import Failure
from hs_coco.report import online

ARCHIVES = "bbob bbob-noisy bbob-biobj bbob-largescale bbob-mixint bbob-constrained bbob-boxed test"
OUTPUT = "output"
LEGEND_ROOM, INCHES_PER_LETTER = 8, 0.13  # beside an ECDF


def run_cocopp(scratch: Path, labels: Sequence[str], full: bool) -> Path:
    """Post-process the folders `scratch/input/LABEL`, and return the folder of results."""
    command = [sys.executable, "-P", "-m", __name__, "full" if full else "quick", *labels]
    roots = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(roots), "MPLBACKEND": "Agg"}
    with (scratch / "cocopp.log").open("w+", errors="replace") as log:
        # It ends when its input closes, which happens even if we are killed.
        with subprocess.Popen(
            command, cwd=scratch, env=environment, stdin=subprocess.PIPE, stdout=log, stderr=log
        ) as process:
            status = process.wait()
        if status:
            log.seek(0)
            last = log.read().strip().rpartition("\n")[2]
            raise Failure(f"cocopp failed with status {status}: {last}")
    return scratch / OUTPUT


def seed_offline_cache(cache: Path) -> None:
    """Without these files, importing cocopp goes online, with no time-out."""
    for name in ["", *ARCHIVES.split()]:
        (cache / "das/da" / name).mkdir(parents=True, exist_ok=True)
        url = f"{online.URL}/{name}".rstrip("/")
        (cache / "das/da" / name / online.INDEX).write_text(repr([("_url_", url)]))


def _main(full: bool, labels: Sequence[str]) -> int:
    seed_offline_cache(Path("cache"))  # a private one: the user's own cocopp must not see it
    with mock.patch("platformdirs.user_cache_dir", return_value=str(Path("cache").resolve())):
        import cocopp

    _copy_reference_data(cocopp)
    cocopp.set_seed(1)
    # Today's matplotlib would label the minor ticks on top of Figure 1's dimensions.
    cocopp.rungeneric.matplotlib.rcParams["xtick.minor.bottom"] = False
    if len(labels) > 1:
        _show_whole_names(cocopp, max(LEGEND_ROOM + 1, *map(len, labels)))
    # Otherwise the output goes to a time-stamped folder.
    cocopp.findfiles.get_output_directory_sub_folder = lambda _: "results"
    flags = ["--no-interactive", "-o", OUTPUT]
    if not full:
        flags.append("--no-rld-single-fcts")
        cocopp.genericsettings.figure_file_formats = ["svg"]
        cocopp.genericsettings.isFig = len(labels) == 1
        cocopp.genericsettings.isScatter = False
    data = cocopp.main([*flags, *(str(Path("input", label)) for label in labels)])
    if data == 2:
        return 2
    if len(labels) == 1:
        _draw_ecdf_of_all_functions(cocopp, data)
    return 0


def _copy_reference_data(cocopp: Any) -> None:
    """cocopp unpacks it beside the tarball, which fails in a read-only installation."""
    testbeds = cocopp.testbedsettings
    for testbed in testbeds.GECCOBBOBTestbed, testbeds.GECCOBBOBNoisyTestbed:
        original = Path(cocopp.__file__).parent / testbed.settings["reference_algorithm_filename"]
        shutil.copyfile(original, original.name)
        testbed.settings["reference_algorithm_filename"] = str(Path(original.name).resolve())


def _show_whole_names(cocopp: Any, letters: int) -> None:
    """cocopp cuts off the end of a name, which is all that tells two settings of a solver apart."""
    from matplotlib.transforms import Bbox

    cocopp.genericsettings.len_of_names_in_pprldmany_legend = letters
    cocopp.compall.ppfigs.legend_text_max_len = None
    width, height = cocopp.genericsettings.figsize
    wider = Bbox.from_bounds(0, 0, width + INCHES_PER_LETTER * (letters - LEGEND_ROOM), height)
    save = cocopp.ppfig.save_figure

    def save_wider(name: str, *args: Any, **options: Any) -> None:
        if Path(name).name.startswith("pprldmany"):
            options["bbox_inches"] = wider
        save(name, *args, **options)

    cocopp.ppfig.save_figure = save_wider


def _draw_ecdf_of_all_functions(cocopp: Any, data: Any) -> None:
    """cocopp draws its best-known figure only together with the slow per-function ones."""
    settings, ecdf = cocopp.genericsettings, cocopp.compall.pprldmany
    for group, style in ("axes", "axes"), ("xtick", "tick"), ("ytick", "tick"), ("font", "font"):
        ecdf.plt.rc(group, **getattr(settings, f"rc{style}"))
    folder = str(Path(OUTPUT, "results"))
    ecdf.main(data, None, folder, "all", plotType=ecdf.PlotType.DIM, settings=settings)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.exit(_main(sys.argv[1] == "full", sys.argv[2:]))
