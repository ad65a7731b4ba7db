"""Run the commands of docs/papers.md, and copy their tables to docs/results. Runs resume."""

import argparse
import csv
import re
from pathlib import Path

from hs_coco.cli import main

RESULTS = Path(__file__).parents[2] / "docs/results"
ZHAO = "--solvers ahsde,hs,ihs,sghs,ighs"
# By the prefix of its files: the arguments of `hs-coco reproduce`, and the tables to keep.
PUBLISHED = {
    "elabd": ("elabd2010", "ert loss summary"),
    "qin": ("qin2011", "errors tests"),
    "binol": ("binol2018", "rmse standings exact efficiency"),
    "chakraborty": (
        "chakraborty2009 --functions 1-11,13",
        "values tests speed constrained stopping variance impossible",
    ),
    "chakraborty-radar": ("chakraborty2009 --functions 12", "values tests"),
    "chakraborty-de": (
        "chakraborty2009 --functions 1 --dimensions 20 --runs 6 --solvers de,de-compiled",
        "values",
    ),
    "zhao-10d": (f"zhao2020 --dimensions 10 {ZHAO}", "errors tests wins"),
    "zhao-50d": (f"zhao2020 --dimensions 50 {ZHAO}", "errors means tests wins"),
    "zhao-cmaes": ("zhao2020 --dimensions 50 --solvers cmaes-compiled --runs 10", "means"),
    "zhao-table1": ("zhao2020-table1", "errors best"),
    "zhao-figure1": ("zhao2020-figure1", "errors trend"),
    "zhao-traces": ("zhao2020-traces", "courses"),
}


def publish(prefix: str, output: Path, flags: list[str]) -> None:
    command, tables = PUBLISHED[prefix]
    name, runs = command.split()[0], re.search(r"--runs (\d+)", command)
    if status := main(["reproduce", *command.split(), "--output", str(output), *flags]):
        raise SystemExit(status)
    folder = output / (f"{name}-r{runs[1]}-results" if runs else f"{name}-results")
    for table in tables.split():
        rows = csv.reader((folder / f"{table}.csv").read_text("utf-8").splitlines())
        with (RESULTS / f"{prefix}-{table}.csv").open("w", encoding="utf-8", newline="") as file:
            digits = 9 if table == "constrained" else 5
            csv.writer(file, lineterminator="\n").writerows(
                [shortened(cell, digits) for cell in row] for row in rows
            )


def shortened(cell: str, digits: int) -> str:
    return f"{float(cell):.{digits}g}" if re.fullmatch(r"-?\d+\.\d+(e.*)?", cell) else cell


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `reproduce`.")
    parser.add_argument("--only", nargs="+", choices=PUBLISHED, default=PUBLISHED)
    parser.add_argument("--output", type=Path, default=Path("exdata"))
    given, flags = parser.parse_known_args()
    RESULTS.mkdir(exist_ok=True)
    for prefix in given.only:
        publish(prefix, given.output, flags)
