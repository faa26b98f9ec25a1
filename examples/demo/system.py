"""The five nodes as processes on this computer, and a client of them."""

import contextlib
import signal
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.action.client import ActionClient
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tt_motion import action, msg, srv

from tt_core import TtMotionError
from tt_robot import (
    Constraints,
    Request,
    Scene,
    SequenceRequest,
    Shape,
    Trajectory,
    load_robot,
    read_scene,
)
from tt_robot.geometry.arrays import Floats
from tt_robot.problem.handled_objects import HandledObjects
from tt_robot.resources import bundled
from tt_ros.conversions import (
    pose_message,
    read_trajectory,
    request_message,
    scene_message,
    sequence_message,
)
from tt_ros.messages.handled_objects import read_handled_objects
from tt_ros.runtime.processes import keep_dds_local, node_process, ros_arguments
from tt_ros.runtime.topics import LATCHED

TCP = "fr3_hand_tcp"
CELL = bundled("config/table_cell.yaml")
CAMERA = [1.3, 0.0, 0.9, 0.6533, 0.6533, -0.2706, -0.2706]
SETTINGS = bundled("config/tt_motion.yaml")
# Only what describes this cell. All timing is that of the shipped settings.
NODES: dict[str, dict[str, Any]] = {
    "tt_ros.sim_arm": {"scene": CELL},
    "tt_ros.sim_camera": {"scene": CELL, "pose": CAMERA},
    "ttsdf_perception.node": {
        "camera_links": ["base"],
        "camera_poses": CAMERA,
        "workspace_lower": [-0.2, -0.8, -0.1],
        "workspace_upper": [1.0, 0.8, 0.9],
        "scene": CELL,
    },
    "ttgo_planner.node": {"scene": CELL, "require_field": True},
    "ttmpc_controller.node": {"scene": CELL, "require_field": True, "target_link": TCP},
}


class EndedBySignalError(TtMotionError):
    """SIGINT or SIGTERM has come."""


