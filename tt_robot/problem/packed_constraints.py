"""`Constraints` in the form that kernels take: joint bounds, and one record per link constraint."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.shapes import Box, Cylinder, Sphere
from tt_robot.geometry.transforms import make_pose
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.motion_bounds import frame_reach, per_variable
from tt_robot.model.robot import Robot
from tt_robot.problem.kernels import constraints as kernels
from tt_robot.problem.kernels.projection import CONVERGED
from tt_robot.problem.request import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
)

NO_CONSTRAINTS = np.empty(0, kernels.CONSTRAINT)
_EXACT_M, _EXACT_RAD = 1e-5, 1e-4  # what a tolerance of zero stands for
_TIGHT_M, _TIGHT_RAD = 1e-3, 1e-2  # up to here, solvers aim at the very centre
_GOAL_AIM, _PATH_AIM = 0.95, 0.5  # of the tolerance; a path strays between its samples
_LEAST_SLACK = 2 * CONVERGED  # in m and rad: a solver stops that far short of its aim, at most
_ROUND_AXES = {Box: 0, Cylinder: 2, Sphere: 3}
_NO_AXES = (0.0,) * 12
_RECORD = struct.Struct("2q36dq7d")  # the fields of `CONSTRAINT`, which NumPy is slow to fill


class PackedConstraints(NamedTuple):
    """Joint bounds and link-constraint records, as `pack_constraints` returns them."""

    kinematics: Kinematics
    bounds: Floats
    """Lower and upper joint positions, infinite for a joint that is not constrained."""
    records: Records
    names: tuple[str, ...]

    def violated(self, q: Floats) -> str | None:
        """The name of a constraint that one configuration breaks."""
        if self is _unconstrained(self.kinematics):
            return None
        rows = zip(self.kinematics.joint_names, q.tolist(), *self.bounds.tolist(), strict=True)
        for name, position, low, high in rows:
            if position < low - 1e-9 or position > high + 1e-9:
                return f"constraint on {name}"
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
    if not constraints:
        return _unconstrained(kinematics)
    bounds = _unconstrained(kinematics).bounds
    if constraints.joints:
        bounds = _joint_bounds(constraints.joints, robot, kinematics)
    rows, names = bytearray(), []
    for position in constraints.positions:
        rows += _position_row(position, kinematics, along_path, slack_fraction)
        names.append(f"position constraint on {position.link}")
    for orientation in constraints.orientations:
        rows += _orientation_row(orientation, kinematics, along_path, slack_fraction)
        names.append(f"orientation constraint on {orientation.link}")
    records = np.frombuffer(rows, kernels.CONSTRAINT) if rows else NO_CONSTRAINTS
    return PackedConstraints(kinematics, bounds, records, tuple(names))


def _joint_bounds(
    joints: Sequence[JointConstraint], robot: Robot, kinematics: Kinematics
) -> Floats:
    lower, upper = [-math.inf] * len(robot.joint_names), [math.inf] * len(robot.joint_names)
    for one in joints:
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
        if low > lower[j]:
            lower[j] = low
        if high < upper[j]:
            upper[j] = high
        if lower[j] > upper[j]:
            raise InputError(f"the constraints on {one.joint} contradict each other")
    return np.array([lower, upper], np.float64)


def origin_in_ball(
    kinematics: Kinematics, link: str, centre: Sequence[float], radius_m: float
) -> Records:
    """The records of a goal that holds a link's origin within a ball."""
    (frame, T_frame_link), tolerance = kinematics.mount(link), max(radius_m, _EXACT_M)
    poses = *_flat(T_frame_link), 1, 0, 0, 0, 1, 0, 0, 0, 1, *centre, *_NO_AXES
    sizes = *[tolerance] * 3, *[_aim(tolerance, _EXACT_M, _TIGHT_M, False, None)] * 3
    row = _RECORD.pack(kernels.POSITION, frame, *poses, _ROUND_AXES[Sphere], *sizes, 0.0)
    return np.frombuffer(bytearray(row), kernels.CONSTRAINT)


@functools.lru_cache(maxsize=32)
def _unconstrained(kinematics: Kinematics) -> PackedConstraints:
    bounds = np.full((2, len(kinematics.joint_names)), [[-np.inf], [np.inf]])
    return PackedConstraints(kinematics, bounds, NO_CONSTRAINTS, ())


def _flat(pose: Floats) -> tuple[float, ...]:
    """`flatten_pose`, as numbers."""
    (a, d, g, x), (b, e, h, y), (c, f, i, z), _ = pose.tolist()
    return a, b, c, d, e, f, g, h, i, x, y, z


@functools.lru_cache(maxsize=64)
def _sizes(
    stated: tuple[float, ...],
    exact: float,
    tight: float,
    along_path: bool,
    slack_fraction: float | None,
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A constraint's three tolerances and aims. Most requests state the same few."""
    tolerances = tuple(max(one, exact) for one in stated)
    aims = tuple(_aim(one, exact, tight, along_path, slack_fraction) for one in tolerances)
    return tolerances, aims


def _aim(
    tolerance: float, exact: float, tight: float, along_path: bool, slack_fraction: float | None
) -> float:
    """The part of a tolerance that solvers use."""
    if slack_fraction is None or tolerance <= exact:
        return max((_PATH_AIM if along_path else _GOAL_AIM) * tolerance - tight, 0.0)
    return (1 - slack_fraction) * tolerance - _LEAST_SLACK


def _position_row(
    one: PositionConstraint, kinematics: Kinematics, along_path: bool, slack_fraction: float | None
) -> bytes:
    frame, T_frame_link = kinematics.mount(one.link)
    T_frame_point, reach = (
        T_frame_link @ make_pose(one.offset) if any(one.offset) else T_frame_link,
        0.0,
    )
    if along_path:
        point = np.array([[*T_frame_point[:3, 3], 0.0]])
        reach = per_variable(kinematics, [frame_reach(kinematics, frame, point)]).max()
    halves = tuple(map(float, one.region.half_size))  # an array's element may not be hashable
    tolerance, aims = _sizes(halves, _EXACT_M, _TIGHT_M, along_path, slack_fraction)
    poses = _flat(T_frame_point) + _flat(one.region.pose) + _NO_AXES
    round_axes = _ROUND_AXES[type(one.region)]
    return _RECORD.pack(kernels.POSITION, frame, *poses, round_axes, *tolerance, *aims, reach)


def _orientation_row(
    one: OrientationConstraint,
    kinematics: Kinematics,
    along_path: bool,
    slack_fraction: float | None,
) -> bytes:
    frame, T_frame_link = kinematics.mount(one.link)
    angles = tuple([math.inf if t > 3.14 - 1e-9 else float(t) for t in one.tolerance_rad])
    tolerance, aims = _sizes(angles, _EXACT_RAD, _TIGHT_RAD, along_path, slack_fraction)
    kind, axes = kernels.ROTATION_VECTOR, one.rotation_vector_axes
    if axes is None and not any(aims) and not along_path:
        # So near zero the two agree, and a rotation vector has no gimbal lock on the way there.
        axes, tolerance = one.target, tuple([0.95 * angle for angle in tolerance])
    elif axes is None:
        kind, axes = kernels.EULER_ANGLES, one.target
    reach = 0.0
    if along_path:
        reach = per_variable(kinematics, [1.0 * ~kinematics.frames["prismatic"]]).max()
    target = _flat(one.target)
    poses = (
        _flat(T_frame_link) + target + (target if axes is one.target else _flat(np.asarray(axes)))
    )
    return _RECORD.pack(kind, frame, *poses, 0, *tolerance, *aims, reach)
