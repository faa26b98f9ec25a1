"""ros2_control's states, and franka_ros2's steps of recovery. It needs controller_manager_msgs."""

import contextlib
import importlib.util
from typing import Any

from action_msgs.msg import GoalStatus
from controller_manager_msgs import msg, srv
from lifecycle_msgs.msg import State
from rclpy.action.client import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from tt_core import TtMotionError
from tt_ros.runtime.parameters import fixed_parameter
from tt_ros.runtime.topics import LATCHED
from tt_ros.runtime.waiting import call_async, result_of

_ACTIVE, _FINALIZED, _LISTING_S = "active", "finalized", 1.0


class ControllerManager:
    """A client of the `controller_manager` that runs the controller of this name."""

    def __init__(self, node: Node, controller: str) -> None:
        self._node, self._controller = node, controller
        self._hardware: dict[str, str] = {}
        self._controllers: dict[str, str] = {}
        self._running_before = {controller}
        node.create_subscription(
            msg.ControllerManagerActivity, "controller_manager/activity", self._note, LATCHED
        )
        group = ReentrantCallbackGroup()
        self._set_hardware, self._switch, self._list_hardware, self._list_controllers = (
            node.create_client(kind, f"controller_manager/{name}", callback_group=group)
            for kind, name in (
                (srv.SetHardwareComponentState, "set_hardware_component_state"),
                (srv.SwitchController, "switch_controller"),
                (srv.ListHardwareComponents, "list_hardware_components"),
                (srv.ListControllers, "list_controllers"),
            )
        )
        self._recovery_name = fixed_parameter(
            node,
            "error_recovery_action",
            "action_server/error_recovery",
            "The franka_msgs/ErrorRecovery action; a driver without it is only reactivated",
        )
        self._error_recovery: Any = None
        if importlib.util.find_spec("franka_msgs"):
            from franka_msgs.action import ErrorRecovery

            client = ActionClient(node, ErrorRecovery, self._recovery_name, callback_group=group)
            self._error_recovery = client, ErrorRecovery.Goal()

    @property
    def is_controller_inactive(self) -> bool:
        """Whether the controller is loaded, and not active."""
        state = self._controllers.get(self._controller)
        return state is not None and state != _ACTIVE

    @property
    def stopped_hardware(self) -> str:
        """The states of the hardware that has taken the controller down, or an empty string."""
        if self._controllers.get(self._controller) == _FINALIZED:
            return ""  # ros2_control is ending, and shuts down its controllers before the hardware
        stopped = self._inactive(self._hardware) if self.is_controller_inactive else []
        return ", ".join(f"{name} is {self._hardware[name]}" for name in stopped)

    async def refresh(self) -> None:
        """Ask for the states, since ros2_control publishes none when a hardware's read fails."""
        if not self._list_hardware.service_is_ready():
            return
        with contextlib.suppress(TtMotionError):
            request = srv.ListHardwareComponents.Request()
            hardware = await call_async(self._node, self._list_hardware, request, _LISTING_S)
            request = srv.ListControllers.Request()
            controllers = await call_async(self._node, self._list_controllers, request, _LISTING_S)
            self._hardware = {one.name: one.state.label for one in hardware.component}
            self._controllers = {one.name: one.state for one in controllers.controller}

    async def recover(self, timeout_s: float) -> str:
        """Clear the robot's error, activate the hardware and then the controllers; and say so."""
        done = []
        if self._error_recovery and self._error_recovery[0].server_is_ready():
            await self._clear_error(timeout_s)
            done.append("cleared the robot's error")
        for name in self._inactive(self._hardware):
            active = State(id=State.PRIMARY_STATE_ACTIVE, label=_ACTIVE)
            request = srv.SetHardwareComponentState.Request(name=name, target_state=active)
            reply = await call_async(self._node, self._set_hardware, request, timeout_s)
            if not reply.ok:
                raise TtMotionError(f"{name} could not be activated, and is {reply.state.label}")
            done.append(f"activated {name}")
        # A node that started after the fault does not know what ran before it.
        names = [
            name
            for name in self._inactive(self._controllers)
            if name in self._running_before or name.endswith("broadcaster")
        ]
        strict = srv.SwitchController.Request.STRICT
        switch = srv.SwitchController.Request(activate_controllers=names, strictness=strict)
        reply = await call_async(self._node, self._switch, switch, timeout_s)
        if not reply.ok:
            raise TtMotionError(f"{', '.join(names)} could not be activated: {reply.message}")
        return "; ".join([*done, f"activated {', '.join(names)}"])

    async def _clear_error(self, timeout_s: float) -> None:
        (client, goal), name = self._error_recovery, self._recovery_name
        handle = await result_of(self._node, client.send_goal_async(goal), timeout_s, name)
        if handle.accepted:
            answer = await result_of(self._node, handle.get_result_async(), timeout_s, name)
        if not handle.accepted or answer.status != GoalStatus.STATUS_SUCCEEDED:
            raise TtMotionError(f"{name} failed; some errors must be cleared in the robot's Desk")

    def _note(self, activity: Any) -> None:
        self._hardware = {one.name: one.state.label for one in activity.hardware_components}
        self._controllers = {one.name: one.state.label for one in activity.controllers}
        if self._controller in self._controllers and not self.is_controller_inactive:
            self._running_before |= self._controllers.keys() - self._inactive(self._controllers)

    @staticmethod
    def _inactive(states: dict[str, str]) -> list[str]:
        return [name for name, state in states.items() if state != _ACTIVE]
