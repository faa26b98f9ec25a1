"""Limits on quintic Bézier segments, proven by the hull of each derivative's control points."""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, subroutine
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import Lanes

LIMITS = (
    "lower position limit",
    "upper position limit",
    "velocity limit",
    "acceleration limit",
    "jerk limit",
    "path constraint",
    "range in the robot's description",
)
"""What `first_broken_limit` tests, in its order."""
_ROUNDING = 1e-9


@inline
def braking_speed(braking: Floats, gap: Lanes, lookahead_s: float) -> Lanes:
    """The braking cap on speed toward a reference, at the position reached after `lookahead_s`."""
    deceleration, offset = braking[2], braking[3]
    shift = offset + deceleration * lookahead_s
    return max(math.sqrt(shift**2 - offset**2 + 2 * deceleration * max(gap, 0.0)) - shift, 0.0)


@subroutine
def _usage(bezier: Floats, time: Floats, limits: Floats, braking: Floats) -> Floats:
    usage = np.empty((5, bezier.shape[2]))
    for j in range(bezier.shape[2]):
        lowest, highest, speed_share, acceleration, jerk = np.inf, -np.inf, 0.0, 0.0, 0.0
        for s in range(len(bezier)):
            p0, p1, p2 = bezier[s, 0, j], bezier[s, 1, j], bezier[s, 2, j]
            p3, p4, p5 = bezier[s, 3, j], bezier[s, 4, j], bezier[s, 5, j]
            v0, v1, v2, v3, v4 = p1 - p0, p2 - p1, p3 - p2, p4 - p3, p5 - p4
            a0, a1, a2, a3 = v1 - v0, v2 - v1, v3 - v2, v4 - v3
            low, high = min(p0, p1, p2, p3, p4, p5), max(p0, p1, p2, p3, p4, p5)
            rate = 1 / (time[s + 1] - time[s])
            up, down = 5 * rate * max(v0, v1, v2, v3, v4), -5 * rate * min(v0, v1, v2, v3, v4)
            gap = braking[j, 1] - high if up > 0 else low - braking[j, 0]
            speed = up if up > 0 else down
            speed_share = max(speed_share, _speed_share(speed, gap, limits[0, j], braking[j]))
            if up > 0 and down > 0:
                gap = low - braking[j, 0]
                speed_share = max(speed_share, _speed_share(down, gap, limits[0, j], braking[j]))
            lowest, highest = min(lowest, low), max(highest, high)
            acceleration = max(acceleration, max(abs(a0), abs(a1), abs(a2), abs(a3)) * rate**2)
            jerk = max(jerk, max(abs(a1 - a0), abs(a2 - a1), abs(a3 - a2)) * rate**3)
        usage[0, j], usage[1, j], usage[2, j] = lowest, highest, speed_share
        usage[3, j], usage[4, j] = 20 * acceleration / limits[1, j], 60 * jerk / limits[2, j]
    return usage


@inline
def _speed_share(speed: float, gap: float, limit: float, braking: Floats) -> float:
    if 2 * braking[2] * gap > (limit + braking[3]) ** 2:  # mostly the cap lies above the limit
        return speed / limit
    # The floor lets rounding pass where the cap is zero.
    return speed / min(limit, max(braking_speed(braking, gap, 0.0), 1e-9))


@subroutine
def needed_slowing(bezier: Floats, time: Floats, limits: Floats, braking: Floats) -> float:
    """By how much, at least 1, the times must be stretched to keep the `limits` and `braking`."""
    usage, speed, acceleration, jerk = _usage(bezier, time, limits, braking), 1.0, 1.0, 1.0
    for j in range(usage.shape[1]):
        speed, acceleration = max(speed, usage[2, j]), max(acceleration, usage[3, j])
        jerk = max(jerk, usage[4, j])
    return max(speed, math.sqrt(acceleration), jerk ** (1 / 3))


@kernel
def first_broken_limit(
    bezier: Floats,
    time: Floats,
    limits: Floats,
    braking: Floats,
    ranges: Floats,
    bounds: Floats,
    proven: Floats,
) -> tuple[int, int]:
    """The number in `LIMITS` of one that may be broken and its joint, or else −1 twice.

    The rows of `limits` are velocity, acceleration and jerk. Those of the last three arguments are
    the lower and upper positions of the joints, of the path's constraints, and of the description.
    """
    usage = _usage(bezier, time, limits, braking)
    for limit in range(len(LIMITS)):
        for j in range(usage.shape[1]):
            low, high = usage[0, j], usage[1, j]
            is_kept = (
                low >= ranges[0, j] - _ROUNDING,
                high <= ranges[1, j] + _ROUNDING,
                usage[2, j] <= 1,
                usage[3, j] <= 1,
                usage[4, j] <= 1,
                low >= bounds[0, j] - _ROUNDING and high <= bounds[1, j] + _ROUNDING,
                low >= proven[0, j] and high <= proven[1, j],
            )
            if not is_kept[limit]:
                return limit, j
    return -1, -1
