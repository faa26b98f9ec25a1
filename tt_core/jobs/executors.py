"""Executors: processes of this computer, or a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from tt_core.jobs.runner import WORKER_LOST
from tt_core.support.errors import InputError, TtMotionError
from tt_core.support.lazy_imports import use_one_torch_thread

_CONNECTING_S = 10


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0))


@contextlib.contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Open a pool of `workers` processes, by default one per core, or a Dask `scheduler`."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either a number of workers or a scheduler, which has its own")
        with _dask_executor(scheduler) as executor:
            yield executor
        return
    if workers is not None and workers < 1:
        raise InputError(f"need at least one worker, not {workers}")
    context = multiprocessing.get_context("spawn")  # a fork would inherit locks that threads hold
    pool = ProcessPoolExecutor(workers or core_count(), context, _prepare_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'tt_motion[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        with client:
            yield client.get_executor(pure=False)
    except KilledWorker as error:  # Dask gives up on a task that several workers died on
        raise TtMotionError(WORKER_LOST) from error


def _prepare_worker() -> None:
    use_one_torch_thread()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends the pool
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Exit when the parent does, since a worker would wait for ever on a killed parent."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
