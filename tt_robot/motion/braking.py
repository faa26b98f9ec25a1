"""Motions that bring a moving arm to rest. They are proposals, and none is checked yet."""

import itertools
from collections.abc import Iterator

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.trajectory import Trajectory

_LEAST_RAMP_S, _LEAST_RELEASE_S = 0.02, 0.001
_RAMPS = (1, 1), (1, 3), (3, 3), (0.5, 2), (5, 5)  # to end an acceleration, and to begin braking
_STRETCHES = 1.15 ** np.arange(10)  # of the time that the acceleration limits allow
_SWERVES, _LONGEST_S = 200, 100.0
_SPEED_SHARE, _ROOM_SHARE = 0.8, 0.97  # of what is left up to a joint's limits


def brakes(
    state: Floats, joint_names: tuple[str, ...], limits: JointLimits, rng: np.random.Generator
) -> Iterator[Trajectory]:
    """Yield motions to rest from the rows of position, velocity and acceleration in `state`.

    The first ones brake all joints together, quickest first. Then each joint brakes on its own, and
    then only those near the end of their range brake sooner. The last ones swerve at random.
    """
    least_ramp_s = max(_LEAST_RAMP_S, float((limits.acceleration / limits.jerk).max()))
    own_s = np.minimum(np.abs(state[1]) / limits.acceleration, _LONGEST_S)
    together_s = np.full(len(own_s), own_s.max())
    longest_release_s, longest_stop_s = _longest_times_s(state, limits)

    def brake(hold_s: Floats, ramps: tuple[float, float], swerve: Floats = 0 * own_s) -> Trajectory:
        release_s = np.minimum(ramps[0] * least_ramp_s, longest_release_s)
        return _brake(state, joint_names, hold_s, release_s, ramps[1] * least_ramp_s, swerve)

    for least_s, stretch, ramps in itertools.product((together_s, own_s), _STRETCHES, _RAMPS):
        yield brake(stretch * least_s, ramps)
    for stretch, ramps in itertools.product(_STRETCHES, _RAMPS):
        most_s = np.maximum(longest_stop_s - ramps[1] * least_ramp_s, own_s)
        if (most_s < stretch * together_s).any():
            yield brake(np.minimum(stretch * together_s, most_s), ramps)
    for _ in range(_SWERVES):
        share, ramps = rng.uniform(0.3, 0.9), _RAMPS[rng.integers(len(_RAMPS))]
        spare = limits.acceleration * (1 - share * own_s / max(own_s.max(), 1e-9))
        swerve = rng.uniform(-1, 1, len(own_s)) * spare * rng.uniform(0.3, 1)
        yield brake(together_s / share, ramps, swerve)


def _longest_times_s(state: Floats, limits: JointLimits) -> tuple[Floats, Floats]:
    """How long each joint may take to end its acceleration, and to stop, within its limits."""
    q, v, a = state
    spare_speed = _SPEED_SHARE * (limits.velocity - np.abs(v))
    room = _ROOM_SHARE * np.where(v > 0, limits.upper - q, q - limits.lower)
    release_s = np.where(a * v > 0, 2 * spare_speed / (np.abs(a) + 1e-30), np.inf)
    return np.maximum(release_s, _LEAST_RELEASE_S), 2 * room / (np.abs(v) + 1e-30)


def _brake(
    state: Floats,
    joint_names: tuple[str, ...],
    hold_s: Floats,
    release_s: Floats,
    ramp_s: float,
    swerve: Floats,
) -> Trajectory:
    """Each joint ramps to a steady deceleration and back. A swerve pushes aside, and then stops."""
    q0, v0, a0 = state
    delay_s = np.where(a0 * v0 > 0, release_s, 0.0)
    end_s = delay_s + np.maximum(hold_s, ramp_s) + ramp_s
    step_s = max(release_s.min(), end_s.max() / 500)
    t = step_s * np.arange(np.ceil(end_s.max() / step_s) + 1)[:, None]
    fading = a0 * (1 - t / np.where(delay_s > 0, release_s, ramp_s)).clip(0)
    shape = (np.minimum(t - delay_s, end_s - t) / ramp_s).clip(0, 1)
    a = fading + swerve * shape * (2 * np.cos(np.pi * t / end_s)).clip(-1, 1)
    a -= shape * (v0 + step_s * (a.sum(0) - a[0] / 2)) / (step_s * shape.sum(0) + 1e-30)
    v = np.vstack([v0, v0 + step_s * (a[:-1] + a[1:]).cumsum(0) / 2])
    steps = step_s * v[:-1] + step_s**2 * (2 * a[:-1] + a[1:]) / 6
    v[-1] = a[-1] = 0.0
    return Trajectory(joint_names, t[:, 0], np.vstack([q0, q0 + steps.cumsum(0)]), v, a)
