"""Motions from or into a narrow place, such as a pocket, which is left in a straight line.

Sampling hardly ever finds such a line, and refinement pushes a path off it.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tt_robot import CollisionChecker, Constraints, Contact, StraightMove, Trajectory
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Status, UnsolvedError
from ttgo_planner.search.cartesian import STEP_M, along_line, straight_move
from ttgo_planner.search.overlap import overlapped

_NARROW_M, _OPEN_M = 0.012, 0.02  # the hand's clearance at such an end, and once it is out
_LONGEST_M, _LEAST_GAIN_M = 0.5, 0.002
_OVERLAP_S = 0.25
# A move strays from its line in proportion to its acceleration, and to the square of its steps.
_ACCELERATION_SHARES = 1.0, 0.25, 0.05


class _Line(NamedTuple):
    direction: Floats
    distance_m: float
    clearance_m: float
    """The hand's, at that distance. It is at most `_OPEN_M`."""


def search_between_ways_out(
    query: MotionQuery, goals: Floats, search: Callable[[MotionQuery], Sequence[Motion]]
) -> list[Motion]:
    """Return motions that begin or end with a straight move, or none if that does not help.

    Raises `UnsolvedError` if an end is narrow, and no end has such a move.
    """
    leaving = _way_out(query, query.start, arriving=False)
    ways_in = [_way_out(query, goal, arriving=True) for goal in goals]
    if not (leaving or any(ways_in)):
        for name, q in ("start", query.start), ("goal", goals[0]):
            if near := _near_the_hand(query.checker_to(q), query.tip_link, q, _NARROW_M):
                cause = "no straight line out of there is both free and within reach"
                raise UnsolvedError(Status.NO_PATH, f"at the {name}, {near[0]}, and {cause}")
        return []
    entries = np.array([w.positions[0] if w else q for w, q in zip(ways_in, goals, strict=True)])
    motions, named = [], query.robot.named
    with contextlib.suppress(UnsolvedError):
        between = query.changed(
            start=named(leaving.positions[-1] if leaving else query.start),
            goals=[Constraints.at_joints(named(q)) for q in entries],
        )
        for motion in search(between):
            trajectory = motion.trajectory
            apart_rad = np.abs(entries - trajectory.positions[-1]).max(1)
            if apart_rad.min() > 1e-9:  # a continuous joint ends on another turn
                continue
            if way_in := ways_in[apart_rad.argmin()]:
                trajectory = overlapped(query, trajectory, way_in, _OVERLAP_S)
            if leaving:
                trajectory = overlapped(query, leaving, trajectory, _OVERLAP_S)
            if not query.check(trajectory, query.checker_to(trajectory.positions[-1])):
                motions.append(replace(motion, trajectory=trajectory))
    return motions


def _way_out(query: MotionQuery, q: Floats, *, arriving: bool) -> Trajectory | None:
    """The shortest checked line between an end and the open, if that end is narrow."""
    checker, tip = query.checker_to(q), query.tip_link
    if not (near := _near_the_hand(checker, tip, q, _NARROW_M)):
        return None
    lines = [_widest_point(query, checker, q, one) for one in _directions(checker, tip, q, near)]
    # At the edge of the arm's reach, a line may leave a pocket but end before it is in the open.
    enough_m = max(near[0].clearance_m + _LEAST_GAIN_M, *(line.clearance_m for line in lines))
    moves = sorted(
        (line.distance_m, tuple(-line.direction if arriving else line.direction))
        for line in lines
        if line.clearance_m >= enough_m
    )
    for share, (distance_m, way) in itertools.product(_ACCELERATION_SHARES, moves):
        with contextlib.suppress(UnsolvedError):
            scale = share * query.request.acceleration_scale
            slowed = query.changed(acceleration_scale=scale) if share < 1 else query
            move, step_m = StraightMove(way, distance_m), STEP_M * math.sqrt(share)
            return straight_move(slowed, query.checker, q, move, arriving=arriving, step_m=step_m)
    return None


def _widest_point(
    query: MotionQuery, checker: CollisionChecker, q: Floats, direction: Floats
) -> _Line:
    """Follow a line while it is free and within reach, until the hand is in the open."""
    widest = _Line(direction, 0.0, 0.0)
    for steps, q_next in enumerate(along_line(query, q, direction, STEP_M), 1):
        if steps * STEP_M > _LONGEST_M or checker.in_collision(q_next):
            break
        if not (near := _near_the_hand(checker, query.tip_link, q_next, _OPEN_M)):
            return _Line(direction, steps * STEP_M, _OPEN_M)
        if near[0].clearance_m > widest.clearance_m:
            widest = _Line(direction, steps * STEP_M, near[0].clearance_m)
    return widest


def _near_the_hand(
    checker: CollisionChecker, tip_link: str, q: Floats, within_m: float
) -> list[Contact]:
    """The obstacles near the bodies that move as one with the tip."""
    frames, (tip, _) = (
        checker.model.bodies["frame"],
        checker.kinematics.mount(tip_link),
    )
    hand = {name for name, frame in zip(checker.body_names, frames, strict=True) if frame == tip}
    contacts = checker.contacts(q, within_m)
    return [one for one in contacts if one.body in hand and one.other not in checker.body_names]


def _directions(
    checker: CollisionChecker, tip_link: str, q: Floats, near: list[Contact]
) -> Iterator[Floats]:
    """Both ways along each axis of the tip, of what is held, and of the nearest obstacle."""
    scene, kinematics = checker.scene, checker.kinematics
    poses = [kinematics.pose(q, tip_link)]
    poses += [
        kinematics.pose(q, one.link) @ one.shapes[0].pose for one in scene.attachments.values()
    ]
    poses += [shape.pose for name, shape in scene.obstacles if name == near[0].other][:4]
    axes: list[Floats] = []
    for axis in np.concatenate([pose[:3, :3].T for pose in poses]):
        if all(abs(axis @ known) < 1 - 1e-6 for known in axes):
            axes.append(axis)
            yield from (axis, -axis)
