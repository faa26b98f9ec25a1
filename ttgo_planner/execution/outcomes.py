"""The phases of a running sequence, and how it ends."""

from dataclasses import dataclass
from enum import StrEnum


class Phase(StrEnum):
    """What a sequence is doing for its current stop."""

    PLAN = "plan"
    CHECK = "check"
    OPEN = "open"
    TRANSIT = "transit"
    APPROACH = "approach"
    GRASP = "grasp"
    RELEASE = "release"
    FINGERS = "fingers"
    """The fingers move at a stop that neither grasps nor releases."""
    RETREAT = "retreat"


class Outcome(StrEnum):
    """Why a sequence ended, where neither the planner nor the controller gives the status."""

    DONE = "done"
    BUSY = "busy"
    BAD_INPUT = "bad_input"
    CHECK_FAILED = "check_failed"
    """The solution does not suit the arm's position or the scene any more."""
    FIELD_STALE = "field_stale"
    JOINT_STATES_STALE = "joint_states_stale"
    NO_CONTROLLER = "no_controller"
    NO_GRIPPER = "no_gripper"
    GRIPPER_FAILED = "gripper_failed"
    GRASP_FAILED = "grasp_failed"
    OBJECT_LOST = "object_lost"
    CANCELLED = "cancelled"
    STOPPED = "stopped"
    SHUTDOWN = "shutdown"
    INTERNAL_ERROR = "internal_error"


@dataclass(frozen=True)
class Ending:
    """How and where a sequence ended."""

    status: str
    message: str = ""
    stop: int = 0
    """The stop that was being served, from 1; 0 before the first."""
    phase: Phase = Phase.CHECK

    @property
    def ok(self) -> bool:
        """Whether every stop was served."""
        return self.status == Outcome.DONE


class ExecutionError(Exception):
    """A sequence cannot start or go on."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status
