"""Time parameterisation: it turns a path into a trajectory within all limits."""

from collections.abc import Iterator

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.dynamics import Dynamics
from tt_robot.motion.kernels.smoothing import fastest_motion
from tt_robot.motion.trajectory import Trajectory, adopted_trajectory

_WIDEST_WINDOW = 5  # samples, which round the path by seven times as much as a window of one


def timings(
    controls: Floats, joint_names: tuple[str, ...], limits: JointLimits, dynamics: Dynamics
) -> Iterator[Trajectory]:
    """Time a path of `tt_robot.motion.kernels.spline`, from rest to rest. No result is checked yet.

    The first is the fastest. If it rounds the path's corners further in order to keep the torque
    rate, a second one follows the path more closely, at lower accelerations.
    """
    for widest_window in _WIDEST_WINDOW, 1:
        time, states, bezier, usage, length_rad, window = fastest_motion(
            controls, limits.rates, limits.braking, dynamics.model, widest_window
        )
        trajectory = adopted_trajectory(joint_names, time, states, bezier, length_rad)
        dynamics.remember_usage(trajectory, usage)
        yield trajectory
        if window == 1:
            return


def moving_average(points: Floats, window: int) -> Floats:
    """The mean of each `window` points in a row. Equal points give exactly themselves."""
    newest = points[window - 1 :]
    offsets = np.zeros(newest.shape)
    for k in range(window - 1):
        offsets += points[k : k + len(newest)] - newest
    return newest + offsets / window


def spline_in_time(points: Floats, joint_names: tuple[str, ...], step_s: float) -> Trajectory:
    """The cubic B-spline of control points `step_s` apart. Three equal ones in a row are a rest."""
    steps = points[1:] - points[:-1]
    second_differences = steps[1:] - steps[:-1]
    return Trajectory(
        joint_names,
        np.arange(len(second_differences), dtype=np.float64) * step_s,
        points[1:-1] + second_differences / 6,
        (steps[1:] + steps[:-1]) / (2 * step_s),
        second_differences / step_s**2,
    )
