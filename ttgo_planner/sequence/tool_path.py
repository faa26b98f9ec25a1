"""The lines and arcs along which linear and circular stops lead the tool."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tt_core import InputError
from tt_core.support.loading_time import loading
from tt_robot import Constraints, Kinematics, Robot, Stop
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.shapes import Sphere
from tt_robot.problem.packed_constraints import pack_constraints
from tt_robot.problem.request import OrientationConstraint, PositionConstraint
from ttgo_planner.models.tool import Tool

_LEAST_SAGITTA_M = 1e-4  # three points that are more nearly in line give no reliable circle


class ToolGoal(NamedTuple):
    """Where a linear or circular stop puts the tool."""

    tool: Tool
    position: Floats
    rotation: Floats | None
    """None keeps the orientation that the tool has."""
    joints: Floats | None = None

    @classmethod
    def of(cls, stop: Stop, robot: Robot, kinematics: Kinematics) -> ToolGoal:
        """Return the centre of a stop's goal, or raise if the goal is no single pose."""
        goal = stop.goals[0]
        stated = {one.joint: one.position for one in goal.joints}
        links = {one.link for one in goal.positions} | {one.link for one in goal.orientations}
        if len(stop.goals) == 1 and not links and stated.keys() >= set(robot.joint_names):
            pack_constraints(goal, robot, kinematics)  # which refuses an unplanned joint's motion
            q = robot.configuration(stated)
            pose = kinematics.pose(q, robot.tool_link)
            return cls(Tool(robot.tool_link), pose[:3, 3], pose[:3, :3], q)
        counts = len(stop.goals), len(goal.positions), len(links), max(len(goal.orientations), 1)
        if stated or counts != (1, 1, 1, 1):
            raise InputError(
                f"a {stop.motion} motion needs one goal: a position of one link, with or without"
                " its orientation, or else the positions of all planned joints"
            )
        point = goal.positions[0]
        rotation = goal.orientations[0].target[:3, :3] if goal.orientations else None
        return cls(Tool(point.link, tuple(point.offset)), point.region.pose[:3, 3], rotation)


class ToolPath:
    """Segments from one pose through several goals. The tool turns evenly along each.

    A place on the path is the number of a segment plus the fraction of it.
    """

    def __init__(
        self, T_base_start: Floats, goals: Sequence[ToolGoal], stops: Sequence[Stop], first: int
    ) -> None:
        """`first` is the index of the first stop in its sequence, for messages."""
        with loading():  # slow to import, and only Cartesian paths need it
            from scipy.spatial.transform import Rotation

        points = np.array([T_base_start[:3, 3], *(goal.position for goal in goals)])
        rotations = [T_base_start[:3, :3]]
        for goal in goals:
            rotations.append(rotations[-1] if goal.rotation is None else goal.rotation)
        turns = Rotation.from_matrix(rotations)
        self._points, self._rotations = points[:-1], turns[:-1]
        self._turns = (turns[:-1].inv() * turns[1:]).as_rotvec()
        self._tangents = np.diff(points, axis=0)  # each as long as its segment
        self._normals, self.arc_angles_rad = np.zeros_like(self._tangents), np.zeros(len(goals))
        for k, stop in enumerate(stops):
            if stop.arc_point_m is not None:
                arc = _arc(points[k], np.array(stop.arc_point_m), points[k + 1], first + k + 1)
                self._tangents[k], self._normals[k], self.arc_angles_rad[k] = arc
        self.lengths_m = np.linalg.norm(self._tangents, axis=1)
        self.turns_rad = np.linalg.norm(self._turns, axis=1)

    def poses(self, places: Floats) -> Floats:
        """Return T_base_tool at each place."""
        k = np.minimum(places.astype(int), len(self._points) - 1)
        u = (places - k)[:, None]
        angle = self.arc_angles_rad[k, None] * u
        along = u * np.sinc(angle / np.pi)
        across = u * np.sin(angle / 2) * np.sinc(angle / (2 * np.pi))
        poses = np.tile(np.eye(4), (len(places), 1, 1))
        poses[:, :3, 3] = self._points[k] + along * self._tangents[k] + across * self._normals[k]
        turned = self._rotations.from_rotvec(u * self._turns[k]).as_matrix()
        poses[:, :3, :3] = self._rotations.as_matrix()[k] @ turned
        return poses


def pose_records(tool: Tool, robot: Robot, kinematics: Kinematics) -> Records:
    """Return the constraints that hold a tool at a pose, whose target the kernels fill in."""
    point = PositionConstraint(tool.link, Sphere(0.0), tool.offset)
    pose = Constraints(
        positions=[point], orientations=[OrientationConstraint(tool.link, np.eye(4))]
    )
    return pack_constraints(pose, robot, kinematics).records


def _arc(start: Floats, via: Floats, end: Floats, number: int) -> tuple[Floats, Floats, float]:
    """The tangent and the inward normal at the start, each as long as the arc, and its angle."""
    a, b = via - start, end - start
    axis = np.cross(a, b)
    if np.linalg.norm(axis) <= _LEAST_SAGITTA_M * max(np.linalg.norm(a), np.linalg.norm(b)):
        raise InputError(
            f"stop {number}: the start, the point on the arc and the goal lie on one line;"
            " a whole circle needs two stops"
        )
    to_centre = np.cross(a @ a * b - b @ b * a, axis) / (2 * axis @ axis)
    tangent = np.cross(to_centre, axis / np.linalg.norm(axis))
    angle = math.atan2(b @ tangent, (to_centre - b) @ to_centre) % math.tau
    return angle * tangent, angle * to_centre, angle
