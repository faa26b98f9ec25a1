"""Throughput of two workers against one, on local processes and on a local Dask cluster."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np
import torch

from benchmarks.cell_memory import shelf_cell
from benchmarks.table import print_table
from tt_core import CrossOptions, Grid, open_executor, tt_cross
from ttgo_planner import Planner


def slow_function(points: torch.Tensor) -> torch.Tensor:
    """Stands for a simulation: some milliseconds of one core per point."""
    return torch.tensor([sum(np.sin(k * sum(row)) for k in range(4000)) for row in points.tolist()])


def local_cluster(workers: int) -> Any:
    """Dask, bound to this computer alone. Its scheduler serves HTTP even without a dashboard."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@contextlib.contextmanager
def _on_dask(workers: int) -> Iterator[Executor]:
    with (
        local_cluster(workers) as cluster,
        open_executor(scheduler=cluster.scheduler_address) as pool,
    ):
        yield pool


def run(quick: bool) -> None:
    """A small job first lets the workers start."""
    cell, size = shelf_cell(), 60 if quick else 240
    planner, problems = Planner(cell.robot), list(filter(None, map(cell.problem, range(size))))
    jobs: dict[str, Callable[[Executor], object]] = {
        "database": lambda executor: cell.build_database(size, executor),
        "batch planning": lambda executor: planner.plan_batch(
            problems, solutions=3, executor=executor
        ),
        "cross": lambda executor: tt_cross(
            slow_function,
            Grid.uniform([0] * 4, 1, size // 8),
            CrossOptions(max_rank=4, max_sweeps=2, initial_rank=4, rank_step=0, probes=32),
            executor=executor,
        ),
    }
    rows = []
    for place, opened in ("local processes", open_executor), ("Dask", _on_dask):
        seconds: dict[str, list[float]] = {name: [] for name in jobs}
        for workers in 1, 2:
            with opened(workers) as executor:
                cell.build_database(40, executor)
                for name, job in jobs.items():
                    began = time.perf_counter()
                    job(executor)
                    seconds[name].append(time.perf_counter() - began)
        rows += [
            {"job": name, "on": place, "one worker s": one, "two s": two, "ratio": one / two}
            for name, (one, two) in seconds.items()
        ]
    print_table("Throughput, without the workers' start", rows)
