"""Two parallel fingers that stop on an object between them, and carry it. It needs no ROS."""

import itertools

import numpy as np

from tt_core import InputError
from tt_robot import Grasp, Robot, Scene, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, transform_points, z_along
from tt_robot.model.joint import Joint
from tt_robot.problem.handled_objects import HandledObjects, after_grasp, after_release

_PAD_POINTS_M = np.array(list(itertools.product((-0.008, 0.0, 0.008), repeat=2)))
_OVERLAP_M = 0.003  # an object that a finger has come down on by more is not between the fingers


class GripperModel:
    """A position-controlled gripper whose pads lie about the robot's tool point.

    Closing fingers centre the object that they meet. There is no gravity, so a released object
    stays where it is.
    """

    def __init__(self, robot: Robot, joint: Joint, speed_m_s: float, scene: Scene) -> None:
        self._joint, self._speed_m_s, self._kinematics = joint, speed_m_s, robot.kinematics()
        self.width_m = self._target_m = 2 * self._kinematics.held[joint.name]
        T_base_hand, T_base_tool = (
            self._kinematics.pose(robot.rest, link) for link in (joint.parent, robot.tool_link)
        )
        centre = (inverse(T_base_hand) @ T_base_tool)[:3, 3]
        self._T_hand_pads = make_pose(centre) @ z_along(joint.T_parent_joint[:3, :3] @ joint.axis)
        """The frame between the pads, whose z axis is the direction of closing."""
        self.set_scene(scene)

    @property
    def is_moving(self) -> bool:
        """Whether the fingers have neither reached their target nor met an object."""
        return self.width_m != self._target_m and self.held is None

    def set_scene(self, scene: Scene) -> None:
        """Replace the world. Whatever the fingers held is gone, so they close further."""
        self._scene, self.handled = scene, HandledObjects()
        self.held: str | None = None
        self._triangles = {name: _triangles(scene, name) for name, _ in scene.obstacles}

    def command(self, width_m: float, q: Floats) -> None:
        """Head for a width, with the arm at `q`. A wider one releases what is held."""
        if not 0 <= width_m <= 2 * self._joint.upper:
            raise InputError(
                f"the position must be 0 to {self._joint.upper:g}, not {width_m / 2:g}"
            )
        self._target_m = width_m
        if self.held and width_m > self.width_m:
            T_base_hand = self._kinematics.pose(q, self._joint.parent)
            after = after_release(self.handled.scene, self.held, T_base_hand)
            self.handled = self.handled.with_record(self.held, after, self._scene)
            self._triangles[self.held], self.held = _triangles(after, self.held), None

    def halt(self) -> None:
        """Stop the fingers where they are."""
        self._target_m = self.width_m

    def advance(self, duration_s: float, q: Floats) -> None:
        """Move the fingers for a time, with the arm at `q`."""
        if not self.is_moving:
            return
        step_m = self._speed_m_s * duration_s
        width_m = min(max(self._target_m, self.width_m - step_m), self.width_m + step_m)
        if width_m < self.width_m:
            T_base_hand = self._kinematics.pose(q, self._joint.parent)
            for name, (low_m, high_m) in self._between_pads(
                T_base_hand @ self._T_hand_pads
            ).items():
                if high_m - low_m >= width_m:
                    self._grasp(name, T_base_hand, (low_m + high_m) / 2)
                    width_m = min(high_m - low_m, self.width_m)
                    break
        self.width_m = width_m

    def _between_pads(self, T_base_pads: Floats) -> dict[str, tuple[float, float]]:
        """Return each object between the pads, with its extent along the direction of closing."""
        T_pads_base, found = inverse(T_base_pads), {}
        # Until both fingers touch, the first would have pushed the object ahead of it.
        reach_m = self._joint.upper + _OVERLAP_M
        for name, triangles in self._triangles.items():
            hits = _crossings(transform_points(T_pads_base, triangles))
            if len(hits) and np.abs(hits).max() <= reach_m:
                low_m, high_m = float(hits.min()), float(hits.max())
                if high_m - low_m <= self.width_m + _OVERLAP_M:
                    found[name] = low_m, high_m
        return found

    def _grasp(self, name: str, T_base_hand: Floats, off_centre_m: float) -> None:
        T_base_centred = T_base_hand @ make_pose(off_centre_m * self._T_hand_pads[:3, 2])
        now = self.handled.laid_over(self._scene)
        after = after_grasp(now, Grasp(name, self._joint.parent), T_base_centred)
        self.handled, self.held = self.handled.with_record(name, after, self._scene), name


def _triangles(scene: Scene, name: str) -> Floats:
    return np.concatenate([shape.triangles() for shape in scene.objects[name]])


def _crossings(triangles: Floats) -> Floats:
    """Return the z at which lines along z through the pads' points cross T×3×3 triangles."""
    corners = triangles[None, :, :, :2] - _PAD_POINTS_M[:, None, None]
    a, b = np.roll(corners, -1, axis=2), np.roll(corners, -2, axis=2)
    weights = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]  # barycentric, times twice the area
    areas = weights.sum(2)
    is_hit = ((weights >= 0).all(2) | (weights <= 0).all(2)) & (np.abs(areas) > 1e-12)
    return (weights * triangles[:, :, 2]).sum(2)[is_hit] / areas[is_hit]
