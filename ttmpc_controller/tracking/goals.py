"""The configuration that meets a goal, near where the arm is."""

import math
from collections.abc import Sequence

import numpy as np

from tt_robot import CollisionChecker, Constraints
from tt_robot.collision.resting import obstruction
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.ik.goal_constraints import GoalConstraints, Miss
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.problem.packed_constraints import pack_constraints

_WIDEST_SEED_RAD = 1.5
_SOLUTIONS, _SEPARATION_RAD = 4, 0.5
_SNAP_RAD = 1e-4


def nearest_goal(
    goals: Sequence[Constraints],
    path_constraints: Constraints,
    checker: CollisionChecker,
    near: Floats,
    seeds: int,
    rng: np.random.Generator,
    is_fixed: bool = True,
) -> tuple[Floats, str]:
    """Return a free configuration and "", or else the closest attempt and why it fails.

    The search starts from `near`, and from `seeds` more configurations ever farther from it. Only
    a goal that `is_fixed` may enter the robot's capsules, or set a held object down.
    """
    spreads = np.linspace(0, _WIDEST_SEED_RAD, seeds + 1)[:, None]
    starts = near + spreads * rng.standard_normal((seeds + 1, len(near)))
    attempts = [_solve(goal, path_constraints, checker, starts.copy(), is_fixed) for goal in goals]
    return min(attempts, key=lambda one: (bool(one[1]), float(np.square(one[0] - near).sum())))


def _solve(
    goal: Constraints,
    path_constraints: Constraints,
    checker: CollisionChecker,
    starts: Floats,
    is_fixed: bool,
) -> tuple[Floats, str]:
    robot, near = checker.robot, starts[0].copy()
    joints = Constraints((*goal.joints, *path_constraints.joints))
    packed = pack_constraints(joints, robot, checker.kinematics)
    both = GoalConstraints(goal, path_constraints, checker, may_rest=is_fixed)
    lower, upper = robot.limits.reachable
    bounds, own_bounds = packed.bounds.clip(lower, upper), np.array([lower, upper])
    for one in (one for one in goal.joints if one.joint in robot.joint_names):
        j = robot.index_of(one.joint)
        if packed.bounds[0, j] > upper[j] + _SNAP_RAD or packed.bounds[1, j] < lower[j] - _SNAP_RAD:
            limits = f"{lower[j]:.5g} to {upper[j]:.5g}"
            return (
                near,
                f"the goal puts {one.joint} at {one.position:g}, outside its range {limits}",
            )
        turns = round((near[j] - one.position) / math.tau) if robot.wraps[j] else 0
        position = np.clip(one.position, *bounds[:, j]) + turns * math.tau
        bounds[:, j] = own_bounds[:, j] = position
    found = np.empty((_SOLUTIONS, len(near)))

    def solve(seeds: Floats, whole_goal: bool = False) -> tuple[int, Records, Miss]:
        problem = bounds, robot.wraps, seeds, near, _SEPARATION_RAD, found, 0
        return both.solve(*problem, whole_goal=whole_goal)

    count, _, (miss, residual, _) = solve(starts)
    if not count:
        count = solve(starts, whole_goal=True)[0]
    if not count and residual == 0 and is_fixed and robot.capsules:
        inside = both.enter_capsules(bounds, robot.wraps, starts)
        count = solve(inside)[0] if len(inside) else 0
    if count:
        dynamics, found = dynamics_of(checker), found[:count]
        order = np.lexsort([np.square(found - near).sum(1), ~dynamics.can_hold(found)])
        overload = dynamics.overload(best := found[order[0]])
        return best, f"at the goal, {overload}" if overload else ""
    if residual == 0 and is_fixed and (cause := obstruction(checker, miss, 1e-4)):
        return miss, f"at the goal, {cause}"
    if residual == 0 and not is_fixed and (contacts := checker.guarded().contacts(miss, 1e-4)):
        return miss, f"at the goal, {contacts[0]}"
    if residual > 0 and (broken := both.broken_path_constraint(own_bounds, starts)):
        return miss, f"the goal breaks the path's {broken}"
    return miss, f"the goal is out of reach: the nearest try misses by {residual:.3g} (m and rad)"
