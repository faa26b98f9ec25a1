"""The newest position of each joint, from one or several publishers."""

import math

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import JointState

from tt_robot import Robot


class JointStateListener:
    """Subscribes to `joint_states`, best effort, which matches publishers of either reliability."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._clock, self._robot = node.get_clock(), robot
        self._latest: dict[str, tuple[float, int]] = {}
        node.create_subscription(JointState, "joint_states", self._receive, qos_profile_sensor_data)

    def positions(self, max_age_s: float) -> dict[str, float]:
        """Planned joints only while fresh. Others, such as fingers, are often published rarely."""
        oldest_ns = self._clock.now().nanoseconds - max_age_s * 1e9
        return {
            name: position
            for name, (position, stamp_ns) in self._latest.items()
            if stamp_ns >= oldest_ns or name not in self._robot.joint_names
        }

    def _receive(self, state: JointState) -> None:
        if len(state.name) != len(state.position):
            return
        stamp_ns = Time.from_msg(state.header.stamp).nanoseconds or self._clock.now().nanoseconds
        for name, position in zip(state.name, state.position, strict=True):
            if name in self._robot.joints and math.isfinite(position):
                self._latest[name] = position, stamp_ns
