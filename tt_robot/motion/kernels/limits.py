"""Limits on quintic Bézier segments, proven by the hull of each derivative's control points."""

import math

import numpy as np

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats


@inline
def braking_speed(braking: Floats, position: float, direction: float, lookahead_s: float) -> float:
    """The braking cap on speed in a direction, at the position reached after `lookahead_s`."""
    low, high, deceleration, offset = braking[0], braking[1], braking[2], braking[3]
    gap = max(high - position if direction > 0 else position - low, 0.0)
    shift = offset + deceleration * lookahead_s
    return max(math.sqrt(shift**2 - offset**2 + 2 * deceleration * gap) - shift, 0.0)


@kernel
def limit_usage(bezier: Floats, time: Floats, limits: Floats, braking: Floats) -> Floats:
    """Per joint: bounds on the least and greatest position, then on the share that is used of the
    velocity, acceleration and jerk `limits`."""
    usage = np.zeros((5, bezier.shape[2]))
    points = np.empty(6)
    for j in range(bezier.shape[2]):
        usage[0, j], usage[1, j] = np.inf, -np.inf
        for s in range(len(bezier)):
            low, high = np.inf, -np.inf
            for k in range(6):
                points[k] = bezier[s, k, j]
                low, high = min(low, points[k]), max(high, points[k])
            usage[0, j], usage[1, j] = min(usage[0, j], low), max(usage[1, j], high)
            for order in range(3):
                for k in range(5 - order):
                    points[k] = (points[k + 1] - points[k]) * (5 - order) / (time[s + 1] - time[s])
                    limit = limits[order, j]
                    if order == 0:
                        nearest = high if points[k] > 0 else low
                        # The floor lets rounding pass where the cap is zero.
                        limit = min(
                            limit, max(braking_speed(braking[j], nearest, points[k], 0), 1e-9)
                        )
                    usage[2 + order, j] = max(usage[2 + order, j], abs(points[k]) / limit)
    return usage
