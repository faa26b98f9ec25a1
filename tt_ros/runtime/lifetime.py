"""Starting and ending a node."""

import os
import signal
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown

from tt_core import InputError, TtMotionError
from tt_ros.runtime.overrides import Overrides

_SPIN_TIMEOUT_S = 0.1
_START_UP_GRACE_S = 3  # a node that is still compiling after that has nothing to put in order


class GracefulShutdownNode(Node, ABC):
    """A node that keeps spinning after SIGINT or SIGTERM, for as long as it needs."""

    @abstractmethod
    def ready_to_shut_down(self) -> bool:
        """Whether the node may end now. It is polled once a signal has come."""


def run_node(create: Callable[[], Node]) -> None:
    """Spin until SIGINT or SIGTERM. A wrong configuration ends in one line and status 2.

    A signal only sets a flag. A `KeyboardInterrupt` could be raised while rclpy's C++ builds a
    message's Python object, and would come out of it as a `RuntimeError` about a call argument.
    """
    signals: list[int] = []
    node: Node | None = None

    def note(number: int, _: object) -> None:
        if node is None and not signals:
            signal.alarm(_START_UP_GRACE_S)
        signals.append(number)

    signal.signal(signal.SIGALRM, lambda *_: os._exit(0))
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, note)
    try:
        overrides = _init()
        node = create()
        signal.alarm(0)
        overrides.refuse_misspellings(node)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not (signals and _may_end(node)):
            executor.spin_once(timeout_sec=_SPIN_TIMEOUT_S)
    except (TtMotionError, ParameterException) as error:
        print(f"cannot start: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        if node is not None:
            node.destroy_node()
        try_shutdown()
        for number in signal.SIGINT, signal.SIGTERM:  # Python's exit would restore the default
            signal.signal(number, signal.SIG_IGN)


def log_once_spinning(node: Node, message: str) -> None:
    """Log that a node is ready. Until it spins, `run_node` may still refuse its parameters."""
    node.create_guard_condition(lambda: node.get_logger().info(message)).trigger()


def _init() -> Overrides:
    overrides = Overrides(sys.argv)
    try:
        rclpy.init(args=overrides.arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(" ".join(str(error).split())) from error
    return overrides


def _may_end(node: Node) -> bool:
    return not isinstance(node, GracefulShutdownNode) or node.ready_to_shut_down()
