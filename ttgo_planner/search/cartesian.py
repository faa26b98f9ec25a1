"""Straight Cartesian moves of the tip."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from tt_robot import (
    CollisionChecker,
    Constraints,
    Cylinder,
    Fault,
    OrientationConstraint,
    PositionConstraint,
    StraightMove,
    Trajectory,
    make_pose,
)
from tt_robot.collision.capsule_guard import guarded_between
from tt_robot.collision.resting import resting_at, starting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import z_along
from tt_robot.ik.kernels.solutions import project_all
from tt_robot.problem.kernels.projection import CONVERGED
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.query.query import Query
from ttgo_planner.query.results import Status, UnsolvedError

STEP_M = 0.01
_TOLERANCE_M, _TOLERANCE_RAD = 0.001, 0.005


def straight_move(
    query: Query,
    checker: CollisionChecker,
    q_stop: Floats,
    move: StraightMove,
    *,
    arriving: bool,
    step_m: float = STEP_M,
) -> Trajectory:
    """Return the checked move that ends at `q_stop` if `arriving`, and else begins there."""
    kinematics = query.checker.kinematics
    name = "the approach" if arriving else "the retreat"
    direction = np.array(move.direction) / math.hypot(*move.direction) * (-1 if arriving else 1)
    if move.link:
        direction = kinematics.pose(q_stop, move.link)[:3, :3] @ direction
    T_base_tip = kinematics.pose(q_stop, query.tip_link)

    steps = max(math.ceil(move.distance_m / step_m), 3)
    step_m = move.distance_m / steps
    line = itertools.islice(along_line(query, q_stop, direction, step_m), steps)
    if len(controls := np.array([q_stop, *line])) <= steps:
        raise UnsolvedError(
            Status.UNREACHABLE,
            f"{name} is out of reach {len(controls) * step_m:.2f} m from the stop",
        )

    on_line = line_constraints(
        query.tip_link, T_base_tip, direction * move.distance_m, _TOLERANCE_M, _TOLERANCE_RAD
    )
    checker = resting_at(checker, q_stop) if arriving else starting_at(checker, q_stop)
    path = controls[::-1].copy() if arriving else controls
    checker = guarded_between(checker, path[[0, -1]])
    if isinstance(result := query.time_and_check(path, checker, on_line), Fault):
        raise UnsolvedError(Status.NO_PATH, f"on {name}, {result.cause}")
    return result


def along_line(query: Query, q: Floats, direction: Floats, step_m: float) -> Iterator[Floats]:
    """Yield configurations that shift the tip from `q` step by step, while it is within reach."""
    robot, kinematics = query.robot, query.checker.kinematics
    at_tip = Constraints.at_pose(query.tip_link, kinematics.pose(q, query.tip_link))
    target = pack_constraints(at_tip, robot, kinematics).records
    while True:
        q = q.copy()
        target["target"][:, 9:] += step_m * direction
        if project_all(kinematics.frames, target, query.bounds, q[None])[0] >= CONVERGED:
            return
        yield q


def line_constraints(
    link: str, T_base_link: Floats, shift_m: Floats, tolerance_m: float, tolerance_rad: float
) -> Constraints:
    """Return constraints that keep a link on its way from a pose by `shift_m`, without turning."""
    length_m = float(np.linalg.norm(shift_m))
    T_base_line = make_pose(T_base_link[:3, 3] + shift_m / 2) @ z_along(shift_m / length_m)
    tube = Cylinder(tolerance_m, length_m + 2 * tolerance_m, pose=T_base_line)
    return Constraints(
        positions=[PositionConstraint(link, tube)],
        orientations=[OrientationConstraint(link, T_base_link, (tolerance_rad,) * 3)],
    )
