"""The filter that turns a proposed velocity into a checked command.

The commanded motion is a cubic B-spline with one control point per period, and it always ends at
rest. A new setpoint is taken only if the curve through it, and on to rest, passes
`check_trajectory`. Otherwise the arm goes on along the braking that was checked before.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tt_robot import CollisionChecker, Constraints, JointLimits, Robot, Trajectory, check_trajectory
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import Dynamics, dynamics_of
from tt_robot.motion.timing import averaged_spline
from ttmpc_controller.safety.contact_margins import STANDOFF_M, relaxed_model
from ttmpc_controller.safety.kernels.approach import comes_nearer
from ttmpc_controller.safety.torque_budget import acceleration_share, smoothing_periods

_HEADROOM = 0.999
_STEERING_SHARE = 0.7  # of the acceleration limit, which only braking uses fully
_LINK_SPEED_SHARE = 0.95
_ACCEPTED_FRACTIONS = (1.0, 0.7, 0.4, 0.15)  # from braking toward the proposed velocity
_KEPT_POINTS = 3  # the last ones that are final; they and the next shape the first new segment
_BRAKING_PROBES = np.array([[0.0], [0.5], [1.0]])  # shares of the time that braking takes


@dataclass(frozen=True, eq=False)
class Envelope:
    """The obstacles, limits and constraints against which a command is checked."""

    checker: CollisionChecker
    inflated: CollisionModel
    """The checker's model, with wider margins around obstacles that move."""
    limits: JointLimits
    path_constraints: Constraints
    link_speeds_m_s: Mapping[str, float]


class CommandFilter:
    """Holds the commanded motion. `history` is how many periods of its past are kept.

    The spline's control points are a moving average of the setpoints. That keeps their limits on
    velocity and acceleration, and spreads each change of torque over several periods.
    """

    def __init__(self, robot: Robot, q: Floats, period_s: float, history: int) -> None:
        self._joint_names, self._period_s = robot.joint_names, period_s
        self._window = smoothing_periods(robot, period_s)
        self.rest_at(q, history)

    def rest_at(self, q: Floats, history: int) -> None:
        """Replace the motion by one that has stood at `q` for `history` periods."""
        self.lead_s = history * self._period_s
        self._final = history + _KEPT_POINTS + self._window
        self.points = np.tile(q, (self._final, 1))
        """The final setpoints, then those that brake. It is replaced, and never written to."""

    @property
    def position(self) -> Floats:
        """The newest final setpoint."""
        return self.points[self._final - 1]

    @property
    def rest_position(self) -> Floats:
        """Where the braking ends."""
        return self.points[-1]

    @property
    def setpoints(self) -> Floats:
        """The setpoints that the arm has yet to pass, up to its rest."""
        return self.points[self._final - _KEPT_POINTS - self._window + 1 :]

    @property
    def velocity(self) -> Floats:
        """The velocity between the two newest final setpoints."""
        return (self.position - self.points[self._final - 2]) / self._period_s

    @property
    def is_resting(self) -> bool:
        """Whether all of the motion that is kept stands still."""
        return bool((self.points == self.points[0]).all())

    def next_motion(self, points: Floats | None) -> Trajectory:
        """Return the motion after `advance(points)`. Its first `history` periods are unchanged."""
        return self._spline(self._advanced(points))

    def validate(self, velocity: Floats, envelope: Envelope) -> tuple[Floats | None, float]:
        """Return checked setpoints for `advance`, and the accepted fraction of the command.

        The fraction runs from braking at 0 to `velocity` at 1. If none passes, the setpoints are
        None.
        """
        dynamics = dynamics_of(envelope.checker, envelope.link_speeds_m_s)
        limits, step = envelope.limits, self.velocity * self._period_s
        # Acceleration may swing from one limit to the other in a period, and must keep the jerk.
        acceleration = _HEADROOM * np.minimum(limits.acceleration, limits.jerk * self._period_s / 2)
        change = acceleration * self._period_s**2
        wanted = self._steering_step(velocity, limits, _STEERING_SHARE * change, dynamics)
        braking = step - _scaled_into(step, self._braking_change(step, change, dynamics))
        kept = self.setpoints[: _KEPT_POINTS + self._window - 1]
        start = self._spline(kept).positions[0]
        model = relaxed_model(envelope.checker.model, envelope.inflated, start)
        checker, limits = envelope.checker.with_model(model), _widened_to(limits, start)
        for fraction in _ACCEPTED_FRACTIONS:
            first = braking + fraction * (wanted - braking)
            points = self.position + _braking_offsets(
                first, self._braking_change(first, change, dynamics)
            )
            motion = self._spline(np.concatenate([kept, points]))
            if comes_nearer(envelope.inflated, motion.positions.copy(), STANDOFF_M):
                continue
            constraints = envelope.path_constraints, envelope.link_speeds_m_s
            if check_trajectory(motion, checker, limits, *constraints) is None:
                return points, fraction
        return None, 0.0

    def advance(self, points: Floats | None = None) -> None:
        """Go on by a period: along points from `validate`, or else along the braking."""
        self.points = self._advanced(points)

    def _steering_step(
        self, velocity: Floats, limits: JointLimits, change: Floats, dynamics: Dynamics
    ) -> Floats:
        """The step nearest to a wanted velocity that speeds and torques allow."""
        period_s, step = self._period_s, self.velocity * self._period_s
        velocity = _scaled_into(velocity, _HEADROOM * limits.velocity)
        speed_share = dynamics.speed_shares(self.position + velocity * period_s, velocity)[0]
        velocity = velocity / max(speed_share / _LINK_SPEED_SHARE, 1.0)
        step_change = _scaled_into(velocity * period_s - step, change)
        share = acceleration_share(
            dynamics, self.position, self.velocity, step_change / period_s**2
        )
        return step + share * step_change

    def _braking_change(self, step: Floats, change: Floats, dynamics: Dynamics) -> Floats:
        """By how much the steps of a straight braking may shrink per period."""
        periods, u = max(float((np.abs(step) / change).max()), 1e-9), _BRAKING_PROBES
        q = self.position + step * periods * (u - u * u / 2)
        v, a = step * (1 - u) / self._period_s, -step / (periods * self._period_s**2)
        return change * acceleration_share(dynamics, q, v, a)

    def _advanced(self, points: Floats | None) -> Floats:
        ahead = self.points[self._final :] if points is None else points
        final = self.points[1 : self._final]
        return np.concatenate([final, ahead if len(ahead) else final[-1:]])

    def _spline(self, points: Floats) -> Trajectory:
        return averaged_spline(points, self._window, self._joint_names, self._period_s)


def _scaled_into(vector: Floats, limit: Floats) -> Floats:
    """Scale a vector down until it keeps `limit`, without changing its direction."""
    return vector / max((np.abs(vector) / limit).max(), 1.0)


def _braking_offsets(step: Floats, change: Floats) -> Floats:
    """The offsets of a first step and of evenly shrinking ones after it."""
    periods = max(float((np.abs(step) / change).max()), 1e-9)
    return (1 - np.arange(math.ceil(periods)) / periods).cumsum()[:, None] * step


def _widened_to(limits: JointLimits, start: Floats) -> JointLimits:
    """Widen the ranges to `start`, so that an arm outside them can move back but no farther out."""
    if limits.contain(start):
        return limits
    lower, upper = np.minimum(limits.lower, start), np.maximum(limits.upper, start)
    return replace(limits, lower=lower, upper=upper)
