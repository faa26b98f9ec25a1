"""What a running sequence needs of the arm, the gripper and the scene. No method may block."""

from dataclasses import dataclass
from typing import Protocol

from tt_robot import Request, Scene
from tt_robot.geometry.arrays import Floats


@dataclass(frozen=True)
class Reply:
    """How a command ended."""

    ok: bool
    status: str = ""
    message: str = ""


class Command(Protocol):
    """A command to the arm or the gripper that is under way."""

    @property
    def reply(self) -> Reply | None:
        """How it ended, once it has."""

    @property
    def feedback_count(self) -> int:
        """How often its receiver has reported on it."""

    def cancel(self) -> None:
        """Ask for it to end. A reply still follows."""


class Arm(Protocol):
    """The controller of the arm."""

    @property
    def is_available(self) -> bool:
        """Whether it is running."""

    def reach(self, request: Request, scene: Scene, route: Floats) -> Command:
        """Follow waypoints × joints, with `scene` added to the controller's own meanwhile."""


class Gripper(Protocol):
    """A gripper with two parallel fingers. Widths are between the fingers."""

    @property
    def is_available(self) -> bool:
        """Whether it is running."""

    def move(self, width_m: float) -> Command:
        """Move the fingers to a width."""

    def grasp(self, width_m: float) -> Command:
        """Close the fingers on an object of about this width, and keep the force."""

    def empty_width_m(self, width_m: float) -> float:
        """Return the width at which `grasp` leaves the fingers if nothing is between them."""


class World(Protocol):
    """The measured joints, and the scene that the planner and the controller share."""

    def joint_positions(self) -> dict[str, float]:
        """Return the measured positions, without those that are too old."""

    def scene(self) -> Scene:
        """Return the known objects, with every record applied."""

    def perceived(self) -> Scene:
        """Return a scene of only perception's field. Raises `StaleFieldError`."""

    def handled(self) -> Scene:
        """Return the objects that have a record, and where the fingers grasped any that is held."""

    def record(self, name: str, state: Scene) -> None:
        """Make it known that an object is as `state` has it, or lost if `state` lacks it."""
