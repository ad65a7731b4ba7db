"""Find what cocopp made, and mend its pages, which link to all that it could have made."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

FOLDER = "cocopp"

# The files' pattern, a title and a caption.
SECTIONS = (
    (
        r"pprldmany_(all|\d+D_(noiseless|nz)all)",
        "Runtime profiles",
        "The share of (function, target) pairs reached, against log10 of evaluations / dimension. "
        "Right of a cross, runs are extended by simulated restarts.",
    ),
    (r"pprldmany_\d+D_(?!\w*all$)\w+", "Runtime profiles by function group", "As above."),
    (
        r"ppfigdim_f\d+",
        "Figure 1: ERT against dimension",
        "log10 of ERT / dimension, for each function and several targets.",
    ),
    (r"ppfigs_f\d+", "ERT against dimension", "log10 of ERT / dimension, at the final target."),
    (
        r"pp(rl|fv)distr_\w+",
        "Figure 2: ECDFs of run length and of Δf",
        "For all functions and each group: the share of trials that reached a target, against "
        "evaluations / dimension, and against the best Δf.",
    ),
    (
        r"pplogloss_\w+",
        "Figure 3: ERT loss ratios",
        "ERT divided by that of the best algorithm of 2009, against the budget.",
    ),
)
PAGES = {
    "pplogloss.html": "Table 2, ERT loss ratios (cocopp)",
    "pptable.html": "ERT beside the best algorithm of 2009 (cocopp)",
    "pptables.html": "Comparison tables (cocopp)",
    "index1.html": "All of cocopp's pages",
    "index.html": "All of cocopp's pages",
}


class Section(NamedTuple):
    title: str
    text: str
    files: list[str]


def sections(report: Path) -> list[Section]:
    def order(stem: str) -> tuple[bool, list[int], str, bool]:
        numbers = [int(number) for number in re.findall(r"\d+", stem)]
        return not stem.endswith("all"), numbers, stem.partition("_")[2], stem.startswith("ppfv")

    stems = sorted((path.stem for path in (report / FOLDER).glob("*.svg")), key=order)
    found = [
        Section(title, text, [f"{FOLDER}/{stem}.svg" for stem in stems if re.fullmatch(name, stem)])
        for name, title, text in SECTIONS
    ]
    return [section for section in found if section.files]


def pages(report: Path) -> list[tuple[str, str]]:
    return [(text, f"{FOLDER}/{n}") for n, text in PAGES.items() if (report / FOLDER / n).exists()]


def mend_pages(folder: Path) -> None:
    """Drop images and links whose file does not exist, and anything fetched from elsewhere."""
    for file in list(folder.glob("pprldflex*")):  # a script builds this page's links, unchecked
        file.unlink()
    for page in folder.rglob("*.html"):

        def mend(tag: re.Match[str], base: Path = page.parent) -> str:
            target = re.search(r"""(?i)\b(?:src|href)\s*=\s*["']?([^"'#> ]*)""", tag[0])
            if not target or (base / unquote(target[1])).exists():
                return tag[0]
            is_link = tag[1].lower() == "a"
            return (
                tag[0]
                if is_link and "://" in target[1]
                else f"<{tag[1]}>" * (tag[1].lower() != "img")
            )

        text = page.read_text("utf-8", "replace")
        page.write_text(re.sub(r"(?i)<(a|img|script|link)\s[^>]*>", mend, text), "utf-8")
