"""The final check of a trajectory against limits, path constraints and collisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tt_core import InputError
from tt_robot.collision.capsule_guard import guarded_between
from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.motion.kernels.limits import limit_usage
from tt_robot.motion.kernels.sweep import CLEAR, find_collision, find_violation
from tt_robot.motion.trajectory import Trajectory
from tt_robot.problem.packed_constraints import pack_constraints
from tt_robot.problem.request import Constraints

_ROUNDING = 1e-9
_PIECES = 16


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
    limits = limits or robot.limits
    packed_path = pack_constraints(
        path_constraints or Constraints(), robot, checker.kinematics, along_path=True
    )
    checker.as_rows(trajectory.positions)
    ranges = limits, packed_path.bounds, checker.kinematics.proven_ranges, names
    cause = _broken_limit(trajectory, *ranges)
    # The hull of a long segment is loose, so look closer before refusing.
    if cause and (cause := _broken_limit(_subdivided(trajectory), *ranges)):
        return Fault(cause)
    if broken := dynamics_of(checker, link_speeds_m_s).broken_limit(trajectory):
        return Fault(*broken)
    if not checker.is_guarded:
        checker = guarded_between(checker, trajectory.positions[[0, -1]])

    def time_at(place: float) -> float:
        return float(np.interp(place, np.arange(len(trajectory.time)), trajectory.time))

    place, which = find_violation(checker.kinematics.frames, packed_path.records, trajectory.bezier)
    if place != CLEAR:
        return Fault(f"it breaks the path's {packed_path.names[which]}", time_at(place))
    if (place := find_collision(checker.model, trajectory.bezier)) != CLEAR:
        contacts = checker.contacts(trajectory.sample(time_at(place)), within_m=0.01)
        return Fault(str(contacts[0]) if contacts else "it cannot be shown clear", time_at(place))
    return None


def _broken_limit(
    trajectory: Trajectory,
    limits: JointLimits,
    bounds: Floats,
    proven: Floats,
    names: Sequence[str],
) -> str | None:
    low, high, velocity, acceleration, jerk = limit_usage(
        trajectory.bezier, trajectory.time, limits.rates, limits.braking
    )
    kept = {
        "lower position limit": low >= limits.lower - _ROUNDING,
        "upper position limit": high <= limits.upper + _ROUNDING,
        "velocity limit": velocity <= 1,
        "acceleration limit": acceleration <= 1,
        "jerk limit": jerk <= 1,
        "path constraint": (low >= bounds[0] - _ROUNDING) & (high <= bounds[1] + _ROUNDING),
        "range in the robot's description": (low >= proven[0]) & (high <= proven[1]),
    }
    is_kept = np.concatenate(list(kept.values()))
    limit, joint = divmod(first := int(is_kept.argmin()), len(names))
    return None if is_kept[first] else f"{names[joint]} breaks its {list(kept)[limit]}"


def _subdivided(trajectory: Trajectory) -> Trajectory:
    """The same curve, with each segment cut into many."""
    time = np.linspace(trajectory.time[:-1], trajectory.time[1:], _PIECES, endpoint=False).T.ravel()
    time = np.append(time, trajectory.time[-1])
    states = (trajectory.sample(time, derivative) for derivative in range(3))
    return Trajectory(trajectory.joint_names, time, *states)
