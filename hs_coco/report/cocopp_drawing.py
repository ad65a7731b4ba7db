"""Save cocopp's figures for it: with the true names, drawn only once, and on several cores."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from hs_coco.report import fonts
from hs_coco.report.cocopp_axes import touch_up
from hs_coco.report.cocopp_forks import Forks
from hs_coco.report.cocopp_process import FIGURE_DONE

SIDES = ("left", "bottom", "right", "top")


class Printer:
    def __init__(
        self, labels: Mapping[str, str], paths: Mapping[str, str], pdf: bool, forks: Forks
    ) -> None:
        self._labels, self._texts = labels, {**labels, **paths}
        self._pattern = re.compile("|".join(map(re.escape, self._texts)))
        self._formats = {"svg": {"Date": None}} | ({"pdf": {"CreationDate": None}} if pdf else {})
        self._layout: dict[str, Any] | None = None
        self._margins: dict[str, float] = {}
        self._kinds: set[str] = set()
        self._forks = forks

    @contextmanager
    def in_charge(self, cocopp: Any) -> Iterator[None]:
        settings = cocopp.genericsettings
        settings.figure_file_formats = ["svg"]  # one call for each figure
        settings.len_of_names_in_pprldmany_legend = 99
        if 1 < len(self._labels) <= 12:  # there is room for names that a small copy still shows
            settings.minmax_algorithm_fontsize = [9, 18]
        cocopp.compall.ppfigs.legend_text_max_len = None
        pyplot.rcParams.update(fonts.settings(self._labels.values()))
        pyplot.rcParams["axes.titley"] = 1.0  # spares the search for a free place
        hooks = mock.patch.multiple(
            pyplot, savefig=self._save, tight_layout=self._tighten, rcdefaults=lambda: None
        )
        with hooks, fonts.quietly():
            yield

    def _tighten(self, **options: Any) -> None:
        self._layout = options

    def _save(self, name: str, **options: Any) -> None:
        path, layout, self._layout = Path(name), self._layout, None
        path.touch()  # cocopp's pages show the figures that exist
        job, kind = (pyplot.gcf(), path, layout, options["bbox_inches"]), _kind(path)
        # The first of each kind is drawn here, which fills matplotlib's caches for the forks.
        if kind in self._kinds:
            self._forks.submit(self._print, *job)
        else:
            self._kinds.add(kind)
            self._print(*job)
        try:
            print(FIGURE_DONE)
        except OSError:  # which cocopp would swallow
            sys.exit("nobody waits for the report")

    def _print(self, figure: Figure, path: Path, layout: dict[str, Any] | None, box: Any) -> None:
        right, kind = self._rename(figure), _kind(path)
        if kind == "pprldmany" and right > figure.get_figwidth():
            box = Bbox.from_bounds(0, 0, right, figure.get_figheight())
        touch_up(figure.gca(), kind)
        # All of Figure 1 has the same margins, unless a tick has two digits.
        usual = kind == "ppfigdim" and figure.gca().get_ylim()[1] < 1e10
        if usual and self._margins:
            figure.subplots_adjust(**self._margins)
        elif layout is not None:
            figure.tight_layout(**layout)
            figure.set_layout_engine(None)  # or saving would draw it once more
            if usual:
                self._margins = {side: getattr(figure.subplotpars, side) for side in SIDES}
        for suffix, metadata in self._formats.items():
            figure.savefig(path.with_suffix(f".{suffix}"), bbox_inches=box, metadata=metadata)

    def _rename(self, figure: Figure) -> float:
        """Put the names in place of their stand-ins, and say how many inches they reach."""
        axes, right = figure.gca(), 0.0
        legend = axes.get_legend()
        texts = *axes.texts, axes.xaxis.label, axes.yaxis.label, *(legend.texts if legend else ())
        for text in texts:
            found = text.get_text()
            if self._pattern.search(found):
                text.set_text(self._pattern.sub(lambda match: self._texts[match[0]], found))
            if any(name in found for name in self._labels):
                text.set_parse_math(False)
                extent = text.get_window_extent()
                right = max(right, (extent.x1 + 0.05 * extent.width) / figure.dpi + 0.05)
        return right


def _kind(path: Path) -> str:
    return re.split(r"[_.]", path.name)[0]
