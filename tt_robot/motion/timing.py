"""Time parameterisation: it turns a path into a trajectory within all limits."""

from collections.abc import Iterator

from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.dynamics import Dynamics
from tt_robot.motion.kernels.smoothing import averaged_motion, fastest_motion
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


def averaged_spline(
    setpoints: Floats, window: int, joint_names: tuple[str, ...], step_s: float
) -> Trajectory:
    """The cubic B-spline of the moving average of setpoints `step_s` apart, on to rest at the last.

    It begins where it has passed the first `window` setpoints.
    """
    return adopted_trajectory(joint_names, *averaged_motion(setpoints, window, float(step_s)))
