"""Long work on any `concurrent.futures` executor, with progress and a checkpoint."""

import functools
import itertools
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from typing import Any, TypeVar, cast

from tqdm import tqdm

from tt_core.jobs.checkpoint import Checkpoint
from tt_core.support.errors import InputError, TtMotionError

T = TypeVar("T")
WORKER_LOST = "a worker died, or the cluster went away; a checkpoint keeps what was finished"
_IN_FLIGHT = 256  # bounds the memory of a job of any length


def run_jobs(
    work: Callable[[Any], T],
    items: Sequence[Any],
    *,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    keys: Sequence[str] | None = None,
    title: str = "",
) -> Iterator[T]:
    """Yield `map(work, items)` in order, computed on the executor or else in this process.

    A worker unpickles `work` once, so it can keep what is slow to prepare. A checkpoint needs
    results that are bytes: each is stored as it comes, under its key or else its index, and is
    never computed again. With a `title`, work of over a second shows its progress.
    """
    names = list(map(str, range(len(items)))) if keys is None else keys
    missing = [k for k, name in enumerate(names) if checkpoint is None or name not in checkpoint]
    if executor is None:
        arrivals = ((k, work(items[k])) for k in missing)
    else:
        arrivals = _as_they_finish(work, items, missing, executor)
    awaited, early = set(missing), dict[int, T]()
    known = len(items) - len(missing)
    try:
        with tqdm(total=len(items), initial=known, desc=title, disable=not title, delay=1) as bar:
            for k, name in enumerate(names):
                while k in awaited:
                    index, early[index] = next(arrivals)
                    awaited.remove(index)
                    if checkpoint is not None:
                        checkpoint[names[index]] = cast(bytes, early[index])
                    bar.update()
                yield (
                    early.pop(k) if k in early or checkpoint is None else cast(T, checkpoint[name])
                )
    finally:
        arrivals.close()


def _as_they_finish(
    work: Callable[[Any], T], items: Sequence[Any], indices: Sequence[int], executor: Executor
) -> Generator[tuple[int, T], None, None]:
    try:
        pickled = pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"work for an executor must be picklable, like a module's function: {error}"
        ) from None
    waiting, running = iter(indices), dict[Future[T], int]()
    try:
        while True:
            for k in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(_run_pickled, pickled, items[k])] = k
            if not running:
                return
            finished = wait(running, return_when=FIRST_COMPLETED).done
            # Failures come last, so that they lose nothing that was done.
            for future in sorted(finished, key=lambda one: one.exception() is not None):
                yield running.pop(future), future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise TtMotionError(WORKER_LOST) from error
    finally:
        for future in running:
            future.cancel()


def _run_pickled(pickled: bytes, item: Any) -> Any:
    return _unpickled(pickled)(item)


_unpickled = functools.lru_cache(maxsize=2)(pickle.loads)
