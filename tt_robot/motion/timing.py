"""Time parameterisation: it turns a path into a trajectory within all limits."""

import math
from collections.abc import Iterator

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.model.limits import JointLimits
from tt_robot.motion.dynamics import Dynamics
from tt_robot.motion.kernels.dynamics import inverse_dynamics
from tt_robot.motion.kernels.smoothing import smoothed_steps
from tt_robot.motion.kernels.timing import fastest_samples, path_stages
from tt_robot.motion.trajectory import Trajectory

_STEP_S = 0.02  # rounds the path by acceleration · step² / 6: about a millimetre on a Franka
_MIN_STEP_S = 0.002
_HEADROOM = 1.0005  # so that rounding in a message's time stamps cannot break a limit
_AIM = 0.99  # of the usable torque and link speed, since smoothing shifts them a little
_WIDEST_WINDOW = 5  # samples, which round the path by seven times as much as a window of one
_MAX_ROUNDS = 12


def timings(
    controls: Floats, joint_names: tuple[str, ...], limits: JointLimits, dynamics: Dynamics
) -> Iterator[Trajectory]:
    """Time a path of `tt_robot.motion.kernels.spline`, from rest to rest. No result is checked yet.

    The first is the fastest. If it rounds the path's corners further in order to keep the torque
    rate, a second one follows the path more closely, at lower accelerations.
    """
    path = _TimedPath(controls, joint_names, limits, dynamics)
    yield path.fastest(_WIDEST_WINDOW)
    if path.window > 1:
        yield path.fastest(1)


class _TimedPath:
    """A path's time-optimal timing, smoothed to bound its jerk.

    The time-optimal motion switches acceleration instantly. Its samples therefore become the
    control points of a cubic B-spline in time, which has the same limits and a bounded jerk. A
    moving average over `window` samples draws each switch out further, and leaves the rest alone.
    """

    def __init__(
        self,
        controls: Floats,
        joint_names: tuple[str, ...],
        limits: JointLimits,
        dynamics: Dynamics,
    ) -> None:
        self._controls, self._joint_names = controls, joint_names
        self._limits, self._dynamics, self.window = limits, dynamics, 1
        self._phases, self._path = path_stages(controls)
        self._unit_torques, speed_shares = inverse_dynamics(dynamics.model, self._path)
        self._top_speeds = _AIM / np.maximum(speed_shares, 1e-9)
        self._torque_terms = np.empty((len(self._phases), 4, 0))  # until a torque limit binds

    def fastest(self, widest_window: int) -> Trajectory:
        """The fastest trajectory, found by tightening each broken limit in turn.

        If that does not help, `check_trajectory` names the limit.
        """
        limits, self.window = self._limits, 1
        points, step_s = self._control_points(limits)
        for _ in range(_MAX_ROUNDS):
            trajectory = self._within_joint_limits(points, step_s)
            torque, rate, speed = self._dynamics.usage(trajectory).tolist()
            if torque > 1 and not self._torque_terms.size:
                if not self._limit_torques():
                    return trajectory
                points, step_s = self._control_points(limits)
            elif rate > 1 and self.window < widest_window:
                self.window = min(max(self.window + 1, round(self.window * rate)), widest_window)
            elif rate > 1.2:
                limits = limits.scaled(1.0, 1 / rate)
                points, step_s = self._control_points(limits)
            else:
                break
        return self._slowed(trajectory, max(torque, rate ** (1 / 3), speed))

    def _control_points(self, limits: JointLimits) -> tuple[Floats, float]:
        samples, step_s = fastest_samples(
            self._controls,
            self._phases,
            self._path,
            limits.rates,
            limits.braking,
            self._top_speeds,
            self._torque_terms,
            max(_STEP_S, float((2 * self._limits.acceleration / limits.jerk).max())),
        )
        samples[0], samples[-1] = self._controls[0], self._controls[-1]
        return samples, max(step_s, _MIN_STEP_S)

    def _limit_torques(self) -> bool:
        """Add the torque limits to the stages. False if the arm cannot rest all along the path."""
        dynamics, (q, tangent, _) = self._dynamics, self._path.swapaxes(0, 1)
        gravity, usable = dynamics.torques(q), dynamics.usable_torque
        free = np.array([usable - gravity, usable + gravity])
        free = np.maximum(free - (1 - _AIM) * np.nan_to_num(usable), free / 2)
        terms = [dynamics.torques(q, 0.0, tangent) - gravity, self._unit_torques - gravity, *free]
        self._torque_terms = np.ascontiguousarray(np.stack(terms, 1)[:, :, np.isfinite(usable)])
        return bool((free > 0).all())

    def _within_joint_limits(self, samples: Floats, step_s: float) -> Trajectory:
        """The smoothed trajectory, slowed as far as the discrete stages miss the joint limits."""
        limits = self._limits
        points, slowing = smoothed_steps(samples, self.window, step_s, limits.rates, limits.braking)
        return spline_in_time(points, self._joint_names, step_s * _HEADROOM * slowing)

    def _slowed(self, trajectory: Trajectory, excess: float) -> Trajectory:
        """Slow down until no dynamic limit is exceeded. Gravity does not scale, so steps grow."""
        for attempt in range(_MAX_ROUNDS):
            if excess <= 1:
                break
            factor = _HEADROOM + min((excess - 1) * 2**attempt, math.sqrt(excess))
            trajectory = Trajectory(
                trajectory.joint_names,
                trajectory.time * factor,
                trajectory.positions,
                trajectory.velocities / factor,
                trajectory.accelerations / factor**2,
            )
            torque, rate, speed = self._dynamics.usage(trajectory).tolist()
            excess = max(torque, rate ** (1 / 3), speed)
        return trajectory


def moving_average(points: Floats, window: int) -> Floats:
    """The mean of each `window` points in a row. Equal points give exactly themselves."""
    newest = points[window - 1 :]
    offsets = (points[k : k + len(newest)] - newest for k in range(window - 1))
    return newest + sum(offsets, np.zeros(1)) / window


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
