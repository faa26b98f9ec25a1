"""A thread for long work, so that a node's other callbacks go on meanwhile."""

import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rclpy.node import Node
from rclpy.task import Future

T = TypeVar("T")


class Worker:
    """Runs one function at a time for the coroutines of a node."""

    def __init__(self, node: Node) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._finished: list[Future] = []
        self._wake = node.create_guard_condition(self._resume)

    async def run(self, work: Callable[[], T]) -> T:
        """Return what `work` returns. It must touch nothing that the node's callbacks change."""
        done, result = Future(), self._thread.submit(work)
        result.add_done_callback(lambda _: self._announce(done))
        await done
        return result.result()

    def close(self) -> None:
        """Wait for the work in hand, and drop the rest."""
        self._thread.shutdown(cancel_futures=True)

    def _announce(self, done: Future) -> None:
        self._finished.append(done)
        with contextlib.suppress(RuntimeError):  # the node may be ending
            self._wake.trigger()

    def _resume(self) -> None:
        while self._finished:
            self._finished.pop().set_result(None)
