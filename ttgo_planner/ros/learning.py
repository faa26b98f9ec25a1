"""The node's learning, and diagnostics of how often a model gave the answer."""

import os
from collections.abc import Sequence
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from tt_ros.runtime.parameters import fixed_parameter
from ttgo_planner.planner import Planner
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion
from ttgo_planner.training.learner import Learner


class Learning:
    """Watches every motion that a planner finds."""

    def __init__(self, node: Node, planner: Planner) -> None:
        learns = fixed_parameter(node, "learn", False, "Learn the cell from the requests")
        folder = fixed_parameter(node, "learn_folder", "", "Where to keep what is learnt")
        chosen = Path(folder).expanduser() if folder else _usual_folder(node, planner)
        self._node, self._learner = node, Learner(planner, chosen) if learns else None
        if learns:
            node.get_logger().info(f"learning in {chosen}")
        self._motions = self._from_model = 0
        planner.on_solved = self._note
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        node.create_timer(1.0, self._diagnose)

    def close(self) -> None:
        """End any round of learning."""
        if self._learner:
            self._learner.close()

    def _note(self, query: MotionQuery, motions: Sequence[Motion]) -> None:
        self._motions += 1
        self._from_model += motions[0].is_from_model
        if self._learner:
            self._learner.note(query, motions)

    def _diagnose(self) -> None:
        figures = {"motions planned": self._motions, "answered by a model": self._from_model}
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(name=name, level=DiagnosticStatus.OK, message="ready")
        if learner := self._learner:
            figures |= {"examples": learner.examples, "models fitted": learner.rounds}
            status.message = learner.problem or "learning"
            status.level = DiagnosticStatus.WARN if learner.problem else DiagnosticStatus.OK
        status.values = [KeyValue(key=key, value=str(value)) for key, value in figures.items()]
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))


def _usual_folder(node: Node, planner: Planner) -> Path:
    """Each namespace and robot has its own, since it stands in a cell of its own."""
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    return data / "tt_motion" / node.get_namespace().strip("/") / planner.robot.name
