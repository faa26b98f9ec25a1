"""A robot's limits, in SI units."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tt_robot.geometry.arrays import Floats

_BRAKING_MARGIN_RAD = 0.002  # short of the position at which the allowed speed reaches zero
MAX_OVERSHOOT_RAD = 0.02
"""A start up to this far outside its range is taken as it is, and led back."""


@dataclass(frozen=True, eq=False)
class JointLimits:
    """Kinematic limits, one entry per planned joint. A continuous joint's range is infinite."""

    lower: Floats
    upper: Floats
    velocity: Floats
    acceleration: Floats
    jerk: Floats
    braking: Floats
    """Rows of (lower reference, upper reference, d, offset): speed toward a reference is also
    capped at √(2·d·gap) − offset, as on the FR3."""

    def scaled(self, velocity_scale: float, acceleration_scale: float) -> JointLimits:
        """Slower limits, as a request's scaling factors ask for."""
        if velocity_scale == acceleration_scale == 1:
            return self
        return replace(
            self,
            velocity=self.velocity * velocity_scale,
            acceleration=self.acceleration * acceleration_scale,
        )

    def contain(self, q: Floats) -> bool:
        """Whether each joint of one configuration is within its range."""
        positions, (lower, upper) = q.tolist(), self.ranges.tolist()
        return all(map(operator.le, lower, positions)) and all(map(operator.le, positions, upper))

    def braking_speed(self, q: Floats, direction: Floats) -> Floats:
        """The cap on each joint's speed, at these positions and in these directions."""
        low, high, deceleration, offset = self.braking.T
        gap = np.maximum(np.where(direction > 0, high - q, q - low), 0)
        return np.maximum(np.sqrt(2 * deceleration * gap) - offset, 0)

    @cached_property
    def ranges(self) -> Floats:
        """The lower and upper positions as rows."""
        return np.array([self.lower, self.upper])

    @cached_property
    def rates(self) -> Floats:
        """The velocity, acceleration and jerk limits as rows."""
        return np.array([self.velocity, self.acceleration, self.jerk])

    @cached_property
    def reachable(self) -> Floats:
        """Lower and upper positions that a motion can end at, given the braking cap."""
        low, high, deceleration, offset = self.braking.T
        stalled = offset**2 / (2 * deceleration) + _BRAKING_MARGIN_RAD
        return np.array(
            [np.maximum(self.lower, low + stalled), np.minimum(self.upper, high - stalled)]
        )


@dataclass(frozen=True, eq=False)
class DynamicLimits:
    """Limits that depend on the whole arm's motion. One that does not apply is infinite."""

    torque: Floats
    """The torque limit of each planned joint, in Nm, or in N for a prismatic one."""
    torque_rate: Floats
    link_speeds_m_s: Mapping[str, float] = field(default_factory=dict)
    """The greatest speed of each named link's origin."""
