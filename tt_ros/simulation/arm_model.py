"""An arm under ros2_control at 1 kHz: it follows commands exactly, or faults as a Franka does."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import BPoly

from tt_core import InputError
from tt_robot import Robot, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_ros.simulation.segment_follower import SegmentFollower

TICK_NS = 1_000_000
_TICK_S = 1e-9 * TICK_NS
_RAMP_SHARE = 0.95
_AT_REST_RAD_S = 1e-7  # the trajectory controller's own test of a last point

Curve = Callable[[Floats], Floats]


class ArmModel:
    """Integrates commands, and checks each tick against the robot's limits.

    With `ramps_velocity`, a velocity command is approached within the limits, as by a drive's rate
    limiter. Without, it is a step, as franka_ros2 passes it on. With `splices`, trajectories go
    through the logic of `tt_motion/SegmentController`. Without, each replaces the motion, as in
    ros2_control's trajectory controller.
    """

    def __init__(
        self, robot: Robot, q: Floats, now_ns: int, ramps_velocity: bool, splices: bool = False
    ) -> None:
        self._robot, self._ramps_velocity, self.time_ns = robot, ramps_velocity, now_ns
        self._recent = np.tile(q, (3, 1))
        self._curve: tuple[int, Curve] | None = None
        self._wanted_velocity = np.zeros(len(q))
        self._is_spliced = False
        self.follower = SegmentFollower(q) if splices else None
        self.reflex = ""
        """The limit that was broken. The arm then stands, and ignores commands until `recover`."""

    @property
    def positions(self) -> Floats:
        """The joint positions at `time_ns`."""
        return self._recent[-1]

    @property
    def velocities(self) -> Floats:
        """The mean joint velocities over the last tick."""
        return (self._recent[-1] - self._recent[-2]) / _TICK_S

    def recover(self) -> None:
        """Hold the position, and take commands again."""
        if self.reflex:
            self._curve, self._wanted_velocity, self.reflex = None, 0 * self.positions, ""
            self._restart_follower()

    def set_velocity(self, velocity: Floats) -> None:
        """Command a velocity. It holds until the next command, even if its sender dies."""
        if velocity.shape != self.positions.shape:
            raise InputError(f"got {len(velocity)} velocities for {len(self.positions)} joints")
        self._curve, self._wanted_velocity, self._is_spliced = None, velocity, False

    def set_trajectory(
        self, start_ns: int, times: Floats, states: Floats, wall_ns: int | None = None
    ) -> None:
        """Replace the motion. `states` is points × orders × joints: positions alone are joined by
        lines, with velocities by cubics, and with accelerations by quintics. A start of zero is
        now. `wall_ns` is the computer's clock, if the robot's differs from it."""
        if self.follower:
            if not self._is_spliced:  # velocities may have moved the arm
                self._restart_follower()
            self.follower.splice(start_ns, wall_ns or self.time_ns, times, states)
            return
        start_ns = start_ns or self.time_ns
        if not len(times) or (np.diff(times) <= 0).any():
            raise InputError("a trajectory needs points, at increasing times")
        if start_ns + 1e9 * times[-1] < self.time_ns:
            raise InputError("the trajectory ends in the past")
        if states.shape[1] > 1 and np.abs(states[-1, 1]).max() > _AT_REST_RAD_S:
            raise InputError("the trajectory does not end at rest")
        now_s = (self.time_ns - start_ns) / 1e9
        if times[0] > now_s or len(times) == 1:  # it leads there from the state that it has
            here = [
                self.positions,
                self.velocities,
                np.diff(self._recent, 2, axis=0)[0] / _TICK_S**2,
            ]
            times = np.append(min(now_s, times[0] - _TICK_S), times)
            states = np.vstack([[here[: states.shape[1]]], states])
        self._curve = start_ns, _curve_through(self._robot.joint_names, times, states)

    def run_until(self, time_ns: int) -> None:
        """Advance toward `time_ns` in whole ticks."""
        count = (time_ns - self.time_ns) // TICK_NS
        if count > 0 and not self.reflex:
            positions = np.vstack([self._recent, self._commanded(count)])
            broken, self.reflex = self._first_broken(positions)
            stopped = positions[[broken + 2] * 3]
            self._recent = stopped if self.reflex else positions[-3:]
        self.time_ns += max(count, 0) * TICK_NS

    def _restart_follower(self) -> None:
        if self.follower:
            self.follower, self._is_spliced = SegmentFollower(self.positions), True

    def _commanded(self, count: int) -> Floats:
        if self.follower and self._is_spliced:
            return self.follower.advance(count, TICK_NS)
        ticks = np.arange(1, count + 1)
        if self._curve:
            start_ns, curve = self._curve
            return curve((self.time_ns - start_ns + TICK_NS * ticks) / 1e9)
        if not self._ramps_velocity:
            return self.positions + _TICK_S * ticks[:, None] * self._wanted_velocity
        _, max_acceleration, jerk = _RAMP_SHARE * self._robot.limits.rates
        lag_s = np.maximum(
            4 * max_acceleration / jerk, 2 * _TICK_S
        )  # any shorter, and it would overshoot
        velocity, steps = self.velocities, []
        acceleration = np.diff(self._recent, 2, axis=0)[0] / _TICK_S**2
        for _ in ticks:
            wanted = ((self._wanted_velocity - velocity) / lag_s).clip(
                -max_acceleration, max_acceleration
            )
            acceleration = wanted.clip(acceleration - jerk * _TICK_S, acceleration + jerk * _TICK_S)
            velocity = velocity + acceleration * _TICK_S
            steps.append(velocity * _TICK_S)
        return self.positions + np.cumsum(steps, 0)

    def _first_broken(self, positions: Floats) -> tuple[int, str]:
        """Return the first tick that breaks a limit, and the limit, by differences of positions."""
        limits, q = self._robot.limits, positions[3:]
        velocity, acceleration, jerk = (
            np.diff(positions, order, axis=0)[3 - order :] / _TICK_S**order for order in (1, 2, 3)
        )
        # Written out again, since this stands for the robot and must not share a mistake of ours.
        low, high, deceleration, offset = limits.braking.T
        gap = np.maximum(np.where(velocity > 0, high - q, q - low), 0)
        cap = np.clip(np.sqrt(2 * deceleration * gap) - offset, 1e-6, limits.velocity)
        outward = np.where(velocity > 0, q > limits.upper, (velocity < 0) & (q < limits.lower))
        broken = {
            "command that is not finite": ~np.isfinite(q),
            "position limit": outward,
            "velocity limit": np.abs(velocity) > cap,
            "acceleration limit": np.abs(acceleration) > limits.acceleration,
            "jerk limit": np.abs(jerk) > limits.jerk,
        }
        for tick, kind, joint in np.argwhere(np.stack(list(broken.values()), 1))[:1]:
            return tick, f"{self._robot.joint_names[joint]}: {list(broken)[kind]}"
        return 0, ""


def _curve_through(joint_names: tuple[str, ...], times: Floats, states: Floats) -> Curve:
    if not np.isfinite(states).all():
        return lambda at: np.full((len(at), len(joint_names)), np.nan)
    if states.shape[1] == 3:  # the usual kind, for which scipy is too slow to keep up
        return Trajectory(joint_names, times, *states.swapaxes(0, 1)).sample
    spline = BPoly.from_derivatives(times, states)
    return lambda at: spline(at.clip(times[0], times[-1]))
