"""The thresholds beyond which the arm pauses or gives up."""

import math
from dataclasses import dataclass

from tt_core import InputError


@dataclass(frozen=True)
class WatchdogOptions:
    """The thresholds of a `Watchdog`."""

    max_state_age_s: float = 0.1
    max_tracking_error_rad: float = 0.05
    goal_tolerance_rad: float = 0.01
    """How far from its command the arm may settle, for a goal to count as reached."""
    max_pause_s: float = 2.0
    """For how long stale inputs or late steps may hold up a goal. The arm brakes from the first."""
    max_lead_periods: int = 10
    """The longest lead that is chosen for a high latency."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}")
