"""Measure what our solvers cost beyond the objective. Run it on an idle machine.

Needs the `benchmark` extra, and `cluster` for the part `dask`. Times for an evaluation are in
microseconds; each is the best of some repeats, with all contenders taking turns so that they share
the machine's moods.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # as in a worker

from benchmark import cluster, overhead, projection, scaling

PARTS = {
    "suite": overhead.suite,
    "peers": overhead.peers,
    "variants": overhead.variants,
    "plus": overhead.plus,
    "workers": scaling.workers,
    "memory": scaling.memory,
    "startup": scaling.startup,
    "projection": lambda: projection.table("hs"),
    "projection-plus": lambda: projection.table("hs-plus"),
}
ON_REQUEST = {"dask": cluster.dask}  # minutes, and some GB

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS | ON_REQUEST, default=list(PARTS))
    for name in parser.parse_args().only:
        print((PARTS | ON_REQUEST)[name]().text(), flush=True)
