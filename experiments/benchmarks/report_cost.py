"""Measure `hs-coco report` on 10 solvers and 30 functions, as folders and as a CSV table.

Real runs of that size take hours, so the trials are random curves in the real formats. Each has
300 improvements in 100,000 evaluations. It needs Unix.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scaling import usage

from hs_coco.data import naming, records, runs, seal
from hs_coco.data.check import unit_name
from hs_coco.report.table import Table

SOLVERS, FUNCTIONS, DIMENSION = range(10), range(1, 31), 10
BUDGET, IMPROVEMENTS = 100_000, 300
RUNS = 51, 510


def course(rng: np.random.Generator, solver: int) -> np.ndarray:
    spent = np.cumsum(np.geomspace(1, 2500, IMPROVEMENTS) * rng.random(IMPROVEMENTS) // 1 + 1)
    errors = 10 ** (4 - np.cumsum(rng.exponential((5 + solver / 3) / IMPROVEMENTS, IMPROVEMENTS)))
    return np.column_stack([spent, errors])


def write_folders(scratch: Path, trials: int) -> list[Path]:
    rng, instances = np.random.default_rng(1), list(range(1, trials + 1))
    for solver in SOLVERS:
        settings = naming.USUAL | {"solver": f"s{solver}", "parameters": {}, "problems": ""}
        settings |= {"suite": "cec2014", "instances": instances, "budget": None}
        fingerprint, names = records.fingerprint(settings), []
        for function in FUNCTIONS:
            problem = function, DIMENSION, f"f{function}", "all", 0.0, False, BUDGET, ""
            traces = (
                runs.Trace(course(rng, solver), BUDGET, rng.random(DIMENSION)) for _ in instances
            )
            files = {
                runs.PROBLEM: runs.ProblemRecord(*problem).encode(),
                runs.TRIALS: b"".join(runs.encode(t, n, 0.0) for n, t in enumerate(traces, 1)),
            }
            names.append(unit_name(function, DIMENSION))
            (unit := scratch / f"s{solver}" / names[-1]).mkdir(parents=True)
            for name, content in (files | {records.SEAL: seal.make(files, fingerprint)}).items():
                (unit / name).write_bytes(content)
        record = records.encode(
            settings=settings, fingerprint=fingerprint, units=names, description={}
        )
        (unit.parent / records.PROVENANCE).write_bytes(record)
    return [scratch / f"s{solver}" for solver in SOLVERS]


def write_table(scratch: Path, trials: int) -> list[Path]:
    """It has every tenth improvement, and each run's end."""
    rng = np.random.default_rng(1)
    with (path := scratch / "results.csv").open("w") as file:
        file.write("solver,problem,run,evaluations,value\n")
        for solver, function, run in product(SOLVERS, FUNCTIONS, range(trials)):
            rows = course(rng, solver)[::10].tolist()
            for spent, value in [*rows, (BUDGET, rows[-1][1])]:
                file.write(f"s{solver},f{function},{run},{spent:.0f},{value}\n")
    return [path]


def report() -> Table:
    header = "input", "runs", "CPU seconds", "memory in MB"
    table = Table("report", "One report", header, formats={2: ".0f", 3: ",.0f"})
    for kind, write in ("our folders", write_folders), ("a CSV table", write_table):
        for count in RUNS:
            with tempfile.TemporaryDirectory() as scratch:
                names = " ".join(path.name for path in write(Path(scratch), count))
                table.add(kind, count, *usage(scratch, f"report {names}"))
    return table
