"""The two ways in which a checked trajectory reaches a ros2_control controller."""

import threading
import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.trajectories import trajectory_message
from tt_ros.runtime.topics import TRAJECTORY_TOPIC, VELOCITY_TOPIC

_STREAM_PERIOD_S = 0.005


class TrajectoryOutput:
    """Publishes trajectories. Each overlaps the last and ends at rest, so silence is safe."""

    def __init__(self, node: Node, feed_forward: Callable[[Trajectory], Floats | None]) -> None:
        self.publisher = node.create_publisher(JointTrajectory, TRAJECTORY_TOPIC, 10)
        self._feed_forward = feed_forward

    def send(self, start_ns: int, trajectory: Trajectory, is_in_time: Callable[[], bool]) -> bool:
        """Send a motion that starts at `start_ns`, now or earlier. Return False if it is late."""
        message = trajectory_message(trajectory)
        if (torques := self._feed_forward(trajectory)) is not None:
            for point, effort in zip(message.points, torques.tolist(), strict=True):
                point.effort.extend(effort)
        message.header.stamp = Time(nanoseconds=start_ns).to_msg()
        if not is_in_time():
            return False
        self.publisher.publish(message)
        return True

    def finish(self) -> None:
        """Do nothing, since the last trajectory ends at rest by itself."""


class VelocityOutput:
    """Streams the trajectory's velocity from a thread, so that a slow step cannot hold it up."""

    def __init__(self, node: Node) -> None:
        self.publisher = node.create_publisher(Float64MultiArray, VELOCITY_TOPIC, 10)
        self._clock = node.get_clock()
        self._finishing, self._thread = threading.Event(), threading.Thread()

    def send(self, start_ns: int, trajectory: Trajectory, is_in_time: Callable[[], bool]) -> bool:
        """Send a motion that starts at `start_ns`, now or earlier. Return False if it is late."""
        if not is_in_time():
            return False
        self._motion = start_ns, trajectory
        if not self._thread.is_alive():
            self._finishing.clear()
            self._thread = threading.Thread(target=self._stream)
            self._thread.start()
        return True

    def finish(self) -> None:
        """Stream the last trajectory to its end, and then a zero, which the arm will keep."""
        self._finishing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _stream(self) -> None:
        """Nothing is added to the checked velocities, not even to correct a drift."""
        while True:
            (start_ns, trajectory), now_ns = self._motion, self._clock.now().nanoseconds
            since_s = (now_ns - start_ns) / 1e9
            is_over = self._finishing.is_set() and since_s >= trajectory.duration_s
            velocity = trajectory.sample(since_s + _STREAM_PERIOD_S / 2, 1) * (not is_over)
            self.publisher.publish(Float64MultiArray(data=velocity.tolist()))
            if is_over:
                return
            time.sleep(_STREAM_PERIOD_S)
