"""The limits and constraints under which the arm moves toward one goal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from tt_core import InputError
from tt_robot import CollisionChecker, JointLimits, Request
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.motion.dynamics import dynamics_of, requested_link_speeds
from tt_robot.problem.packed_constraints import pack_constraints
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.safety.torque_budget import smoothing_periods

LIMIT_GAP_RAD = 1e-5
"""Commands stay this far inside a position limit, or rounding could trip a reflex."""


@dataclass(frozen=True, eq=False)
class GoalLimits:
    """Joint limits and path constraints of the active goal."""

    joints: JointLimits
    """The scaled joint limits, with ranges narrowed to the path's joint constraints."""
    link_speeds_m_s: Mapping[str, float]
    path_constraints: Records
    """The path's constraints, with no pull toward the middle of their tolerances."""
    stopping_s: float
    """The longest time from a command's taking effect until the arm is at rest."""

    @classmethod
    def of(
        cls, request: Request, checker: CollisionChecker, q: Floats, options: ControllerOptions
    ) -> GoalLimits:
        """Return a request's limits. Raises `InputError` if an arm at `q` cannot start it."""
        robot, kinematics = checker.robot, checker.kinematics
        for goal in request.goals:
            pack_constraints(goal & request.path_constraints, robot, kinematics)
        packed = pack_constraints(request.path_constraints, robot, kinematics, along_path=True)
        if broken := packed.violated(q):
            raise InputError(f"the arm already breaks the path's {broken}")
        link_speeds = requested_link_speeds(request, robot)
        if overload := dynamics_of(checker, link_speeds).overload(q):
            raise InputError(f"where the arm is, {overload}")
        path_constraints = packed.records.copy()
        path_constraints["aim"] = 0.0
        limits = robot.limits.scaled(
            min(options.velocity_scale, request.velocity_scale),
            min(options.acceleration_scale, request.acceleration_scale),
        )
        bounds = packed.bounds.clip(*(robot.limits.reachable + [[LIMIT_GAP_RAD], [-LIMIT_GAP_RAD]]))
        braking_s = float((limits.velocity / limits.acceleration).max())
        smoothing_s = (smoothing_periods(robot, options.period_s) - 1) * options.period_s
        limits = replace(limits, lower=bounds[0], upper=bounds[1])
        return cls(limits, link_speeds, path_constraints, braking_s + smoothing_s)
