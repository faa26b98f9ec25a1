"""Starting and ending a node, its start-up parameters, and the QoS that the nodes share."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.utilities import ok, try_shutdown

from tt_core import TtMotionError
from tt_robot import Robot, load_robot

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Sensor-data QoS that never queues."""


def run_node(create: Callable[[], Node]) -> None:
    """Spin until told to stop. A wrong configuration ends in one line and status 2."""
    rclpy.init()
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            node = create()
            try:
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


def fixed_parameter(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a parameter that is read once, and return its value."""
    descriptor = ParameterDescriptor(description=description, read_only=True)
    return node.declare_parameter(name, default, descriptor).value


def robot_from_parameters(node: Node) -> Robot:
    """The robot that the node's parameters name."""
    return load_robot(
        fixed_parameter(node, "robot", "panda", "panda, fr3, or a URDF or xacro file"),
        srdf=fixed_parameter(node, "srdf", "", "The robot's SRDF"),
        joint_limits=fixed_parameter(node, "joint_limits", "", "Its MoveIt joint_limits.yaml"),
        spheres=fixed_parameter(node, "spheres", "", "Its spheres, from `ttmotion spheres`"),
        group=fixed_parameter(node, "group", "", "The SRDF group, or the tip link, to plan for"),
    )
