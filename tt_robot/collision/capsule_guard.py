"""How far a motion may enter the robot's own self-collision capsules, when an end lies inside."""

import functools
from collections.abc import Callable

import numpy as np

from tt_robot.collision.checker import CollisionChecker
from tt_robot.collision.kernels.contacts import CollisionModel
from tt_robot.collision.kernels.queries import least_clearance
from tt_robot.collision.pair_tables import only_pairs
from tt_robot.geometry.arrays import Floats
from tt_robot.model.robot import Robot

_GRAZING_M = 1e-4  # from so near, no motion could be proven to stay outside
_SLACK_M = 8e-4  # how much deeper than an end the motion may go near that end
_SLOPE_M_PER_RAD = 0.1  # at which an end's allowance shrinks with the distance from it
_BISECTIONS = 5
_DEPTH_TOLERANCE_M = 1e-4  # so that the solutions that set a depth are found again within it


def guarded_between(
    checker: CollisionChecker, ends: Floats, relaxation: int = 0
) -> CollisionChecker:
    """A checker that keeps the capsules apart, except as the N×dof `ends` make them overlap.

    Each step of `relaxation` halves the slope of an end's allowance, and doubles its slack.
    """
    if not checker.robot.capsules:
        return checker
    gaps = _gaps_m(checker.robot, ends, 2 * _GRAZING_M)
    slack_m, slope = _SLACK_M * 2**relaxation, _SLOPE_M_PER_RAD / 2**relaxation
    inside = np.flatnonzero(gaps < _GRAZING_M)
    return checker.guarded(np.array([[*ends[k], slack_m - gaps[k], slope] for k in inside]))


def depths_in_capsules_m(robot: Robot, q: Floats) -> Floats:
    """For N configurations, how deeply the capsules overlap. It is zero where they are apart."""
    return -_gaps_m(robot, q, 0.0)


def least_deep_solutions(
    checker: CollisionChecker, seeds: Floats, solve: Callable[[CollisionModel, Floats], Floats]
) -> tuple[CollisionChecker, Floats]:
    """The N×dof solutions that overlap the capsules least, and a checker that just admits them.

    `solve` finds the solutions that are free in a model, from some seeds.
    """
    free = solve(checker.unguarded().model, seeds)
    if not len(free):
        return checker, free
    depths_m = depths_in_capsules_m(checker.robot, free)
    low_m, high_m = 0.0, float(depths_m.min())
    best = free[depths_m <= high_m]
    if not high_m:
        return checker, best
    for _ in range(_BISECTIONS):
        depth_m = (low_m + high_m) / 2
        if len(found := solve(_allowing(checker, depth_m).model, np.vstack([best, free]))):
            best, high_m = found, depth_m
        else:
            low_m = depth_m
    return _allowing(checker, high_m + _DEPTH_TOLERANCE_M), best


def capsule_warning(robot: Robot, q: Floats, where: str) -> str | None:
    """A warning if the capsules overlap at any of the configurations, or else None."""
    if (depth_m := depths_in_capsules_m(robot, q).max()) <= 0:
        return None
    return (
        f"{where} is {1e3 * depth_m:.1f} mm inside the robot's self-collision capsules, where a"
        " Franka may stop with a reflex"
    )


def _allowing(checker: CollisionChecker, depth_m: float) -> CollisionChecker:
    anywhere = np.zeros(len(checker.robot.joint_names))
    return checker.guarded(np.array([[*anywhere, depth_m, 0.0]]))


def _gaps_m(robot: Robot, q: Floats, within_m: float) -> Floats:
    rows = np.array(q, np.float64, order="C", ndmin=2)
    return least_clearance(_capsules_alone(robot), rows, within_m)[0]


@functools.lru_cache(maxsize=8)
def _capsules_alone(robot: Robot) -> CollisionModel:
    return only_pairs(CollisionChecker(robot).guarded().model, [])
