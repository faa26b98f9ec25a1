"""`Constraints` in the form that kernels take: joint bounds, and one record per link constraint."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.shapes import Box, Cylinder, Sphere
from tt_robot.geometry.transforms import flatten_pose, make_pose
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.motion_bounds import frame_reach, per_variable
from tt_robot.model.robot import Robot
from tt_robot.problem.kernels import constraints as kernels
from tt_robot.problem.kernels.projection import CONVERGED
from tt_robot.problem.request import Constraints, OrientationConstraint, PositionConstraint

_EXACT_M, _EXACT_RAD = 1e-5, 1e-4  # what a tolerance of zero stands for
_TIGHT_M, _TIGHT_RAD = 1e-3, 1e-2  # up to here, solvers aim at the very centre
_GOAL_AIM, _PATH_AIM = 0.95, 0.5  # of the tolerance; a path strays between its samples
_LEAST_SLACK = 2 * CONVERGED  # in m and rad: a solver stops that far short of its aim, at most
_ROUND_AXES = {Box: 0, Cylinder: 2, Sphere: 3}


@dataclass(frozen=True, eq=False)
class PackedConstraints:
    """Joint bounds and link-constraint records, as `pack_constraints` returns them."""

    kinematics: Kinematics
    bounds: Floats
    """Lower and upper joint positions, infinite for a joint that is not constrained."""
    records: Records
    names: tuple[str, ...]

    def violated(self, q: Floats) -> str | None:
        """The name of a constraint that one configuration breaks."""
        outside = (q < self.bounds[0] - 1e-9) | (q > self.bounds[1] + 1e-9)
        if outside.any():
            return f"constraint on {self.kinematics.joint_names[outside.argmax()]}"
        if not self.names:
            return None
        slacks = kernels.constraint_slacks(self.kinematics.frames, self.records, q[None].copy())[0]
        return None if slacks.min() >= 0 else self.names[slacks.argmin()]


def pack_constraints(
    constraints: Constraints,
    robot: Robot,
    kinematics: Kinematics,
    *,
    along_path: bool = False,
    slack_fraction: float | None = None,
) -> PackedConstraints:
    """Pack constraints. One on an unplanned joint is refused, unless it already holds.

    Solvers aim well inside each tolerance or, given `slack_fraction`, at all but that part of it.
    """
    bounds = np.empty((2, len(robot.joint_names)))
    bounds[0], bounds[1] = -np.inf, np.inf
    for one in constraints.joints:
        low, high = one.position - one.tolerance_below, one.position + one.tolerance_above
        joint = robot.joints.get(one.joint)
        if joint is not None and joint.driver in kinematics.held:
            held = joint.multiplier * kinematics.held[joint.driver] + joint.offset
            if not low - _TIGHT_M <= held <= high + _TIGHT_M:
                raise InputError(
                    f"{one.joint} is not planned: it stays at {held:g}, not {one.position:g}"
                )
            continue
        j = robot.index_of(one.joint)
        bounds[:, j] = max(bounds[0, j], low), min(bounds[1, j], high)
        if bounds[0, j] > bounds[1, j]:
            raise InputError(f"the constraints on {one.joint} contradict each other")

    use = along_path, slack_fraction
    rows = [_position_row(one, kinematics, *use) for one in constraints.positions]
    rows += [_orientation_row(one, kinematics, *use) for one in constraints.orientations]
    names = [f"position constraint on {one.link}" for one in constraints.positions]
    names += [f"orientation constraint on {one.link}" for one in constraints.orientations]
    return PackedConstraints(kinematics, bounds, np.array(rows, kernels.CONSTRAINT), tuple(names))


def _aim(
    tolerance: float, exact: float, tight: float, along_path: bool, slack_fraction: float | None
) -> float:
    """The part of a tolerance that solvers use."""
    if slack_fraction is None or tolerance <= exact:
        return max((_PATH_AIM if along_path else _GOAL_AIM) * tolerance - tight, 0.0)
    return (1 - slack_fraction) * tolerance - _LEAST_SLACK


def _position_row(
    one: PositionConstraint, kinematics: Kinematics, along_path: bool, slack_fraction: float | None
) -> tuple[object, ...]:
    frame, T_frame_link = kinematics.mount(one.link)
    T_frame_point, reach = (
        T_frame_link @ make_pose(one.offset) if any(one.offset) else T_frame_link,
        0.0,
    )
    if along_path:
        point = np.array([[*T_frame_point[:3, 3], 0.0]])
        reach = per_variable(kinematics, [frame_reach(kinematics, frame, point)]).max()
    tolerance = [max(half, _EXACT_M) for half in one.region.half_size]
    aims = [_aim(half, _EXACT_M, _TIGHT_M, along_path, slack_fraction) for half in tolerance]
    poses = flatten_pose(T_frame_point), flatten_pose(one.region.pose), np.zeros(12)
    return kernels.POSITION, frame, *poses, _ROUND_AXES[type(one.region)], tolerance, aims, reach


def _orientation_row(
    one: OrientationConstraint,
    kinematics: Kinematics,
    along_path: bool,
    slack_fraction: float | None,
) -> tuple[object, ...]:
    frame, T_frame_link = kinematics.mount(one.link)
    tolerance = [math.inf if t > 3.14 - 1e-9 else max(t, _EXACT_RAD) for t in one.tolerance_rad]
    aims = [_aim(angle, _EXACT_RAD, _TIGHT_RAD, along_path, slack_fraction) for angle in tolerance]
    kind, axes = kernels.ROTATION_VECTOR, one.rotation_vector_axes
    if axes is None and not any(aims) and not along_path:
        # So near zero the two agree, and a rotation vector has no gimbal lock on the way there.
        axes, tolerance = one.target, [0.95 * angle for angle in tolerance]
    elif axes is None:
        kind, axes = kernels.EULER_ANGLES, one.target
    reach = 0.0
    if along_path:
        reach = per_variable(kinematics, [1.0 * ~kinematics.frames["prismatic"]]).max()
    poses = flatten_pose(T_frame_link), flatten_pose(one.target), flatten_pose(axes)
    return kind, frame, *poses, 0, tolerance, aims, reach
