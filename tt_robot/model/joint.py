"""One joint of a robot, as its URDF describes it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tt_core import InputError
from tt_robot.geometry.arrays import Floats

_WIDEST_RANGE_RAD = 40.0  # six turns either way
DEGREES = "angles are in radians, and this looks like degrees"


@dataclass(frozen=True, eq=False)
class Joint:
    """A URDF joint. Its position is `multiplier` · the position of joint `driver` + `offset`."""

    name: str
    kind: str
    parent: str
    child: str
    T_parent_joint: Floats
    axis: Floats
    lower: float
    upper: float
    """`lower` and `upper` are the position range, narrowed by any soft limits."""
    hard_range: tuple[float, float]
    max_velocity: float
    max_effort: float
    """The effort limit. It is infinite if the URDF gives none, or zero."""
    speed_cap: tuple[float, float] | None
    """The deceleration and the offset of Franka's `<position_based_velocity_limits>`."""
    driver: str
    """The name of the joint that this one mimics, or else its own."""
    multiplier: float = 1.0
    offset: float = 0.0

    @property
    def is_independent(self) -> bool:
        """Whether the joint is neither fixed nor a mimic of another."""
        return self.kind != "fixed" and self.driver == self.name

    def check_position(self, position: float) -> float:
        """Return the position, unless it is far out of range and looks like degrees."""
        is_far_out = abs(position) > math.tau and not self.lower - 1 <= position <= self.upper + 1
        if self.kind == "revolute" and is_far_out and abs(position) <= 720:
            raise InputError(f"{self.name} cannot be at {position:g}; {DEGREES}")
        return position

    def check_range(self, lower: float, upper: float) -> None:
        """Refuse position limits that are too wide to be in radians or metres."""
        farthest = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0)
        if farthest > _WIDEST_RANGE_RAD:
            cause = f"{DEGREES}, or else like a continuous joint"
            cause = "lengths are in metres" if self.kind == "prismatic" else cause
            raise InputError(f"its limits are {lower:g} to {upper:g}; {cause}")
