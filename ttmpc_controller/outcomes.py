"""How a motion of the controller ends."""

from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    """After any of these, the arm brakes to rest."""

    REACHED = "reached"
    STUCK = "stuck"
    NO_ROUTE = "no_route"
    """The planner found none, or without it, no free configuration meets the goal."""
    CANCELLED = "cancelled"
    PREEMPTED = "preempted"
    STOPPED = "stopped"
    SHUTDOWN = "shutdown"
    TARGET_STALE = "target_stale"
    JOINT_STATES_STALE = "joint_states_stale"
    FIELD_STALE = "field_stale"
    NON_FINITE = "non_finite"
    OVERRUN = "overrun"
    TRACKING_ERROR = "tracking_error"
    BAD_INPUT = "bad_input"
    """Only over ROS; in Python, bad input raises `InputError`."""
    INTERNAL_ERROR = "internal_error"
    """Only over ROS, where the node outlives an exception."""


@dataclass(frozen=True)
class Ending:
    """An outcome, and its cause in words."""

    outcome: Outcome
    message: str = ""

    def __str__(self) -> str:
        return f"{self.outcome}: {self.message}" if self.message else str(self.outcome)
