"""Trials on all cores. Each has its own seed, so their number changes no result."""

import contextlib
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, TypeVar

import torch
from torch import Tensor

from tt_core.jobs.executors import core_count

T = TypeVar("T")
CORES = core_count()
_inherited: list[Callable[[Any], Any]] = []


def on_all_cores(trial: Callable[[Any], T], cases: Iterable[Any]) -> list[T]:
    """`map`, in forked processes, which inherit `trial` with all the models that it holds."""
    if CORES == 1:
        return list(map(trial, cases))
    _inherited[:] = [trial]
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("fork")) as pool:
        return list(pool.map(_run_inherited, cases))


def _run_inherited(case: Any) -> Any:
    return _inherited[0](case)


@contextlib.contextmanager
def in_threads(cost: Callable[[Tensor], Tensor]) -> Iterator[Callable[[Tensor], Tensor]]:
    """The cost, with each batch shared among the cores. Its work must release the GIL."""
    with ThreadPoolExecutor(CORES) as pool:
        yield lambda points: torch.cat(list(pool.map(cost, points.chunk(CORES))))
