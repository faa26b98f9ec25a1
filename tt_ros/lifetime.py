"""Starting and ending a node, its start-up parameters, and the QoS that the nodes share."""

import contextlib
import functools
import signal
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.utilities import ok, try_shutdown

from tt_core import TtMotionError
from tt_robot import Robot, load_robot
from tt_robot.variants import from_description, with_prefix

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Sensor-data QoS that never queues."""


class SafelyEnding(Node, ABC):
    """A node that keeps spinning after SIGINT or SIGTERM, for as long as it needs."""

    @abstractmethod
    def may_end(self) -> bool:
        """Asked again and again once a signal has come."""


def run_node(create: Callable[[], Node]) -> None:
    """Spin until told to stop. A wrong configuration ends in one line and status 2."""
    rclpy.init()
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            node = create()
            try:
                _spin_to_a_safe_end(node) if isinstance(node, SafelyEnding) else rclpy.spin(node)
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


def _spin_to_a_safe_end(node: SafelyEnding) -> None:
    """A signal must not end the context while the node still has an arm to stop."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, _: signals.append(number))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not (signals and node.may_end()):
        executor.spin_once(timeout_sec=0.1)


def fixed_parameter(
    node: Node, name: str, default: Any, description: str, bounds: tuple[Any, Any] | None = None
) -> Any:
    """Declare a parameter that is read once, and return its value."""
    descriptor = ParameterDescriptor(description=description, read_only=True)
    if bounds and isinstance(default, float):
        low, high = map(float, bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif bounds:
        descriptor.integer_range = [IntegerRange(from_value=bounds[0], to_value=bounds[1])]
    return node.declare_parameter(name, default, descriptor).value


def robot_from_parameters(node: Node) -> Robot:
    """The robot that the node's parameters name."""
    value = functools.partial(fixed_parameter, node)
    name = value("robot", "panda", "panda, fr3, or a URDF or xacro file")
    prefix = value("prefix", "", "In place of a built-in robot's own, such as left_fr3_")
    urdf = value("robot_description", "", "A URDF, in place of the robot's own")
    semantics = value("robot_description_semantic", "", "The SRDF of robot_description")
    files = {
        "srdf": value("srdf", "", "The robot's SRDF"),
        "joint_limits": value("joint_limits", "", "Its MoveIt joint_limits.yaml"),
        "spheres": value("spheres", "", "Its spheres, from `ttmotion spheres`"),
        "group": value("group", "", "The SRDF group, or the tip link, to plan for"),
    }
    robot = load_robot(name) if urdf else load_robot(name, **files)
    robot = with_prefix(robot, prefix) if prefix else robot
    return from_description(urdf, semantics, robot, **files) if urdf else robot
