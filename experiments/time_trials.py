"""Time every trial of one solver on bbob at 1e5*D, for the projection in benchmark_speed.py.

It takes about an hour on one core. Each time is appended to the file at once, and the same command
resumes; delete the file to start again.
"""

import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # as in a worker

from benchmark import trial_times

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver")
    parser.add_argument("--output", type=Path, help="default: benchmark/trial-seconds/SOLVER.csv")
    arguments = parser.parse_args()
    trial_times.measure(arguments.solver, arguments.output or trial_times.table(arguments.solver))
