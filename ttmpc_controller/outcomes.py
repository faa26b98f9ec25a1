"""How a motion of the controller ends."""

from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    """Why a goal ended. After any of these, the arm brakes to rest."""

    REACHED = "reached"
    STUCK = "stuck"
    NO_ROUTE = "no_route"
    """The planner found no route, or no free configuration meets the goal."""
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
    REFLEX = "reflex"
    """The robot stopped by itself, or its driver gave up. Only the node can tell."""
    BAD_INPUT = "bad_input"
    """A message was refused. In Python, bad input raises `InputError` instead."""
    INTERNAL_ERROR = "internal_error"
    """The node caught an unexpected exception. In Python, it propagates instead."""


@dataclass(frozen=True)
class Ending:
    """An outcome, and its cause in words."""

    outcome: Outcome
    message: str = ""

    def __str__(self) -> str:
        return f"{self.outcome}: {self.message}" if self.message else str(self.outcome)
