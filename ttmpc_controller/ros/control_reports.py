"""The controller's diagnostics and rollout markers."""

from collections import deque

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from tt_robot import Robot
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.markers import rollout_markers
from ttmpc_controller.supervision.watchdog import Watchdog

_HISTORY_STEPS = 250
_DRAWN_ROLLOUTS = 10  # making point messages is slow


class ControlReports:
    """Publishes `/diagnostics`, and `~/rollouts` while it has a subscriber."""

    def __init__(self, node: Node, robot: Robot, watchdog: Watchdog) -> None:
        self._node, self._robot, self._watchdog = node, robot, watchdog
        self._steps: deque[tuple[float, float]] = deque(maxlen=_HISTORY_STEPS)
        self._level, self._message, self._missed_periods = DiagnosticStatus.WARN, "not ready", 0
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._rollouts = node.create_publisher(MarkerArray, "~/rollouts", 1)
        node.create_timer(0.5, self._diagnose)

    def note_step(self, step_s: float, feasible_share: float) -> None:
        """Record the figures of a period in which the controller steered."""
        self._steps.append((step_s, feasible_share))
        missed_periods = self._watchdog.missed_periods
        self._level, self._message = DiagnosticStatus.OK, "moving"
        if missed_periods > self._missed_periods:
            self._level, self._message = DiagnosticStatus.WARN, "overrun: a step was late"
            self._node.get_logger().warning(self._message, throttle_duration_sec=5.0)
            self._diagnose()
        self._missed_periods = missed_periods

    def note_wait(self, message: str) -> None:
        """Show what the node or a paused goal waits for."""
        self._level, self._message = DiagnosticStatus.WARN, message
        self._node.get_logger().warning(message, throttle_duration_sec=5.0)

    def note_ready(self) -> None:
        """Show that the wait is over."""
        self._level, self._message = DiagnosticStatus.OK, "idle"
        self._diagnose()

    def announce(self, message: str, is_fault: bool) -> None:
        """Log why the arm stopped, and show that in the diagnostics until it moves again."""
        self._level = DiagnosticStatus.ERROR if is_fault else DiagnosticStatus.OK
        self._message = message
        if is_fault:
            self._node.get_logger().error(message)
        else:
            self._node.get_logger().info(message)
        self._diagnose()

    def draw(self, rollouts: Floats, weights: Floats) -> None:
        """Publish the tip's path in the rollout of greatest weight, and in some others."""
        if self._rollouts.get_subscription_count():
            shown = [int(weights.argmax()), *range(len(weights))[-_DRAWN_ROLLOUTS:]]
            q = rollouts[::2, shown].swapaxes(0, 1)
            paths = self._robot.kinematics().position(q, self._robot.tip_link)
            self._rollouts.publish(rollout_markers(paths, weights[shown], self._robot.base_link))

    def _diagnose(self) -> None:
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(name=name, level=self._level, message=self._message)
        if self._steps:
            step_s, shares = np.array(self._steps).T
            figures = {
                "step milliseconds, median": f"{1e3 * np.median(step_s):.1f}",
                "step milliseconds, longest": f"{1e3 * step_s.max():.1f}",
                "feasible share": f"{shares.mean():.2f}",
                "missed periods": str(self._missed_periods),
                "latency milliseconds": f"{1e3 * self._watchdog.schedule.latency_s:.1f}",
                "lead periods": str(self._watchdog.schedule.lead_periods),
                "tracking error, largest": f"{self._watchdog.largest_error_rad:.4f}",
            }
            status.values = [KeyValue(key=key, value=value) for key, value in figures.items()]
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
