"""The final check of a trajectory against limits, path constraints and collisions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tt_core import InputError
from tt_robot.collision.capsule_guard import guarded_between
from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.dynamics import Dynamics, dynamics_of
from tt_robot.motion.kernels.limits import LIMITS, first_broken_limit
from tt_robot.motion.kernels.sweep import CLEAR, find_collision, find_violation
from tt_robot.motion.trajectory import Trajectory
from tt_robot.problem.packed_constraints import PackedConstraints, pack_constraints
from tt_robot.problem.request import Constraints

_PIECES = 16
_CERTAIN_SHARE = 1 + 1e-6  # of a limit, well past the proof's allowance for rounding


@dataclass(frozen=True)
class Fault:
    """Why a trajectory must not run."""

    cause: str
    time_s: float | None = None


def check_trajectory(
    trajectory: Trajectory,
    checker: CollisionChecker,
    limits: JointLimits | None = None,
    path_constraints: Constraints | None = None,
    link_speeds_m_s: Mapping[str, float] | None = None,
) -> Fault | None:
    """The first fault found, or None if the splines keep all limits, constraints and clearance.

    Joint limits, constraints and clearance are proven for every instant: a motion that only just
    passes may be refused, never the reverse. Torque, torque rate and the speed of links, the
    robot's own and those of `link_speeds_m_s`, are sampled with a margin. The motion may enter the
    robot's self-collision capsules only as far as its ends do.
    """
    robot, names = checker.robot, trajectory.joint_names
    if names != robot.joint_names:
        raise InputError(f"the trajectory moves {names}, and the robot {robot.joint_names}")
    packed_path = pack_constraints(
        path_constraints or Constraints(), robot, checker.kinematics, along_path=True
    )
    checker.as_rows(trajectory.positions)
    dynamics = dynamics_of(checker, link_speeds_m_s)
    return first_fault(trajectory, checker, limits or robot.limits, packed_path, dynamics)


def first_fault(
    trajectory: Trajectory,
    checker: CollisionChecker,
    limits: JointLimits,
    path_constraints: PackedConstraints,
    dynamics: Dynamics,
) -> Fault | None:
    """`check_trajectory`, for a caller that has its arguments packed already."""
    ranges = limits.ranges, path_constraints.bounds, checker.kinematics.proven_ranges
    cause = _broken_limit(trajectory, limits, ranges)
    if cause and (certain := _broken_at_waypoints(trajectory, limits)):
        return Fault(certain)
    # The hull of a long segment is loose, so look closer before refusing.
    if cause and (cause := _broken_limit(trajectory.subdivided(_PIECES), limits, ranges)):
        return Fault(cause)
    if broken := dynamics.broken_limit(trajectory):
        return Fault(*broken)
    if not checker.is_guarded:
        checker = guarded_between(checker, trajectory.positions[[0, -1]])
    if path_constraints.names:
        frames, records = checker.kinematics.frames, path_constraints.records
        place, which = find_violation(frames, records, trajectory.bezier)
        if place != CLEAR:
            name = path_constraints.names[which]
            return Fault(f"it breaks the path's {name}", _time_at(trajectory, place))
    if (place := find_collision(checker.model, trajectory.bezier)) != CLEAR:
        time_s = _time_at(trajectory, place)
        contacts = checker.contacts(trajectory.sample(time_s), within_m=0.01)
        return Fault(str(contacts[0]) if contacts else "it cannot be shown clear", time_s)
    return None


def _time_at(trajectory: Trajectory, place: float) -> float:
    return float(np.interp(place, np.arange(len(trajectory.time)), trajectory.time))


def _broken_limit(
    trajectory: Trajectory, limits: JointLimits, ranges: tuple[Floats, Floats, Floats]
) -> str | None:
    limit, joint = first_broken_limit(
        trajectory.bezier, trajectory.time, limits.rates, limits.braking, *ranges
    )
    return None if limit < 0 else f"{trajectory.joint_names[joint]} breaks its {LIMITS[limit]}"


def _broken_at_waypoints(trajectory: Trajectory, limits: JointLimits) -> str | None:
    """A limit on a rate that the waypoints alone break, which is quick to see."""
    jerks = np.diff(trajectory.accelerations, axis=0) / np.diff(trajectory.time)[:, None]
    rates = trajectory.velocities, trajectory.accelerations, jerks
    for name, values, most in zip(LIMITS[2:], rates, limits.rates, strict=False):
        for joint in np.flatnonzero(np.abs(values).max(0) > _CERTAIN_SHARE * most):
            return f"{trajectory.joint_names[joint]} breaks its {name}"
    return None
