"""The simulated arm's gripper: its action, its world, and what it has moved there."""

from collections.abc import Callable
from typing import Any

from rclpy.action.server import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from tt_motion import action, msg

from tt_core import InputError
from tt_robot import Robot, Scene, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.model.joint import Joint
from tt_ros.messages.handled_objects import handled_objects_message
from tt_ros.runtime.parameters import fixed_parameter
from tt_ros.runtime.topics import LATCHED
from tt_ros.simulation.gripper_model import GripperModel


class SimGripper:
    """Serves `~/gripper_command` on a node. `arm_position` gives the planned joints' positions."""

    def __init__(
        self, node: Node, robot: Robot, joint: Joint, arm_position: Callable[[], Floats]
    ) -> None:
        self._robot, self._joint, self._arm_position = robot, joint, arm_position
        self._logger = node.get_logger()
        file = fixed_parameter(node, "scene", "", "The objects that the gripper can grasp")
        speed_m_s = fixed_parameter(
            node, "gripper_speed", 0.1, "Metres per second at which the width changes", (1e-4, 10)
        )
        scene = read_scene(file, robot) if file else Scene()
        self._model = GripperModel(robot, joint, speed_m_s, scene)
        self._published, self._time_ns = self._model.handled, node.get_clock().now().nanoseconds
        self._goal: tuple[Any, Future] | None = None
        self._handled = node.create_publisher(msg.HandledObjects, "~/handled_objects", LATCHED)
        node.create_subscription(msg.PlanningScene, "~/scene", self._set_scene, LATCHED)
        self._server = ActionServer(
            node,
            action.GripperCommand,
            "~/gripper_command",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),  # a goal waits while the next one comes
        )

    def run_until(self, time_ns: int) -> dict[str, float]:
        """Move the fingers, end the goal if it is over, and return the finger joint's position."""
        model = self._model
        if self._goal and self._goal[0].is_cancel_requested:
            model.halt()
        model.advance(max(time_ns - self._time_ns, 0) / 1e9, self._arm_position())
        self._time_ns = time_ns
        if model.handled is not self._published:
            self._published = model.handled
            self._handled.publish(handled_objects_message(model.handled))
        if not model.is_moving:
            self._end_goal(is_complete=True)
        return {self._joint.name: model.width_m / 2}

    async def _execute(self, handle: Any) -> Any:
        model, command, done = self._model, handle.request.command, Future()
        try:
            model.command(2 * command.position, self._arm_position())
        except InputError as error:
            self._logger.error(f"gripper command refused: {error}")
            done.set_result(False)
        else:
            self._end_goal(is_complete=False)
            self._goal = handle, done
        is_complete = await done and not handle.is_cancel_requested
        if is_complete:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        is_stalled = is_complete and model.held is not None
        return action.GripperCommand.Result(
            position=model.width_m / 2,
            effort=command.max_effort if is_stalled else 0.0,
            stalled=is_stalled,
            reached_goal=is_complete and not is_stalled,
        )

    def _end_goal(self, *, is_complete: bool) -> None:
        if self._goal:
            self._goal[1].set_result(is_complete)
            self._goal = None

    def _set_scene(self, message: Any) -> None:
        try:
            self._model.set_scene(read_scene(message, self._robot))
        except InputError as error:
            self._logger.error(str(error))
