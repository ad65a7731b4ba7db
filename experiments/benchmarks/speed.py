"""Measure the tables of time and memory, and write them to docs/results and into the manual.

Run it on an idle machine with Linux. It needs the `benchmark` extra.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # as in a worker

import overhead
import report_cost
import scaling
from publish import publish, save

PARTS = {
    "suite": overhead.suite,
    "peers": overhead.peers,
    "own": overhead.own,
    "variants": overhead.variants,
    "plus": overhead.plus,
    "constraints": overhead.constraints,
    "commands": scaling.commands,
    "workers": scaling.workers,
    "memory": scaling.memory,
    "cocopp": scaling.cocopp,
    "report": report_cost.report,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--skip", nargs="+", choices=PARTS, default=[])
    given = parser.parse_args()
    for name in given.only:
        if name not in given.skip:
            table = PARTS[name]()
            print(table.text(), flush=True)
            save(f"speed-{name}", [table.header, *table.cells()])
            publish()
