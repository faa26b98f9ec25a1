"""Nodes as child processes, and calls to them: what the demo and the tests need."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import rclpy
from rclpy.node import Node

from tt_core import TtMotionError

_EXIT_WAIT_S = 10

_DISCOVERY_S = 0.3


def keep_dds_local() -> None:
    """Call before `rclpy.init`. Nodes of this process and its children then see only each other."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    os.environ.pop("ROS_STATIC_PEERS", None)


def ros_arguments(namespace: str = "", **parameters: Any) -> list[str]:
    """Return the arguments for `node_process` that set a namespace and parameters."""
    words = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    return ["-r", f"__ns:=/{namespace}", *words]


@contextlib.contextmanager
def node_process(module: str, *ros_arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run a node's module for as long as the context lasts."""
    command = [sys.executable, "-m", module, "--ros-args", *ros_arguments]
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(_EXIT_WAIT_S)
            except subprocess.TimeoutExpired:
                process.kill()


def wait_for_service(client: Any, server: subprocess.Popen[bytes], timeout_s: float) -> None:
    """Wait for a service. Raises on a timeout, or as soon as the server's process has ended."""
    deadline = time.monotonic() + timeout_s
    while not client.wait_for_service(timeout_sec=0.2):
        if server.poll() is not None or time.monotonic() > deadline:
            raise TtMotionError(f"{client.srv_name} did not appear")
    # A server that has not yet discovered its client drops the reply, and DDS cannot tell when.
    time.sleep(_DISCOVERY_S)


def call(node: Node, client: Any, request: Any, timeout_s: float) -> Any:
    """Call a service, and spin `node` until the reply can be returned."""
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=timeout_s)
    if not future.done():
        raise TtMotionError(f"{client.srv_name} did not answer within {timeout_s:g} s")
    return future.result()
