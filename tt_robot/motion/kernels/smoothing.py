"""A path's time-optimal timing, smoothed to bound its jerk.

The time-optimal motion switches acceleration instantly. Its samples therefore become the control
points of a cubic B-spline in time, which has the same limits and a bounded jerk. A moving average
over a window of samples draws each switch out further, and leaves the rest alone.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.linear import distance
from tt_robot.motion.kernels.dynamic_usage import LINK_SPEED, TORQUE, TORQUE_RATE, sample_usage
from tt_robot.motion.kernels.dynamics import DynamicsModel, new_dynamics_workspace
from tt_robot.motion.kernels.limits import needed_slowing
from tt_robot.motion.kernels.timing import fastest_samples, limit_torques, path_stages

_STEP_S = 0.02  # rounds the path by acceleration · step² / 6: about a millimetre on a Franka
_MIN_STEP_S = 0.002
_HEADROOM = 1.0005  # so that rounding in a message's time stamps cannot break a limit
_MAX_ROUNDS = 12


class _Waypoints(NamedTuple):
    time: Floats
    states: Floats
    """Positions, velocities and accelerations."""
    bezier: Floats


@kernel
def fastest_motion(
    controls: Floats, limits: Floats, braking: Floats, model: DynamicsModel, widest_window: int
) -> tuple[Floats, Floats, Floats, Floats, float, int]:
    """Time a path by tightening each broken limit in turn, for as long as that helps.

    Returns the times, the positions with their two derivatives, the Bézier segments, the
    `dynamic_usage` of those, the length in radians, and the window that was used.
    """
    work, step_s = new_dynamics_workspace(model), _STEP_S
    for j in range(limits.shape[1]):
        step_s = max(step_s, 2 * limits[1, j] / limits[2, j])
    stages, lowered = path_stages(controls, model, work), limits.copy()
    window, has_torques, is_stale, rounds, slowings = 1, False, True, 0, 0
    while True:
        if is_stale:
            samples, actual_s = fastest_samples(
                controls, stages, lowered, braking, has_torques, step_s
            )
        if not slowings:
            motion = _smoothed(samples, window, max(actual_s, _MIN_STEP_S), limits, braking)
        usage = sample_usage(model, work, motion.bezier, motion.time)
        torque, rate, speed = usage[TORQUE, 0], usage[TORQUE_RATE, 0], usage[LINK_SPEED, 0]
        excess, rounds, is_stale = max(torque, rate ** (1 / 3), speed), rounds + 1, False
        may_change = rounds < _MAX_ROUNDS and not slowings
        if may_change and torque > 1 and not has_torques:
            if not limit_torques(stages, model, work):
                break
            has_torques = is_stale = True
        elif may_change and rate > 1 and window < widest_window:
            window = min(max(window + 1, int(window * rate + 0.5)), widest_window)
        elif may_change and rate > 1.2:
            for j in range(limits.shape[1]):
                lowered[1, j] /= rate
            is_stale = True
        elif excess > 1 and slowings < _MAX_ROUNDS:
            # Gravity does not scale with time, so the steps grow.
            _slow_down(motion, _HEADROOM + min((excess - 1) * (1 << slowings), math.sqrt(excess)))
            slowings += 1
        else:
            break
    return motion.time, motion.states, motion.bezier, usage, _length(motion.states[0]), window


@kernel
def averaged_motion(
    samples: Floats, window: int, step_s: float
) -> tuple[Floats, Floats, Floats, float]:
    """The times, states, Bézier segments and length of the spline, once it is past its start."""
    motion, first = _averaged(samples, window, step_s), window + 1
    states = motion.states[:, first:].copy()
    return motion.time[:-first], states, motion.bezier[first:], _length(states[0])


@leaf
def _length(positions: Floats) -> float:
    length_rad = 0.0
    for i in range(1, len(positions)):
        length_rad += distance(positions[i], positions[i - 1])
    return length_rad


@subroutine
def _averaged(samples: Floats, window: int, step_s: float) -> _Waypoints:
    count, dof = len(samples) + window + 1, samples.shape[1]
    motion = _Waypoints(np.empty(count), np.empty((3, count, dof)), np.empty((count - 1, 6, dof)))
    _fill_waypoints(motion, samples, window, step_s)
    return motion


@subroutine
def _smoothed(
    samples: Floats, window: int, step_s: float, limits: Floats, braking: Floats
) -> _Waypoints:
    """The spline of the averaged samples, slowed as far as the stages miss the joint limits."""
    motion = _averaged(samples, window, step_s)
    _slow_down(motion, _HEADROOM * needed_slowing(motion.bezier, motion.time, limits, braking))
    return motion


@leaf
def _fill_waypoints(motion: _Waypoints, samples: Floats, window: int, step_s: float) -> None:
    time, states, bezier = motion
    for i in range(len(time)):
        time[i] = i * step_s
    for j in range(samples.shape[1]):
        point, before = samples[0, j], 0.0
        for i in range(len(time)):
            # As offsets from the newest sample, so that equal ones give exactly themselves.
            newest, offsets = samples[min(i, len(samples) - 1), j], 0.0
            for back in range(1, window):
                offsets += samples[min(max(i - back, 0), len(samples) - 1), j] - newest
            following = newest + offsets / window if window > 1 else newest
            after = following - point
            q, lead, bend = point + (after - before) / 6, (after + before) / 10, after - before
            states[0, i, j], states[1, i, j] = q, 5 * lead / step_s
            states[2, i, j] = bend / step_s**2
            if i < len(bezier):
                bezier[i, 0, j], bezier[i, 1, j] = q, q + lead
                bezier[i, 2, j] = q + 2 * lead + bend / 20
            if i:
                bezier[i - 1, 5, j], bezier[i - 1, 4, j] = q, q - lead
                bezier[i - 1, 3, j] = q - 2 * lead + bend / 20
            point, before = following, after


@leaf
def _slow_down(motion: _Waypoints, factor: float) -> None:
    """Stretch the time in place, which leaves the Bézier segments as they are."""
    for i in range(len(motion.time)):
        motion.time[i] *= factor
        for j in range(motion.states.shape[2]):
            motion.states[1, i, j] /= factor
            motion.states[2, i, j] /= factor**2