class System(contextlib.ExitStack):
    """Leaving it ends every process. While it is entered, a signal only ends the next wait."""

    def __init__(self, nodes: Mapping[str, Mapping[str, Any]] = NODES) -> None:
        super().__init__()
        self._nodes = nodes

    def __enter__(self) -> Self:
        self.robot = load_robot("fr3")
        self.kinematics, self.cell = self.robot.kinematics(), read_scene(CELL, self.robot)
        self.track: list[Floats] = [self.robot.rest]
        self.q, self.status, self.reflex = self.robot.rest, "", ""
        self.joint_positions: dict[str, float] = {}
        self.intruder: Shape | None = None
        self._moved, self._is_signalled = HandledObjects(), False
        keep_dds_local()
        with contextlib.ExitStack() as starting:
            # An exception from a handler could land inside rclpy, which cannot pass it on.
            for number in signal.SIGINT, signal.SIGTERM:
                starting.callback(signal.signal, number, signal.signal(number, self._note_signal))
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
            starting.callback(rclpy.shutdown)
            self.connect()
            print("Starting five nodes. The first start compiles, for a few minutes.", flush=True)
            shipped = "--params-file", str(SETTINGS)
            self.processes = [
                starting.enter_context(
                    node_process(module, *shipped, *ros_arguments(robot="fr3", **own))
                )
                for module, own in self._nodes.items()
            ]
            # The controller is idle once it has joint states, a field and an arm that listens.
            self.until(lambda: self.status == "idle" and self._plan.service_is_ready(), 900)
            self.wait(1.0)  # for the nodes to discover each other
            self.push(starting.pop_all())
        return self

    def connect(self) -> None:
        """Before the nodes start."""
        node = self.node = rclpy.create_node("tt_demo")
        node.create_subscription(JointState, "joint_states", self._note_state, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._note_status, 10)
        node.create_subscription(String, "tt_sim_arm/reflex", self._note_reflex, LATCHED)
        node.create_subscription(
            msg.HandledObjects, "tt_sim_arm/handled_objects", self._note_moved, LATCHED
        )
        self._sequences = ActionClient(node, action.ExecuteSequence, "tt_planner/execute_sequence")
        self._plan = node.create_client(srv.PlanMotion, "tt_planner/plan")
        self._execute = node.create_client(srv.ExecuteSolution, "tt_planner/execute")
        self._sights = node.create_publisher(msg.PlanningScene, "tt_sim_camera/scene", LATCHED)
        self._targets = node.create_publisher(PoseStamped, "tt_controller/target", 1)

    @property
    def true_cell(self) -> Scene:
        """The cell with its objects where the simulated gripper has them."""
        return self._moved.laid_over(self.cell)

    def until(self, probe: Callable[[], object], timeout_s: float = 60) -> None:
        """Spin until then. Raises if a signal comes, a node ends, or the arm faults."""
        deadline = time.monotonic() + timeout_s
        while not probe():
            rclpy.spin_once(self.node, timeout_sec=0.05)
            has_ended = any(process.poll() is not None for process in self.processes)
            if self._is_signalled:  # first, since a terminal signals the nodes too
                raise EndedBySignalError("interrupted")
            if self.reflex or has_ended:
                raise TtMotionError(self.reflex or "a node has ended")
            if time.monotonic() > deadline:
                raise TtMotionError(f"it took too long; the controller says {self.status!r}")

    def wait(self, seconds: float) -> None:
        """While spinning."""
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def plan(self, goal: Constraints, solutions: int) -> list[tuple[Trajectory, str]]:
        """From where the arm is."""
        question = srv.PlanMotion.Request(
            request=request_message(Request([goal])), solutions=solutions
        )
        reply = self._result(self._plan.call_async(question))
        if not reply.ok:
            raise TtMotionError(reply.message)
        print(f"Planned in {1e3 * reply.planning_time:.0f} ms:")
        return [(read_trajectory(one.trajectory), one.source) for one in reply.solutions]

    def execute(self, index: int) -> None:
        """Start a solution of the last plan."""
        reply = self._result(self._execute.call_async(srv.ExecuteSolution.Request(index=index)))
        if not reply.ok:
            raise TtMotionError(reply.message)

    def run_sequence(self, request: SequenceRequest, on_phase: Callable[[int, str], None]) -> None:
        """Plan a sequence and run it to its end. `on_phase` gets each stop and phase."""
        goal = action.ExecuteSequence.Goal(request=sequence_message(request))
        sent = self._sequences.send_goal_async(
            goal, lambda news: on_phase(news.feedback.stop, news.feedback.phase)
        )
        result = self._result(self._result(sent).get_result_async(), timeout_s=180).result
        if not result.ok:
            raise TtMotionError(f"{result.status} at stop {result.stop}: {result.message}")

    def wait_for_arrival(self, pose: Floats) -> None:
        """Until the controller is done, with the tool there."""
        self.until(lambda: np.abs(self.kinematics.pose(self.q, TCP) - pose).max() < 1e-3)
        self.until(lambda: self.status == "reached")

    def show_to_camera(self, intruder: Shape) -> None:
        """Put something into the world, and tell no other node."""
        self.intruder = intruder
        self._sights.publish(scene_message(self.cell.updated(Scene({"intruder": [intruder]}))))

    def aim_at(self, pose: Floats) -> None:
        """One of a stream of targets."""
        self._targets.publish(PoseStamped(pose=pose_message(pose)))

    def note_position(self, q: Floats) -> None:
        """Of each joint state."""
        self.q, self.track = q, [*self.track[-3000:], q]

    def _result(self, future: Any, timeout_s: float = 60) -> Any:
        self.until(future.done, timeout_s)
        return future.result()

    def _note_signal(self, *_: object) -> None:
        self._is_signalled = True

    def _note_moved(self, message: Any) -> None:
        self._moved = read_handled_objects(message, self.robot)

    def _note_state(self, state: JointState) -> None:
        self.joint_positions = dict(zip(state.name, state.position, strict=True))
        self.note_position(self.robot.configuration(self.joint_positions))

    def _note_reflex(self, reflex: String) -> None:
        self.reflex = reflex.data

    def _note_status(self, report: DiagnosticArray) -> None:
        for status in report.status:
            self.status = status.message if status.name == "/tt_controller" else self.status
