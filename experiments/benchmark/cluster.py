"""Check the projection on a real Dask cluster, with a solver that sleeps."""

import asyncio
import gc
import logging
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from benchmark import projection, trial_times
from benchmark.trial_times import BUDGET, TRIALS
from hs_coco.execution import environment
from hs_coco.execution.executor import Resources, execute
from hs_coco.experiment import coco
from hs_coco.experiment.plan import Request, plan
from hs_coco.report.table import Table

STRETCH = 2  # sleeps are this much longer than the trials, so that one machine can host the cluster

SLEEPER = """
import time

def sleeper(fun, lbounds, ubounds, budget):
    time.sleep(SECONDS[len(lbounds), fun(lbounds)])

SECONDS = {}
"""


def dask() -> Table:
    """Give the runner a solver that sleeps as long as hs computes, on a loopback cluster."""
    times = {trial: STRETCH * seconds for trial, seconds in trial_times.recorded("hs").items()}
    # A solver is not told which problem it has, but one value gives that away.
    sleeps: dict[tuple[int, float], float] = {}
    for f, d in {trial[:2] for trial in times}:
        with closing(coco.problems("bbob", f, d, range(1, TRIALS + 1))) as problems:
            sleeps |= {
                (d, float(p(p.lower_bounds))): times[f, d, i] for i, p in enumerate(problems)
            }
    header = "workers", "projected: s", "busy", "measured: s", "busy"
    table = Table("dask", "Dask workers that sleep", header)
    for workers in (64, 128):  # the first is bound by the work, the second by the longest trial
        spans = projection.scheduled("hs", times, workers), _sleep_on_dask(sleeps, workers)
        table.add(workers, *projection.with_shares(times, workers, *spans))
    return table


def _sleep_on_dask(sleeps: dict[tuple[int, float], float], workers: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "sleeper.py")
        file.write_text(SLEEPER.format(sleeps))
        request = Request([f"{file}:sleeper"], budget=BUDGET, restarts=False)
        experiments = plan(request, Path(scratch))
        # Real workers do this side by side, each on its own core. Ours inherit the result.
        environment.describe()
        environment.code_digest()
        with _loopback_cluster(workers, scratch) as address:
            start = time.perf_counter()
            execute(experiments, Resources(scheduler=address))
            return time.perf_counter() - start


@contextmanager
def _loopback_cluster(workers: int, scratch: str) -> Iterator[str]:
    """Fork the workers, so that they share their imports, and keep them quiet while idle."""
    import dask
    import distributed

    dask.config.set(
        {
            "temporary-directory": scratch,
            "distributed.worker.use-file-locking": False,
            "distributed.worker.profile.enabled": False,
            "distributed.worker.memory.monitor-interval": "10s",
            "distributed.admin.tick.interval": "5s",
            "distributed.admin.tick.limit": "60s",
            "distributed.admin.system-monitor.interval": "10s",
        }
    )
    context = multiprocessing.get_context("fork")
    addresses = context.SimpleQueue()

    async def serve(address: str | None) -> None:
        where: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        if address:
            node = distributed.Worker(address, nthreads=1, silence_logs=50, **where)
        else:
            node = distributed.Scheduler(port=0, dashboard=False, **where)
        async with node:
            if not address:
                addresses.put(node.address)
            await node.finished()

    def start(address: str | None) -> Any:
        process = context.Process(target=lambda: asyncio.run(serve(address)), daemon=True)
        process.start()
        return process

    logging.getLogger("distributed").setLevel(logging.ERROR)
    gc.freeze()  # or each worker's collector would copy all that it inherits
    processes = [start(None)]
    try:
        address = addresses.get()
        processes += [start(address) for _ in range(workers)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=300)
        yield address
    finally:
        for process in reversed(processes):
            process.kill()
            process.join()
