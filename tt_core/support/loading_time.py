"""A clock that stands still while code or a robot's own model is loaded.

Loading happens once, on first need. It belongs neither to a query's time nor to its time limit.
"""

import contextlib
import threading
import time
from collections.abc import Iterator


class _ThreadState(threading.local):
    loading_s = 0.0


_state = _ThreadState()


def work_time_s() -> float:
    """Return the seconds of `time.perf_counter`, less those that this thread spent loading."""
    return time.perf_counter() - _state.loading_s


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """Leave the enclosed work out of `work_time_s`. It may be nested."""
    began_s = work_time_s()
    try:
        yield
    finally:
        _state.loading_s = time.perf_counter() - began_s
