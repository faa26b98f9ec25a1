"""Motions from a start at which the arm is moving.

A checked way to rest is found first, and the search runs from its end. The two motions are then
added, with as much overlap as passes the check. So the arm always has a way that is safe.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tt_robot import Trajectory
from tt_robot.motion.braking import brakes
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Status, UnsolvedError
from ttgo_planner.search.overlap import overlapped

_UNSCALED = "the start is too fast for the request's limits, so the arm first brakes at its own"


def search_from_motion(
    query: MotionQuery, search: Callable[[MotionQuery], Sequence[Motion]]
) -> list[Motion]:
    """Continue the query's start, given a search for motions from rest."""
    brake, warnings = _checked_brake(query)
    at_rest = query.robot.named(brake.positions[-1])
    onward = query.changed(start=at_rest, start_velocities={}, start_accelerations={})
    motions = [
        replace(one, trajectory=overlapped(query, brake, one.trajectory, np.inf), warnings=warnings)
        for one in search(onward)
    ]
    return sorted(motions, key=lambda motion: motion.trajectory.length_rad)


def _checked_brake(query: MotionQuery) -> tuple[Trajectory, tuple[str, ...]]:
    try:
        return _first_brake(query), ()
    except UnsolvedError:
        request = query.request
        scales = request.velocity_scale, request.acceleration_scale
        if scales == (1, 1) and not query.link_speeds_m_s:
            raise
    own = query.changed(velocity_scale=1.0, acceleration_scale=1.0, max_cartesian_speed_m_s=np.inf)
    return _first_brake(own), (_UNSCALED,)


def _first_brake(query: MotionQuery) -> Trajectory:
    assert query.start_rates is not None
    names, limits = query.robot.joint_names, query.limits
    for kind, row, most in zip(
        ("velocity", "acceleration"), query.start_rates, limits.rates, strict=False
    ):
        for j in np.flatnonzero(np.abs(row) > most):
            cause = (
                f"{names[j]} starts with the {kind} {row[j]:.4g}, and its limit is {most[j]:.4g}"
            )
            raise UnsolvedError(Status.START_OUT_OF_RANGE, cause)
    causes = []
    for brake in brakes(np.vstack([query.start, query.start_rates]), names, limits, query.rng):
        if not (fault := query.check(brake, query.checker)):
            return brake
        causes.append(fault)
        if query.out_of_time:
            raise UnsolvedError(Status.TIMED_OUT, "out of time: no way to stop was found")
    # A contact is found only on a brake that keeps the limits, so it says the most.
    contacts = [fault for fault in causes if not fault.cause.endswith("limit")]
    positions = [fault for fault in causes if "position" in fault.cause]
    cause = [*contacts, *positions, *causes][0].cause
    raise UnsolvedError(Status.CANNOT_STOP, f"the arm cannot stop in time: as it brakes, {cause}")
