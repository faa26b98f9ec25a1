"""The clients of the grippers' actions, and the choice among them."""

import importlib
import importlib.util
from dataclasses import dataclass
from typing import Any

from rclpy.action.client import ActionClient
from rclpy.node import Node

from tt_core import InputError
from tt_ros.runtime.parameters import Declare
from ttgo_planner.execution.interfaces import Command, Gripper, Reply
from ttgo_planner.ros.action_command import ActionCommand

_PACKAGES = {"franka": "franka_msgs", "gripper_command": "control_msgs", "simulated": "tt_motion"}
"""The kinds of gripper, best first, each with the package of its actions."""


@dataclass(frozen=True)
class GripperSettings:
    """How a gripper grasps."""

    force_n: float
    speed_m_s: float
    """The rate at which the width changes."""
    tolerance_m: float
    """How much the width of a grasped object may differ from the stated one."""


class FrankaGripper:
    """Franka's own `grasp` and `move`, under the name of the gripper's node."""

    def __init__(self, node: Node, actions: Any, name: str, settings: GripperSettings) -> None:
        self._actions, self._settings = actions, settings
        self._grasp = ActionClient(node, actions.Grasp, f"{name}/grasp")
        self._move = ActionClient(node, actions.Move, f"{name}/move")

    @property
    def is_available(self) -> bool:
        """Whether both actions are there."""
        return self._grasp.server_is_ready() and self._move.server_is_ready()

    def move(self, width_m: float) -> Command:
        """Move the fingers to a width."""
        goal = self._actions.Move.Goal(width=width_m, speed=self._settings.speed_m_s)
        return ActionCommand(self._move, goal, _read_franka_result)

    def grasp(self, width_m: float) -> Command:
        """Close the fingers until they meet the force. The width only judges the result."""
        settings = self._settings
        goal = self._actions.Grasp.Goal(
            width=width_m, speed=settings.speed_m_s, force=settings.force_n
        )
        goal.epsilon.inner = goal.epsilon.outer = settings.tolerance_m
        return ActionCommand(self._grasp, goal, _read_franka_result)

    def empty_width_m(self, width_m: float) -> float:
        """Return zero, since nothing but an object stops the fingers."""
        return 0.0


class CommandGripper:
    """A `GripperCommand` action, whose position is the finger joint's: half the width."""

    def __init__(self, node: Node, actions: Any, name: str, settings: GripperSettings) -> None:
        self._action, self._settings = actions.GripperCommand, settings
        self._client = ActionClient(node, self._action, name)

    @property
    def is_available(self) -> bool:
        """Whether the action is there."""
        return self._client.server_is_ready()

    def move(self, width_m: float) -> Command:
        """Move the fingers to a width."""
        return ActionCommand(self._client, self._goal(width_m), lambda r: Reply(r.reached_goal))

    def grasp(self, width_m: float) -> Command:
        """Ask for less than the object's width. Franka then reports the goal, others a stall."""
        goal = self._goal(self.empty_width_m(width_m))
        return ActionCommand(self._client, goal, lambda r: Reply(r.reached_goal or r.stalled))

    def empty_width_m(self, width_m: float) -> float:
        """Return the width that `grasp` asks for.

        At the object's own width, a position-controlled gripper would neither press on it nor
        notice that it is missing. Much less, and Franka's driver would call the grasp a failure.
        """
        return max(width_m - self._settings.tolerance_m / 2, 0.0)

    def _goal(self, width_m: float) -> Any:
        goal = self._action.Goal()
        goal.command.position, goal.command.max_effort = width_m / 2, self._settings.force_n
        return goal


def gripper_settings(value: Declare) -> GripperSettings:
    """Declare how the gripper grasps."""
    return GripperSettings(
        value("gripper_force", 20.0, "Newtons with which it grasps", (0.01, 1000)),
        value("gripper_speed", 0.1, "Metres per second of the width, on a Franka", (0.001, 1)),
        value("grasp_tolerance", 0.005, "Metres that an object's width may be off", (0.002, 0.1)),
    )


def gripper_clients(node: Node, value: Declare, settings: GripperSettings) -> list[Gripper]:
    """Declare which gripper to use, and return a client of each kind that may be, best first."""
    kind = value("gripper", "auto", "auto, franka, gripper_command or simulated")
    names = {
        "franka": value("franka_gripper", "franka_gripper", "The node with `grasp` and `move`"),
        "gripper_command": value(
            "gripper_action", "franka_gripper/gripper_action", "A control_msgs/GripperCommand"
        ),
        "simulated": "tt_sim_arm/gripper_command",
    }
    if kind not in ("auto", *_PACKAGES):
        raise InputError(f"gripper must be auto or one of {', '.join(_PACKAGES)}, not {kind!r}")
    clients: list[Gripper] = []
    for one in _PACKAGES if kind == "auto" else [kind]:
        if importlib.util.find_spec(package := _PACKAGES[one]):
            client = FrankaGripper if one == "franka" else CommandGripper
            try:
                actions = importlib.import_module(f"{package}.action")
                clients.append(client(node, actions, names[one], settings))
            except (RuntimeError, ValueError) as error:
                cause = " ".join(str(error).split())
                raise InputError(f"no client of {names[one]!r} can be made: {cause}") from None
        elif kind != "auto":
            raise InputError(f"the gripper {kind} needs {package}, which is not installed")
    return clients


def _read_franka_result(result: Any) -> Reply:
    return Reply(result.success, message=result.error)
