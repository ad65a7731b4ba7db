"""The program that cocopp_process.py starts. It works in its current folder."""

import gc
import json
import shutil
import sys
from pathlib import Path
from typing import Any
from unittest import mock

from hs_coco.report.cocopp_forks import Forks, spare_cores
from hs_coco.report.cocopp_process import INPUT, OUTPUT, RESULTS, seed_offline_cache
from hs_coco.report.cocopp_reading import inputs_side_by_side, reference_aside
from hs_coco.report.cocopp_restarts import reseed, simulate_restarts

GARBAGE = 200_000  # objects between collections; Python's default takes a tenth of cocopp's time


def main() -> int:
    gc.disable()  # nothing that an import makes is garbage
    seed_offline_cache(Path("cache"))  # a private one: the user's own cocopp must not see it
    with mock.patch("platformdirs.user_cache_dir", return_value=str(Path("cache").resolve())):
        import cocopp
    from hs_coco.report.cocopp_drawing import Printer

    gc.freeze()
    gc.set_threshold(GARBAGE)
    gc.enable()
    # Only now, and in this thread: on Windows, a pending read of a pipe blocks NumPy's import.
    orders = json.load(sys.stdin)
    labels, full = orders["labels"], orders["full"]
    if not labels:
        return 0

    _seed(cocopp)
    cocopp.toolsstats.drawSP = simulate_restarts
    # Otherwise the output goes to a time-stamped folder.
    cocopp.findfiles.get_output_directory_sub_folder = lambda _: RESULTS
    flags = ["--no-interactive", "-o", OUTPUT, *["--expensive"] * orders["expensive"]]
    if not full:
        flags.append("--no-rld-single-fcts")
        cocopp.genericsettings.isFig = len(labels) == 1
        cocopp.genericsettings.isScatter = False
    copy, usual_names = _copy_reference_data(cocopp, orders["suite"])
    with (
        reference_aside(cocopp.pproc, copy),
        inputs_side_by_side(cocopp.pproc),
        Forks(spare_cores()) as forks,
        Printer(labels, usual_names, full, forks).in_charge(cocopp),
    ):
        if len(labels) == 1:
            _add_ecdf_of_all_functions(cocopp, forks)
        data = cocopp.main([*flags, *(str(Path(INPUT, name)) for name in labels)])
    return 2 if data == 2 else 0


def _seed(cocopp: Any) -> None:
    cocopp.set_seed(1)
    reseed()


def _copy_reference_data(cocopp: Any, suite: str) -> tuple[str | None, dict[str, str]]:
    """cocopp unpacks it beside the tarball, which fails in a read-only installation.

    Return this suite's copy, and the usual name of each copy, which some figures print.
    """
    names, copies, testbeds = {}, {}, cocopp.testbedsettings
    by_suite = {"bbob": testbeds.GECCOBBOBTestbed, "bbob-noisy": testbeds.GECCOBBOBNoisyTestbed}
    for owner, testbed in by_suite.items():
        name = testbed.settings["reference_algorithm_filename"]
        copy = copies[owner] = str(Path(Path(name).name).resolve())
        shutil.copyfile(Path(cocopp.__file__).parent / name, copy)
        testbed.settings["reference_algorithm_filename"], names[copy] = copy, name
    return copies.get(suite), names


def _add_ecdf_of_all_functions(cocopp: Any, forks: Forks) -> None:
    """cocopp draws its best-known figure only together with the slow per-function ones.

    It takes longest of all, so it goes before the scaling figures, which are otherwise the first.
    """
    ecdf, draw_scaling = cocopp.compall.pprldmany, cocopp.ppfigdim.main

    def draw(data_sets: Any, folder: str) -> None:
        with mock.patch.object(cocopp.ppfig, "save_single_functions_html"):  # a page without it
            ecdf.main(data_sets.dictByAlg(), None, folder, "all", plotType=ecdf.PlotType.DIM)

    def draw_both(data_sets: Any, targets: Any, folder: str) -> None:
        forks.submit(draw, data_sets, folder)
        _seed(cocopp)  # as if a fork had done that, on any machine
        draw_scaling(data_sets, targets, folder)

    cocopp.ppfigdim.main = draw_both


if __name__ == "__main__":
    sys.exit(main())
