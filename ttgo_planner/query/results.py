"""The planner's results, statuses and solutions."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats


class Status(StrEnum):
    """How a query ended."""

    SOLVED = "solved"
    BAD_INPUT = "bad_input"
    """Only in JSON and over ROS; in Python, bad input raises `InputError`."""
    INTERNAL_ERROR = "internal_error"
    """Only over ROS, where the node outlives an exception."""
    START_OUT_OF_RANGE = "start_out_of_range"
    START_IN_COLLISION = "start_in_collision"
    START_BREAKS_CONSTRAINTS = "start_breaks_constraints"
    CANNOT_STOP = "cannot_stop"
    """The start is moving, and no way to rest was found that is clear and within the limits."""
    GOAL_OUT_OF_RANGE = "goal_out_of_range"
    GOAL_IN_COLLISION = "goal_in_collision"
    GOAL_BREAKS_CONSTRAINTS = "goal_breaks_constraints"
    FIELD_STALE = "field_stale"
    """Only over ROS: perception's field is missing, malformed or too old."""
    UNREACHABLE = "unreachable"
    OVERLOAD = "overload"
    """A joint lacks the torque to hold the arm and its load, at the start or at the goal."""
    NO_PATH = "no_path"
    TIMED_OUT = "timed_out"
    STUCK = "stuck"
    """Only from `ttmotion control`: the arm stopped short of the goal."""


class UnsolvedError(Exception):
    """A query has no solution. The planner catches this and turns it into a `Result`."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status

    def without_traceback(self, prefix: str = "") -> "UnsolvedError":
        """Return a copy to store or raise. A stored traceback would hold the scene in a cycle."""
        return UnsolvedError(self.status, f"{prefix}{self}")


@dataclass(frozen=True, eq=False)
class StopLegs:
    """The parts of a sequence's motion that belong to one stop, each from rest to rest."""

    transit: Trajectory | None
    """None for a blended stop. The next stop at which the arm rests has the whole run."""
    approach: Trajectory | None
    retreat: Trajectory | None


@dataclass(frozen=True, eq=False)
class Motion:
    """A checked trajectory from the request's start to rest."""

    trajectory: Trajectory
    source: str
    """The stage that found it: `memory`, `direct`, `ttgo`, `ttts` or `rrt`."""
    stop_times_s: tuple[float, ...] = ()
    """In a sequence, when the arm rests at each stop, or passes a blended one."""
    legs: tuple[StopLegs, ...] = ()
    """In a sequence, the parts of the trajectory, by stop."""
    is_from_model: bool = False
    """Whether a fitted model of the cell proposed it. Its source is then `ttgo`."""
    warnings: tuple[str, ...] = ()
    """What it could not do as asked. The result repeats those of its best motion."""


@dataclass(frozen=True, eq=False)
class Configuration:
    """Collision-free joint positions that meet a goal."""

    joint_names: tuple[str, ...]
    positions: Floats
    is_guarded: bool = False
    """Whether its search kept the robot's self-collision capsules apart."""


S = TypeVar("S", Motion, Configuration)


@dataclass(frozen=True, eq=False)
class Result(Generic[S]):
    """The outcome of a query: solutions, best first, or a message that says why there are none."""

    status: Status
    message: str
    solutions: tuple[S, ...]
    planning_time_s: float
    warnings: tuple[str, ...] = ()
    """Warnings to read before the best solution is run. The message holds them too."""

    @property
    def ok(self) -> bool:
        """Whether there is a solution."""
        return self.status is Status.SOLVED
