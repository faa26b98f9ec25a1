"""The running system in the browser, with handles on the goal and the cube."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2
from viser.transforms import SO3
from visualization_msgs.msg import MarkerArray

from tt_cli.viewer.drawing import ARM_COLOUR, SceneDrawing, paragraph, place
from tt_robot import Trajectory, make_pose
from tt_robot.drawing import solution_colour
from tt_robot.geometry.arrays import Floats
from tt_robot.problem.handled_objects import without_objects
from ttsdf_perception import decode_cloud

from system import TCP, System

_INTRUDER_COLOUR, _ROLLOUT_COLOUR, _VOXEL_COLOUR = (0.9, 0.25, 0.2), (0.2, 0.7, 0.3), (40, 70, 120)
_CAN_COLOUR = (0.95, 0.7, 0.15)
_STREAM_S = 20.0  # for how long after a drag the arm keeps after the goal


class View:
    """It redraws from the system's own timer, so only one thread touches ROS."""

    def __init__(self, system: System) -> None:
        self._system = system
        fixed = without_objects(system.cell, {"can"})
        stage = self._stage = SceneDrawing(system.robot, fixed, 8080, camera=(2.1, -1.0, 1.3))
        self.url, self._arm = stage.url, stage.draw_arm("/arm", ARM_COLOUR, with_base=True)
        self._can = stage.server.scene.add_frame("/can", show_axes=False)
        stage.draw_shape(
            "/can/shape", system.cell.objects["can"][0].placed(np.eye(4)), _CAN_COLOUR, None
        )
        self._status = stage.server.gui.add_html("")
        self._plans = stage.server.scene.add_frame("/plans", show_axes=False)
        for label, name in ("Seen voxels", "/seen"), ("Rollouts", "/rollouts"):
            stage.add_switch(label, stage.server.scene.add_frame(name, show_axes=False))
        self._drawn_intruder: Any = None
        self._handles: list[Any] = []
        self._dragged_s = -np.inf
        system.node.create_subscription(PointCloud2, "tt_perception/occupied", self._draw_voxels, 1)
        system.node.create_subscription(
            MarkerArray, "tt_controller/rollouts", self._draw_rollouts, 1
        )
        system.node.create_timer(1 / 25, self._redraw)

    def is_watched(self) -> bool:
        """Whether a browser has the page open."""
        return bool(self._stage.server.get_clients())

    def close(self) -> None:
        """Stop serving."""
        self._stage.close()

    def show_plans(self, motions: Sequence[Trajectory]) -> None:
        """Each as its tip's path and a ghost at its end, in place of the last ones."""
        self._plans.remove()
        self._plans = self._stage.server.scene.add_frame("/plans", show_axes=False)
        for rank, motion in enumerate(motions):
            colour, path = solution_colour(rank), self._stage.tip_path(motion.positions)
            self._stage.draw_paths(f"/plans/{rank}/path", path, colour, 0.008)
            ghost = self._stage.draw_arm(f"/plans/{rank}/arm", colour, opacity=0.25)
            self._stage.pose_arm(ghost, motion.positions[-1])

    def hand_over(self) -> None:
        """From now on the arm follows the goal's handle, and the cube is where its handle is."""
        system, scene = self._system, self._stage.server.scene
        self.show_plans([])
        tool = system.kinematics.pose(system.q, TCP)
        turn = SO3.from_matrix(tool[:3, :3]).wxyz
        goal = scene.add_transform_controls(
            "/goal", 0.2, position=tool[:3, 3], wxyz=turn, depth_test=False
        )
        goal.on_update(lambda _: setattr(self, "_dragged_s", time.monotonic()))
        centre = system.intruder.pose[:3, 3]
        self._handles = [
            goal,
            scene.add_transform_controls("/box", 0.15, disable_rotations=True, position=centre),
        ]

    def _redraw(self) -> None:
        system = self._system
        if self._handles:
            goal, box = self._handles
            if time.monotonic() - self._dragged_s < _STREAM_S:
                system.aim_at(make_pose(goal.position, np.roll(goal.wxyz, -1)))
            if not np.allclose(box.position, system.intruder.pose[:3, 3]):
                system.show_to_camera(system.intruder.placed(make_pose(box.position)))
        with self._stage.server.atomic():
            self._pose_arm_and_can()
            text = f"Controller: {system.status}" + ". Drag the goal or the cube." * bool(
                self._handles
            )
            self._status.content = paragraph(text)
            if system.intruder is not self._drawn_intruder:
                self._drawn_intruder = system.intruder
                self._stage.draw_shape("/intruder", system.intruder, _INTRUDER_COLOUR, 0.7)

    def _pose_arm_and_can(self) -> None:
        system, cell = self._system, self._system.true_cell
        kinematics = system.robot.kinematics(system.joint_positions)
        poses = [(frame, kinematics.pose(system.q, link)) for link, frame in self._arm.items()]
        if held := cell.attachments.get("can"):
            poses.append((self._can, kinematics.pose(system.q, held.link) @ held.shapes[0].pose))
        else:
            poses.append((self._can, cell.objects["can"][0].pose))
        for frame, pose in poses:
            place(frame, pose)

    def _draw_voxels(self, cloud: PointCloud2) -> None:
        centres: Floats = decode_cloud(cloud)
        above_table = centres[centres[:, 2] > 0.03]
        self._stage.server.scene.add_point_cloud(
            "/seen/voxels", above_table, _VOXEL_COLOUR, point_size=0.007
        )

    def _draw_rollouts(self, drawing: MarkerArray) -> None:
        paths = np.array([[(p.x, p.y, p.z) for p in marker.points] for marker in drawing.markers])
        self._stage.draw_paths("/rollouts/paths", paths, _ROLLOUT_COLOUR, 0.002)
