"""A simulated arm that takes trajectories and velocities as ros2_control's controllers do."""

import heapq
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from tt_motion.msg import SegmentStatus

from tt_core import InputError
from tt_robot.model.fingers import finger_joint
from tt_ros.messages.trajectories import waypoint_states
from tt_ros.runtime.lifetime import run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from tt_ros.runtime.topics import LATCHED, STATUS_TOPIC, TRAJECTORY_TOPIC, VELOCITY_TOPIC
from tt_ros.simulation.arm_model import ArmModel
from tt_ros.simulation.gripper import SimGripper

_QUEUE = 1000


class SimArm(Node):
    """Publishes `joint_states`, and on `~/reflex` the limit that a command broke, if any."""

    def __init__(self) -> None:
        super().__init__("tt_sim_arm")
        robot = self._robot = robot_from_parameters(self)
        start = fixed_parameter(self, "start", robot.rest.tolist(), "The planned joints' positions")
        latency_s = fixed_parameter(self, "latency", 0.004, "Seconds until a command acts", (0, 1))
        rate_hz = fixed_parameter(self, "rate", 100.0, "Joint states per second", (1, 1000))
        ramps = fixed_parameter(
            self, "ramp_velocity", False, "Smooth steps in velocity, which franka_ros2 does not"
        )
        controller = fixed_parameter(
            self, "controller", "segment", "Which one takes trajectories: segment or stock"
        )
        if controller not in ("segment", "stock"):
            raise InputError(f"controller must be segment or stock, not {controller!r}")
        q, splices = robot.kinematics().as_rows(start)[0][0], controller == "segment"
        self._arm = ArmModel(robot, q, self.get_clock().now().nanoseconds, ramps, splices)
        self._latency_ns = round(1e9 * latency_s)
        self._pending: list[tuple[int, int, Callable[[], None]]] = []
        self._arrivals, self._reported = itertools.count(), ""

        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._statuses = self.create_publisher(SegmentStatus, STATUS_TOPIC, 1) if splices else None
        self._reflexes = self.create_publisher(String, "~/reflex", LATCHED)
        self._reflexes.publish(String())
        self._inputs = [
            (self.create_subscription(kind, topic, self._queue(apply), _QUEUE), apply)
            for kind, topic, apply in (
                (JointTrajectory, TRAJECTORY_TOPIC, self._follow),
                (Float64MultiArray, VELOCITY_TOPIC, self._drive),
            )
        ]
        joint = finger_joint(robot)
        self._gripper = joint and SimGripper(self, robot, joint, lambda: self._arm.positions)
        self.create_service(Trigger, "~/recover", self._recover)
        self.create_timer(1 / rate_hz, self._tick)

    def _queue(self, apply: Callable[[Any], None]) -> Callable[..., None]:
        """Return a callback that times commands from their sending, so a pause adds no latency."""

        def receive(message: Any, info: Any) -> None:
            due_ns = info["source_timestamp"] + self._latency_ns
            heapq.heappush(self._pending, (due_ns, next(self._arrivals), lambda: apply(message)))

        return receive

    def _follow(self, message: JointTrajectory) -> None:
        start_ns = Time.from_msg(message.header.stamp).nanoseconds
        self._arm.set_trajectory(start_ns, *waypoint_states(message, self._robot.joint_names))

    def _drive(self, message: Float64MultiArray) -> None:
        self._arm.set_velocity(np.array(message.data))

    def _recover(self, _: Any, reply: Any) -> Any:
        self._arm.recover()
        reply.success = True
        return reply

    def _tick(self) -> None:
        arm, now_ns = self._arm, self.get_clock().now().nanoseconds
        for subscription, apply in self._inputs:  # the executor hands over only one per round
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                self._queue(apply)(*taken)
        while self._pending and self._pending[0][0] <= now_ns:
            due_ns, _, command = heapq.heappop(self._pending)
            arm.run_until(due_ns)
            try:
                command()
            except InputError as error:
                self.get_logger().error(f"command refused: {error}", throttle_duration_sec=1.0)
        arm.run_until(now_ns)
        held = self._robot.kinematics().held  # MoveIt takes no state that lacks the fingers
        if self._gripper:
            held = held | self._gripper.run_until(now_ns)
        state = JointState(
            name=[*self._robot.joint_names, *held],
            position=[*arm.positions.tolist(), *held.values()],
            velocity=[*arm.velocities.tolist(), *(0.0 for _ in held)],
        )
        state.header.stamp = Time(nanoseconds=arm.time_ns).to_msg()
        self._states.publish(state)
        if self._statuses and not arm.reflex:  # ros2_control deactivates a controller then
            self._statuses.publish(self._status(state.header))
        if arm.reflex != self._reported:
            self._reported = arm.reflex
            self._reflexes.publish(String(data=arm.reflex))
            if arm.reflex:
                self.get_logger().error(f"reflex: {arm.reflex}")

    def _status(self, header: Header) -> Any:
        assert self._arm.follower
        status, q = self._arm.follower.status, self._arm.positions.tolist()
        return SegmentStatus(
            header=header,
            joint_names=self._robot.joint_names,
            commanded=q,
            measured=q,
            time=Time(nanoseconds=status.time_ns).to_msg(),
            is_moving=status.is_moving,
            accepted=Time(nanoseconds=status.accepted_ns).to_msg(),
            refused=Time(nanoseconds=status.refused_ns).to_msg(),
            refusal=status.refusal.decode(),
            latency=status.latency_ns / 1e9,
        )


def main() -> None:
    """Run the node."""
    run_node(SimArm)
