"""From a path to a trajectory within all limits."""

import numpy as np

from tt_robot.kernels.geometry import Floats
from tt_robot.kernels.limits import limit_usage
from tt_robot.kernels.timing import fastest_samples
from tt_robot.limits import JointLimits
from tt_robot.trajectory import Trajectory

_STEP_S = 0.02  # rounds the path by acceleration · step² / 6: about a millimetre on a Franka
_MIN_STEP_S = 0.002
_HEADROOM = 1.0005  # so that rounding in a message's time stamps cannot break a limit


def time_path(controls: Floats, joint_names: tuple[str, ...], limits: JointLimits) -> Trajectory:
    """Time a path of `tt_robot.kernels.spline`, from rest to rest. The result is not yet checked.

    The time-optimal motion switches acceleration in no time. Its samples therefore become the
    control points of a cubic B-spline in time, which has the same limits and a bounded jerk.
    """
    step_s = max(_STEP_S, float((2 * limits.acceleration / limits.jerk).max()))
    samples, step_s = fastest_samples(controls, limits.rates, limits.braking, step_s)
    step_s = max(step_s, _MIN_STEP_S)
    first, last = controls[:1], controls[-1:]
    padded = np.concatenate([first, first, first, samples[1:-1], last, last, last])

    # The stages are discrete, so limits may be missed by a little, which a slower pace makes up.
    draft = spline_in_time(padded, joint_names, step_s)
    usage = limit_usage(draft.bezier, draft.time, limits.rates, limits.braking)
    velocity, acceleration, jerk = usage[2:].max(1).tolist()
    slowing = _HEADROOM * max(1.0, velocity, acceleration ** (1 / 2), jerk ** (1 / 3))
    return spline_in_time(padded, joint_names, step_s * slowing)


def spline_in_time(points: Floats, joint_names: tuple[str, ...], step_s: float) -> Trajectory:
    """The cubic B-spline of control points `step_s` apart. Three equal ones in a row are a rest."""
    steps = points[1:] - points[:-1]
    bends = steps[1:] - steps[:-1]
    return Trajectory(
        joint_names,
        np.arange(len(bends), dtype=np.float64) * step_s,
        points[1:-1] + bends / 6,
        (steps[1:] + steps[:-1]) / (2 * step_s),
        bends / step_s**2,
    )
