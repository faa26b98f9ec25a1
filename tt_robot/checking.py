"""The check that every trajectory passes before anyone gets it."""

from dataclasses import dataclass

import numpy as np

from tt_core import InputError
from tt_robot.collision import CollisionChecker
from tt_robot.constraints import pack_constraints
from tt_robot.kernels.sweep import CLEAR, find_collision, find_violation
from tt_robot.limits import JointLimits
from tt_robot.request import Constraints
from tt_robot.timing import usage_of
from tt_robot.trajectory import Trajectory

_ROUNDING = 1e-9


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
) -> Fault | None:
    """None if, at every instant of its splines, it keeps the limits and constraints and is clear.

    The check is conservative: it may refuse a motion that only just passes, never the reverse.
    """
    robot, names = checker.robot, trajectory.joint_names
    if names != robot.joint_names:
        raise InputError(f"the trajectory moves {names}, and the robot {robot.joint_names}")
    limits = limits or robot.limits
    usage = usage_of(trajectory, limits)
    broken = {
        "lower position limit": usage[0] < limits.lower - _ROUNDING,
        "upper position limit": usage[1] > limits.upper + _ROUNDING,
        **dict(
            zip(
                ("velocity limit", "acceleration limit", "jerk limit"),
                ~(usage[2:] <= 1),
                strict=True,
            )
        ),
    }
    for limit, joints in broken.items():
        if joints.any():
            return Fault(f"{names[joints.argmax()]} breaks its {limit}")

    def time_at(place: float) -> float:
        return float(np.interp(place, np.arange(len(trajectory.time)), trajectory.time))

    if path_constraints:
        rules = pack_constraints(path_constraints, robot, checker.kinematics, along_path=True)
        outside = (usage[0] < rules.bounds[0] - _ROUNDING) | (
            usage[1] > rules.bounds[1] + _ROUNDING
        )
        if outside.any():
            return Fault(f"it breaks the path's constraint on {names[outside.argmax()]}")
        place, which = find_violation(checker.kinematics.frames, rules.records, trajectory.bezier)
        if place != CLEAR:
            return Fault(f"it breaks the path's {rules.names[which]}", time_at(place))
    if (place := find_collision(checker.model, trajectory.bezier)) != CLEAR:
        contacts = checker.contacts(trajectory.sample(time_at(place)), within_m=0.01)
        return Fault(str(contacts[0]) if contacts else "it cannot be shown clear", time_at(place))
    return None
