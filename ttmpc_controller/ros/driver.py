"""The arm's driver: whether the robot has stopped itself, and the steps that bring it back."""

import importlib.util
from typing import TYPE_CHECKING

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Task
from std_msgs.msg import String
from std_srvs.srv import Trigger

from tt_core import TtMotionError
from tt_ros.runtime.topics import LATCHED, REFLEX_TOPIC
from tt_ros.runtime.waiting import call_async, until

if TYPE_CHECKING:
    from ttmpc_controller.ros.controller_manager import ControllerManager

_HAS_ROS2_CONTROL = importlib.util.find_spec("controller_manager_msgs") is not None
_STEP_TIMEOUT_S = 10.0


class Driver:
    """Watches ros2_control where it is installed, and the simulated arm."""

    def __init__(self, node: Node, command_topic: str) -> None:
        self._node, self._is_recovering = node, False
        self._logged_reflex = self._simulated_reflex = ""
        node.create_subscription(String, REFLEX_TOPIC, self._note_logged, LATCHED)
        node.create_subscription(String, "tt_sim_arm/reflex", self._note_simulated, LATCHED)
        self._simulated_recovery = node.create_client(
            Trigger, "tt_sim_arm/recover", callback_group=ReentrantCallbackGroup()
        )
        self._manager: ControllerManager | None = None
        self._refreshing: Task | None = None
        if _HAS_ROS2_CONTROL:
            from ttmpc_controller.ros import controller_manager

            controller = command_topic.split("/")[-2]
            self._manager = controller_manager.ControllerManager(node, controller)

    @property
    def fault(self) -> str:
        """The reflex and the state of the hardware, or an empty string if the robot runs."""
        if self._simulated_reflex:
            state = f"the simulated arm stopped with a reflex, {self._simulated_reflex}"
        elif self._manager and (stopped := self._manager.stopped_hardware):
            state = f"{self._logged_reflex or 'the driver gave no cause'}; {stopped}"
        else:
            return ""
        return f"{state}; call {self._node.get_fully_qualified_name()}/recover when it is safe"

    @property
    def is_controller_inactive(self) -> bool:
        """Whether ros2_control has the arm's controller, and does not run it."""
        return bool(self._manager and self._manager.is_controller_inactive)

    def refresh(self) -> None:
        """Ask the driver for its state. Call it while the arm's own states do not come."""
        is_asking = self._is_recovering or (self._refreshing and not self._refreshing.done())
        if self._manager and self._node.executor and not is_asking:
            self._refreshing = self._node.executor.create_task(self._manager.refresh)

    async def recover(self) -> str:
        """Clear the fault, and return what was done. A step that fails raises its cause."""
        if self._is_recovering:
            raise TtMotionError("a recovery is already under way")
        self._is_recovering = True
        try:
            if self._simulated_reflex:
                request = Trigger.Request()
                await call_async(self._node, self._simulated_recovery, request, _STEP_TIMEOUT_S)
                done = "cleared the simulated arm's reflex"
            elif self._manager and (self.fault or self.is_controller_inactive):
                done = await self._manager.recover(_STEP_TIMEOUT_S)
            else:
                return "the driver reports no fault"
            await until(self._node, lambda: not self.fault, _STEP_TIMEOUT_S, "the robot's return")
        finally:
            self._is_recovering = False
        self._logged_reflex = ""
        return done

    def _note_logged(self, message: String) -> None:
        self._logged_reflex = message.data

    def _note_simulated(self, message: String) -> None:
        self._simulated_reflex = message.data
