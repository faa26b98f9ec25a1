"""The goal manager's `StateSource`, fed by the node's subscriptions."""

import math
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.time import Time
from tt_motion.msg import SegmentStatus

from tt_robot import Robot, Scene
from tt_robot.geometry.arrays import Floats
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.inputs.live_scene import LiveScene
from tt_ros.runtime.polling import PolledSubscription
from tt_ros.runtime.topics import NEWEST
from ttmpc_controller import Outcome
from ttmpc_controller.ros.command_listener import CommandListener
from ttmpc_controller.ros.driver import Driver
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.receiver import ReceiverStatus

_NON_FINITE_HOLD_S = 0.5


class TopicStateSource:
    """Joint states, scenes, and the state of the controller that `commands` go to."""

    def __init__(self, node: Node, robot: Robot, commands: Publisher, driver: Driver) -> None:
        self._node, self._robot, self._commands, self._driver = node, robot, commands, driver
        self._joint_states = JointStateListener(node, robot, is_read_often=True)
        self._listener = CommandListener(node, commands)
        self.live_scene = LiveScene(node, robot)
        self._status_topic = f"{commands.topic_name.rpartition('/')[0]}/status"
        self._statuses = PolledSubscription(node, SegmentStatus, self._status_topic, NEWEST)
        self._status: ReceiverStatus | None = None

    @property
    def has_receiver_status(self) -> bool:
        """Whether the commands go to a `tt_motion/SegmentController`."""
        return self._status is not None

    def arm_state(self) -> tuple[int, Floats, ReceiverStatus | None]:
        """Return the newest joint states, and the status of a controller that reports one."""
        newest = self._joint_states.newest()
        if fault := self._driver.fault:
            raise NotReadyError(Outcome.REFLEX, fault)
        if joint := self._joint_states.non_finite(_NON_FINITE_HOLD_S):
            raise NotReadyError(Outcome.NON_FINITE, f"the position of {joint} is not finite")
        if newest is None:
            cause = (
                f"no joint states have come for all planned joints on {self._joint_states.topic}"
            )
            raise NotReadyError(Outcome.JOINT_STATES_STALE, cause, may_pass=True)
        if self._driver.is_controller_inactive or not self._listener.is_present:
            cause = f"no controller listens on {self._commands.topic_name}"
            raise NotReadyError(Outcome.TRACKING_ERROR, cause, may_pass=True)
        return *newest, self._receiver_status()

    def held_joints(self) -> dict[str, float]:
        """The positions of the joints that are not planned."""
        return self._joint_states.positions(max_age_s=-math.inf)

    def scenes(self) -> tuple[Scene, Scene]:
        """Return the known and the perceived scene."""
        return self.live_scene.known(), self.live_scene.perceived()

    def _receiver_status(self) -> ReceiverStatus | None:
        if message := self._statuses.take_newest():
            self._status = self._read_status(message)
        elif not self._node.count_publishers(self._status_topic):
            self._status = None
        elif self._status is None:
            cause = f"no controller listens yet, since none has reported on {self._status_topic}"
            raise NotReadyError(Outcome.TRACKING_ERROR, cause, may_pass=True)
        return self._status

    def _read_status(self, message: Any) -> ReceiverStatus:
        if sorted(message.joint_names) != sorted(self._robot.joint_names):
            moved, planned = (", ".join(one.joint_names) for one in (message, self._robot))
            cause = f"the arm's controller moves {moved}, and the planned joints are {planned}"
            raise NotReadyError(Outcome.BAD_INPUT, cause)
        order = [message.joint_names.index(name) for name in self._robot.joint_names]
        stamps = message.header.stamp, message.time, message.accepted, message.refused
        stamp_ns, time_ns, accepted_ns, refused_ns = (Time.from_msg(s).nanoseconds for s in stamps)
        return ReceiverStatus(
            stamp_ns,
            np.array(message.commanded)[order],
            np.array(message.measured)[order],
            time_ns,
            message.is_moving,
            accepted_ns,
            refused_ns,
            message.refusal,
            message.latency,
        )
