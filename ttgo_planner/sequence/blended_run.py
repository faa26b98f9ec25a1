"""One timed and checked trajectory through stops that the arm passes without a rest."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tt_robot import Fault, Stop, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import flatten_pose
from tt_robot.motion.timing import timings
from ttgo_planner.query.results import Status, UnsolvedError
from ttgo_planner.sequence.arrival import Arrival, CartesianPath
from ttgo_planner.sequence.blending import BlendedPath, Corners
from ttgo_planner.sequence.kernels.tool_following import places_along

TOLERANCE_M, TOLERANCE_RAD = 0.001, 0.01
"""How far the tool may be from its planned path."""
_USABLE_SHARE = 0.85  # of those; the rest is for what lies between two samples
_SCALES = np.repeat([1 / (np.sqrt(2) * TOLERANCE_RAD), 1 / TOLERANCE_M], [9, 3]) / _USABLE_SHARE
_SAMPLES_PER_SEGMENT = 4
_MOST_SHRINKS, _ACCELERATION_SHARES = 8, (1.0, 0.4, 0.1)
_STEADY_SHARE = 0.9  # of the speed that was asked for


class Run(NamedTuple):
    """A trajectory from rest to rest, and when it passes each of its stops."""

    trajectory: Trajectory
    stop_times_s: Floats
    warning: str = ""


class RunError(UnsolvedError):
    """A run fails its check on the way to the stop with the index `number`."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(Status.NO_PATH, f"on the way to stop {number + 1}, {cause}")
        self.number = number


class _Rejection(NamedTuple):
    cause: str
    place: float
    """An index of the control points."""
    strays: bool = False


def timed_run(arrivals: Sequence[Arrival], stops: Sequence[Stop]) -> Run:
    """Blend, time and check the ways to some stops, or raise `RunError`.

    A blend that fails the check is made smaller. Smoothing rounds a path in proportion to its
    accelerations, so those are lowered for any other fault.
    """
    corners, query = Corners(arrivals), arrivals[0].query
    radii_m = np.array([stops[one.number].blend_radius_m for one in arrivals[:-1]])
    path, shares, shrinks = corners.blended(radii_m), list(_ACCELERATION_SHARES), 0
    while True:
        limits = replace(query.limits, acceleration=shares[0] * query.limits.acceleration)
        for trajectory in timings(path.controls, query.robot.joint_names, limits, query.dynamics):
            if isinstance(found := _checked(trajectory, path, corners, arrivals, radii_m), Run):
                return found
        assert isinstance(found, _Rejection)
        blend = path.blends[round(found.place)]
        if blend >= 0 and not found.strays and shrinks < _MOST_SHRINKS:
            radii_m[blend], shrinks = radii_m[blend] / 2, shrinks + 1
            path = corners.blended(radii_m)
        else:
            shares.pop(0)
        if not shares or query.out_of_time:
            k = min(int(path.stop_places.searchsorted(found.place)), len(arrivals) - 1)
            x, y, z = path.poses[round(found.place), :3, 3]
            raise RunError(arrivals[k].number, f"at ({x:z.3f}, {y:z.3f}, {z:z.3f}), {found.cause}")


def _checked(
    trajectory: Trajectory,
    path: BlendedPath,
    corners: Corners,
    arrivals: Sequence[Arrival],
    radii_m: Floats,
) -> Run | _Rejection:
    count = _SAMPLES_PER_SEGMENT * (len(trajectory.time) - 1) + 1
    times = np.linspace(0, trajectory.duration_s, count)
    poses = corners.tool.poses(arrivals[0].checker.kinematics, trajectory.sample(times))
    places = places_along(flatten_pose(path.poses) * _SCALES, flatten_pose(poses) * _SCALES)
    if len(places) < count:
        return _Rejection("the tool strays from its path", places[-1], strays=True)
    blended = np.flatnonzero(path.blends >= 0)
    apart = path.poses[blended, :3, 3] - corners.stop_positions[path.blends[blended]]
    for k in blended[np.linalg.norm(apart, axis=1) > radii_m[path.blends[blended]] + 1e-4][:1]:
        return _Rejection("the blend leaves its radius", k)
    stop_times_s = np.append(np.interp(path.stop_places[:-1], places, times), times[-1])
    if fault := _first_fault(trajectory, arrivals, stop_times_s):
        return _Rejection(fault.cause, np.interp(fault.time_s or 0.0, times, places))
    speeds_m_s = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1) / times[1]
    warning = _speed_warning(speeds_m_s, times, arrivals, stop_times_s)
    return Run(trajectory, stop_times_s, warning)


def _first_fault(
    trajectory: Trajectory, arrivals: Sequence[Arrival], stop_times_s: Floats
) -> Fault | None:
    """Check each part of the trajectory in the scene and under the constraints of its stops."""
    first, states = 0, trajectory.states
    ends = trajectory.time.searchsorted(stop_times_s).clip(max=len(trajectory.time) - 1)
    ends[-1] = len(trajectory.time) - 1
    for query, group in itertools.groupby(enumerate(arrivals), lambda pair: pair[1].query):
        *_, (k, arrival) = group
        rows, first = slice(first, ends[k] + 1), ends[k]
        if len(time := trajectory.time[rows]) > 1:
            part = trajectory
            if len(time) < len(trajectory.time):
                part = Trajectory(trajectory.joint_names, time, *states[:, rows])
            if fault := query.check(part, arrival.checker):
                return fault
    return None


def _speed_warning(
    speeds_m_s: Floats, times: Floats, arrivals: Sequence[Arrival], stop_times_s: Floats
) -> str:
    """Say where a Cartesian run cannot keep the speed that was asked for."""
    asked_m_s = arrivals[0].query.request.max_cartesian_speed_m_s
    is_cartesian = all(isinstance(one.way, CartesianPath) for one in arrivals)
    only_turns = speeds_m_s.sum() * times[1] < TOLERANCE_M
    if np.isinf(asked_m_s) or not is_cartesian or only_turns:
        return ""
    asked = f"of the {asked_m_s:g} m/s asked for"
    to_last_stop = f"on the way to stop {arrivals[-1].number + 1}"
    steady = np.flatnonzero(speeds_m_s >= _STEADY_SHARE * asked_m_s)
    if not len(steady):
        return f"{to_last_stop} the tool reaches only {speeds_m_s.max():.3g} {asked}"
    slowest = steady[0] + speeds_m_s[steady[0] : steady[-1] + 1].argmin()
    if speeds_m_s[slowest] >= _STEADY_SHARE * asked_m_s:
        return ""
    slows = f"the tool slows to {speeds_m_s[slowest]:.3g} {asked}"
    if len(arrivals) == 1:
        return f"{to_last_stop} {slows}; a lower speed may keep it steady"
    number = arrivals[np.abs(stop_times_s - times[slowest]).argmin()].number
    cure = "a larger blend radius or a lower speed may keep it steady"
    return f"near stop {number + 1} {slows}; {cure}"
