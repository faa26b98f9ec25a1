"""Starting and ending a node."""

import contextlib
import signal
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.utilities import ok, try_shutdown

from tt_core import InputError, TtMotionError
from tt_ros.runtime.overrides import Overrides


class GracefulShutdownNode(Node, ABC):
    """A node that keeps spinning after SIGINT or SIGTERM, for as long as it needs."""

    @abstractmethod
    def ready_to_shut_down(self) -> bool:
        """Whether the node may end now. It is polled once a signal has come."""


def run_node(create: Callable[[], Node]) -> None:
    """Spin until told to stop. A wrong configuration ends in one line and status 2."""
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            overrides = _init()
            node = create()
            try:
                overrides.refuse_misspellings(node)
                if isinstance(node, GracefulShutdownNode):
                    _spin_until_ready_to_shut_down(node)
                else:
                    rclpy.spin(node)
            finally:
                node.destroy_node()
    except (TtMotionError, ParameterException) as error:
        print(f"cannot start: {error}", file=sys.stderr)
        sys.exit(2)
    except RuntimeError:
        if ok():  # otherwise a signal ended the context in the middle of a call into it
            raise
    finally:
        try_shutdown()


def _init() -> Overrides:
    overrides = Overrides(sys.argv)
    try:
        rclpy.init(args=overrides.arguments)
    except RuntimeError as error:
        raise InputError(" ".join(str(error).split())) from error
    return overrides


def _spin_until_ready_to_shut_down(node: GracefulShutdownNode) -> None:
    """Spin, and after a signal go on until the node is ready: it may have an arm to stop."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, _: signals.append(number))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not (signals and node.ready_to_shut_down()):
        executor.spin_once(timeout_sec=0.1)
