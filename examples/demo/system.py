"""The five nodes as processes on this computer, and a client of them."""

import contextlib
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tt_motion import msg, srv

from tt_core import TtMotionError
from tt_robot import Constraints, Request, Scene, Shape, Trajectory, load_robot, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.resources import bundled
from tt_ros.conversions import (
    pose_message,
    read_trajectory,
    request_message,
    scene_message,
)
from tt_ros.runtime.processes import call, keep_dds_local, node_process, ros_arguments
from tt_ros.runtime.topics import LATCHED

TCP = "fr3_hand_tcp"
CELL = bundled("config/table_cell.yaml")
CAMERA = [1.3, 0.0, 0.9, 0.6533, 0.6533, -0.2706, -0.2706]
# Five nodes and a browser may share two cores, so times are looser than on a real arm.
NODES: dict[str, dict[str, Any]] = {
    "tt_ros.sim_arm": {"rate": 50.0},
    "tt_ros.sim_camera": {"scene": CELL, "pose": CAMERA, "width": 160, "height": 120, "rate": 5.0},
    "ttsdf_perception.node": {
        "camera_links": ["base"],
        "camera_poses": CAMERA,
        "workspace_lower": [-0.2, -0.8, -0.1],
        "workspace_upper": [1.0, 0.8, 0.9],
        "max_joint_state_gap": 0.5,
    },
    "ttgo_planner.node": {"scene": CELL, "require_field": True, "max_field_age": 2.0},
    "ttmpc_controller.node": {
        "scene": CELL,
        "require_field": True,
        "max_field_age": 2.0,
        "max_joint_state_age": 1.0,
        "max_overrun": 3.0,
        "samples": 32,
        "lead": 12,
        "target_link": TCP,
    },
}


class System(contextlib.ExitStack):
    """Leaving it ends every process."""

    def __init__(self, nodes: Mapping[str, Mapping[str, Any]] = NODES) -> None:
        super().__init__()
        self._nodes = nodes

    def __enter__(self) -> Self:
        self.robot = load_robot("fr3")
        self.kinematics, self.cell = self.robot.kinematics(), read_scene(CELL, self.robot)
        self.track: list[Floats] = [self.robot.rest]
        self.q, self.status, self.reflex = self.robot.rest, "", ""
        self.intruder: Shape | None = None
        keep_dds_local()
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        with contextlib.ExitStack() as starting:
            starting.callback(rclpy.shutdown)
            self.connect()
            print("Starting five nodes. The first start compiles, for a few minutes.", flush=True)
            self.processes = [
                starting.enter_context(node_process(module, *ros_arguments(robot="fr3", **own)))
                for module, own in self._nodes.items()
            ]
            self.until(lambda: self._fields and self.status and self._plan.service_is_ready(), 900)
            self.wait(1.0)  # for the nodes to discover each other
            self.push(starting.pop_all())
        return self

    def connect(self) -> None:
        """Before the nodes start."""
        node = self.node = rclpy.create_node("tt_demo")
        self._fields = False
        node.create_subscription(JointState, "joint_states", self._note_state, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._note_status, 10)
        node.create_subscription(String, "tt_sim_arm/reflex", self._note_reflex, LATCHED)
        node.create_subscription(
            msg.TtSdf,
            "tt_perception/field",
            lambda _: setattr(self, "_fields", True),
            LATCHED,
            raw=True,
        )
        self._plan = node.create_client(srv.PlanMotion, "tt_planner/plan")
        self._execute = node.create_client(srv.ExecuteSolution, "tt_planner/execute")
        self._sights = node.create_publisher(msg.PlanningScene, "tt_sim_camera/scene", LATCHED)
        self._targets = node.create_publisher(PoseStamped, "tt_controller/target", 1)

    def until(self, probe: Callable[[], object], timeout_s: float = 60) -> None:
        """Spin until then. Raises if a node ends, or the arm faults."""
        deadline = time.monotonic() + timeout_s
        while not probe():
            rclpy.spin_once(self.node, timeout_sec=0.05)
            if self.reflex or any(process.poll() is not None for process in self.processes):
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
        reply = call(self.node, self._plan, question, timeout_s=60)
        if not reply.ok:
            raise TtMotionError(reply.message)
        print(f"Planned in {1e3 * reply.planning_time:.0f} ms:")
        return [(read_trajectory(one.trajectory), one.source) for one in reply.solutions]

    def execute(self, index: int) -> None:
        """Start a solution of the last plan."""
        reply = call(self.node, self._execute, srv.ExecuteSolution.Request(index=index), 60)
        if not reply.ok:
            raise TtMotionError(reply.message)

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

    def _note_state(self, state: JointState) -> None:
        positions = dict(zip(state.name, state.position, strict=True))
        self.note_position(self.robot.configuration(positions))

    def _note_reflex(self, reflex: String) -> None:
        self.reflex = reflex.data

    def _note_status(self, report: DiagnosticArray) -> None:
        for status in report.status:
            self.status = status.message if status.name == "/tt_controller" else self.status
