"""How far a motion may enter the robot's own self-collision capsules, when an end lies inside."""

import functools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from tt_robot.collision.checker import CollisionChecker
from tt_robot.collision.kernels.capsules import CapsuleModel, capsule_gaps
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.model.robot import Robot

_GRAZING_M = 1e-4  # from so near, no motion could be proven to stay outside
_SLACK_M = 8e-4  # how much deeper than an end the motion may go near that end
_SLOPE_M_PER_RAD = 0.1  # at which an end's allowance shrinks with the distance from it
_BISECTIONS = 5
_DEPTH_TOLERANCE_M = 1e-4  # so that the solutions that set a depth are found again within it


def guarded_between(
    checker: CollisionChecker, ends: Iterable[Floats], relaxation: int = 0
) -> CollisionChecker:
    """A checker that keeps the capsules apart, except as the `ends` make them overlap.

    Each step of `relaxation` halves the slope of an end's allowance, and doubles its slack.
    """
    if not checker.robot.capsules:
        return checker
    slack_m, slope = _SLACK_M * 2**relaxation, _SLOPE_M_PER_RAD / 2**relaxation
    allowances = [
        [*end, *(slack_m - gap_m if gap_m < _GRAZING_M else 0.0 for gap_m in gaps_m), slope]
        for end in ends
        if min(gaps_m := _gaps_m(checker.robot, end.tobytes())) < _GRAZING_M
    ]
    return checker.guarded(np.array(allowances) if allowances else None)


def guarded_but_for_idle_arms(
    checker: CollisionChecker, q: Floats, is_idle: NDArray[np.bool_]
) -> CollisionChecker:
    """A checker that keeps the capsules apart, but lets an arm of idle joints stay at `q`."""
    guarded = checker.guarded()
    if checker.robot.capsules:
        stays = ~guarded.model.guard.reach[:, ~is_idle].any(1)
        gaps_m = np.array(_gaps_m(checker.robot, q.tobytes()))
        if (inside := stays & (gaps_m < _GRAZING_M)).any():
            depths_m = np.where(inside, _SLACK_M - gaps_m, 0.0)
            return checker.guarded(np.array([[*q, *depths_m, _SLOPE_M_PER_RAD]]))
    return guarded


def depths_in_capsules_m(robot: Robot, q: Floats) -> Floats:
    """For N configurations, how deeply the capsules overlap. It is zero where they are apart."""
    rows = np.array(q, np.float64, order="C", ndmin=2)
    frames, arms = _capsules(robot)
    return -np.min([capsule_gaps(frames, arm, rows, 0.0) for arm in arms], axis=0)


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
    allowed_m = np.full(checker.robot.capsules.arms, high_m + _DEPTH_TOLERANCE_M)
    for is_kept_out in np.eye(len(allowed_m), dtype=bool) if len(allowed_m) > 1 else ():
        fewer_m = np.where(is_kept_out, 0.0, allowed_m)  # one arm's need is no licence for another
        if len(found := solve(_allowing(checker, fewer_m).model, np.vstack([best, free]))):
            best, allowed_m = found, fewer_m
    return _allowing(checker, allowed_m), best


def capsule_warning(robot: Robot, configurations: Iterable[Floats], where: str) -> str | None:
    """A warning if the capsules overlap at any of the configurations, or else None."""
    depth_m = 0.0
    for q in configurations:
        depth_m = max(depth_m, -min(_gaps_m(robot, q.tobytes())))
    if depth_m <= 0:
        return None
    return (
        f"{where} is {1e3 * depth_m:.1f} mm inside the robot's self-collision capsules, where a"
        " Franka may stop with a reflex"
    )


def _allowing(checker: CollisionChecker, depth_m: float | Floats) -> CollisionChecker:
    """A checker that admits this depth, of all arms or of each, in any configuration."""
    anywhere = np.zeros(len(checker.robot.joint_names))
    depths_m = np.broadcast_to(depth_m, checker.robot.capsules.arms)
    return checker.guarded(np.array([[*anywhere, *depths_m, 0.0]]))


@functools.lru_cache(maxsize=64)
def _gaps_m(robot: Robot, q: bytes) -> tuple[float, ...]:
    """Each arm's gap, if it is small. A query asks for those of each end several times."""
    rows, (frames, arms) = np.frombuffer(bytearray(q))[None], _capsules(robot)
    return tuple([capsule_gaps(frames, arm, rows, 2 * _GRAZING_M).item() for arm in arms])


@functools.lru_cache(maxsize=8)
def _capsules(robot: Robot) -> tuple[Records, list[CapsuleModel]]:
    """The frames, and for each arm a model in which only its own capsules count."""
    model, arms = CollisionChecker(robot).guarded().model, []
    for arm in range(max(robot.capsules.arms, 1)):
        capsules = model.guard.capsules.copy()
        capsules["partners"][capsules["arm"] != arm] = 0
        arms.append(model.guard._replace(capsules=capsules))
    return model.frames, arms
