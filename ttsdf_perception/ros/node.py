"""The perception node. It only converts messages."""

import functools
import threading
import time
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tt_motion import msg

from tt_core import InputError
from tt_robot import CollisionChecker, Scene, read_scene
from tt_ros.inputs.cameras import Mount, TfLookup
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.inputs.stated_scene import StatedScene
from tt_ros.messages.fields import cloud_message, field_message
from tt_ros.runtime.lifetime import log_once_spinning, run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from tt_ros.runtime.topics import LATCHED, NEWEST
from ttsdf_perception import TtSdf, VoxelMap, decode_cloud
from ttsdf_perception.pipeline import field_slice, warm_up
from ttsdf_perception.ros.parameters import field_options, map_options, workspace

_SILENT_S = 1.0


@dataclass
class _Camera:
    topic: str
    mount: Mount | TfLookup
    waiting: PointCloud2 | None = None
    stamp_ns: int | None = None
    """The stamp of the last cloud that went into the map."""
    received_at: float = -np.inf
    problem: str = ""


class PerceptionNode(Node):
    """Fuses clouds into a field. Callbacks keep each camera's newest; one thread does the work."""

    def __init__(self) -> None:
        super().__init__("tt_perception")
        self._robot = robot_from_parameters(self)
        value = functools.partial(fixed_parameter, self)
        self._map = VoxelMap(workspace(value), map_options(value))
        self._options = field_options(value)
        self._cameras = self._cameras_from_parameters()
        self._max_gap_s = value(
            "max_joint_state_gap", 0.1, "Seconds from a cloud's stamp to a joint state", (0, 10)
        )
        self._slice_z_m = value("slice_height", 0.1, "The RViz slice's height, in m", (-100, 100))
        warm_up(self._robot, self._map.workspace, self._options)

        self._held, self._stated = Scene(), Scene()
        self._scene = StatedScene(self, self._robot)
        self._leaves_out_known = value(
            "leave_out_known", True, "Leave the scene's objects out of the field"
        )
        self._figures: dict[str, str] = {}
        self._map_lock, self._arrived, self._ending = threading.Lock(), threading.Event(), False
        self._joint_states = JointStateListener(self, self._robot)
        self._fields = self.create_publisher(msg.TtSdf, "~/field", LATCHED)
        self._voxels = self.create_publisher(PointCloud2, "~/occupied", 1)
        self._slices = self.create_publisher(PointCloud2, "~/slice", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        for camera in self._cameras:
            self.create_subscription(
                PointCloud2, camera.topic, functools.partial(self._keep, camera), NEWEST
            )
        self.create_subscription(msg.RobotState, "~/attached_objects", self._set_held, LATCHED)
        self.create_service(Trigger, "~/clear", self._clear)
        self.create_timer(0.5, self._diagnose)
        self._worker = threading.Thread(target=self._work)
        self._worker.start()
        log_once_spinning(self, "ready")

    def destroy_node(self) -> None:
        """End the worker first, since it publishes."""
        self._ending = True
        self._arrived.set()
        self._worker.join()
        super().destroy_node()

    def _cameras_from_parameters(self) -> list[_Camera]:
        topics = fixed_parameter(self, "cloud_topics", ["points"], "Each camera's cloud topic")
        links = fixed_parameter(self, "camera_links", [""], "Each camera's link; empty uses tf2")
        poses = fixed_parameter(
            self, "camera_poses", [0.0], "Each camera's x y z qx qy qz qw in its link"
        )
        if not any(links):
            lookup = TfLookup(self, self._robot.base_link)
            return [_Camera(topic, lookup) for topic in topics]
        if (len(links), len(poses)) != (len(topics), 7 * len(topics)):
            raise InputError("each cloud topic needs one of camera_links and 7 of camera_poses")
        return [
            _Camera(t, Mount(self._robot, links[k], poses[7 * k : 7 * k + 7]))
            for k, t in enumerate(topics)
        ]

    def _keep(self, camera: _Camera, cloud: PointCloud2) -> None:
        self._stated = self._read_scene()  # here, as callbacks change the scene under the worker
        camera.waiting, camera.received_at = cloud, time.monotonic()
        self._arrived.set()

    def _read_scene(self) -> Scene:
        try:
            return self._scene.known()
        except InputError:  # which the scene has logged
            return Scene()

    def _set_held(self, state: Any) -> None:
        try:
            self._held = Scene(
                attachments=read_scene({"robot_state": state}, self._robot).attachments
            )
        except InputError as error:
            self.get_logger().error(str(error))

    def _clear(self, _: Any, reply: Any) -> Any:
        with self._map_lock:
            self._map.clear()
            for camera in self._cameras:
                camera.stamp_ns = None
        reply.success = True
        return reply

    def _work(self) -> None:
        while self._arrived.wait() and not self._ending:
            self._arrived.clear()
            began = time.perf_counter()
            try:
                if [camera for camera in self._cameras if self._fuse(camera)]:
                    self._publish(began)
            except Exception:  # a dead worker would leave a node that only looks alive
                if self.context.ok():
                    self.get_logger().error(traceback.format_exc())

    def _fuse(self, camera: _Camera) -> bool:
        cloud, camera.waiting = camera.waiting, None
        if cloud is None:
            return False
        stamp_ns = Time.from_msg(cloud.header.stamp).nanoseconds
        try:
            positions = self._positions_at(stamp_ns)
            q = self._robot.configuration(positions)
            stated = self._stated
            known = stated if self._leaves_out_known else None
            held = {**stated.attachments, **self._held.attachments}
            checker = CollisionChecker(self._robot, Scene({}, held, joint_positions=positions))
            pose, points = (
                camera.mount.pose(cloud.header, checker.kinematics, q),
                decode_cloud(cloud),
            )
            with self._map_lock:
                self._map.add_cloud(points, pose, (checker, q), known, camera.topic)
                camera.stamp_ns, camera.problem = stamp_ns, ""
        except InputError as error:
            camera.problem = str(error)
        return not camera.problem

    def _positions_at(self, stamp_ns: int) -> dict[str, float]:
        """The joint positions at a stamp. It waits, as a cloud can precede its joint state."""
        deadline = time.monotonic() + self._max_gap_s
        while self._joint_states.newest_stamp_ns() < stamp_ns and time.monotonic() < deadline:
            time.sleep(0.002)
        if (positions := self._joint_states.positions_at(stamp_ns, self._max_gap_s)) is None:
            raise InputError("there are no joint states around the cloud's stamp")
        return positions

    def _publish(self, began: float) -> None:
        """Publish the field once every camera has contributed, stamped as the oldest view."""
        with self._map_lock:
            stamps = [camera.stamp_ns for camera in self._cameras if camera.stamp_ns is not None]
            if len(stamps) < len(self._cameras):
                return
            sdf, occupied = TtSdf.of_map(self._map, self._options), self._map.occupied
        field, stamp = sdf.field, Time(nanoseconds=min(stamps)).to_msg()
        header = Header(stamp=stamp, frame_id=self._robot.base_link)
        self._fields.publish(field_message(field, sdf.descriptor, header))
        self._figures = {
            "milliseconds": f"{1e3 * (time.perf_counter() - began):.1f}",
            "ranks": str(field.train.ranks),
            "bound": f"{field.bound_m:.4f}",
            "occupied voxels": str(np.count_nonzero(occupied)),
        }
        if self._voxels.get_subscription_count():
            self._voxels.publish(
                cloud_message(self._map.workspace.centres(np.flatnonzero(occupied)), header)
            )
        if self._slices.get_subscription_count():
            self._slices.publish(
                cloud_message(
                    field_slice(field, self._slice_z_m), header, ("x", "y", "z", "intensity")
                )
            )

    def _diagnose(self) -> None:
        report = DiagnosticArray(header=Header(stamp=self.get_clock().now().to_msg()))
        for camera in self._cameras:
            silent = time.monotonic() - camera.received_at > _SILENT_S
            problem = "no clouds are arriving" if silent else camera.problem
            status = DiagnosticStatus(name=f"{self.get_fully_qualified_name()}: {camera.topic}")
            status.level = DiagnosticStatus.ERROR if problem else DiagnosticStatus.OK
            status.message = problem or "ok"
            status.values = [KeyValue(key=k, value=v) for k, v in self._figures.items()]
            report.status.append(status)
        self._diagnostics.publish(report)


def main() -> None:
    """Run the node."""
    torch.set_num_threads(1)
    run_node(PerceptionNode)
