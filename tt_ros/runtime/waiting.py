"""Waiting with a time limit inside a coroutine, while the node's executor goes on."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.client import Client
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.task import Future

from tt_core import TtMotionError

_POLL_PERIOD_S = 0.02


async def until(node: Node, probe: Callable[[], object], timeout_s: float, what: str) -> None:
    """Return once `probe` is true. After the time limit, raise an error that names `what`."""
    over, deadline_s = Future(), time.monotonic() + timeout_s

    def poll() -> None:
        if not over.done() and ((is_true := probe()) or time.monotonic() > deadline_s):
            over.set_result(bool(is_true))

    timer = node.create_timer(_POLL_PERIOD_S, poll, ReentrantCallbackGroup(), Clock())
    try:
        if not await over:
            raise TtMotionError(f"gave up waiting for {what} after {timeout_s:g} s")
    finally:
        node.destroy_timer(timer)


async def result_of(node: Node, future: Future, timeout_s: float, what: str) -> Any:
    """Return the future's result."""
    await until(node, future.done, timeout_s, what)
    return future.result()


async def call_async(node: Node, client: Client, request: Any, timeout_s: float) -> Any:
    """Return a service's reply."""
    await until(node, client.service_is_ready, timeout_s, client.srv_name)
    future = client.call_async(request)
    try:
        return await result_of(node, future, timeout_s, client.srv_name)
    finally:
        client.remove_pending_request(future)
