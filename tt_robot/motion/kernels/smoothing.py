"""Samples of a timed path as the control points of a cubic B-spline in time."""

import numpy as np

from tt_core.support.jit import kernel, subroutine
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.kernels.limits import limit_usage


@kernel
def smoothed_steps(
    samples: Floats, window: int, step_s: float, limits: Floats, braking: Floats
) -> tuple[Floats, float]:
    """Average the samples over a window, with a rest at each end.

    Returns those control points, and by how much steps of `step_s` must be lengthened to keep the
    limits of `limit_usage`. That is at least 1.
    """
    count, dof = samples.shape
    points = np.empty((count + window + 3, dof))
    for i in range(len(points)):
        for j in range(dof):
            # As offsets from the newest sample, so that equal ones give exactly themselves.
            newest, offsets = samples[min(max(i - 2, 0), count - 1), j], 0.0
            for back in range(1, window):
                offsets += samples[min(max(i - 2 - back, 0), count - 1), j] - newest
            points[i, j] = newest + offsets / window
    time = np.empty(len(points) - 2)
    for i in range(len(time)):
        time[i] = i * step_s
    usage, slowing = limit_usage(_as_quintics(points), time, limits, braking), 1.0
    for j in range(dof):
        slowing = max(slowing, usage[2, j], usage[3, j] ** (1 / 2), usage[4, j] ** (1 / 3))
    return points, slowing


@subroutine
def _as_quintics(points: Floats) -> Floats:
    """The Bézier segments that `Trajectory` makes of the spline's waypoints."""
    bezier = np.empty((len(points) - 3, 6, points.shape[1]))
    for s in range(len(bezier)):
        for j in range(points.shape[1]):
            for end in range(2):
                i, first, sign = s + 1 + end, 5 * end, 1 - 2 * end
                before, after = points[i, j] - points[i - 1, j], points[i + 1, j] - points[i, j]
                q, lead = points[i, j] + (after - before) / 6, sign * (after + before) / 10
                bezier[s, first, j], bezier[s, first + sign, j] = q, q + lead
                bezier[s, first + 2 * sign, j] = q + 2 * lead + (after - before) / 20
    return bezier
