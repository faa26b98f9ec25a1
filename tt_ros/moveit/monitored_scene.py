"""MoveIt's monitored planning scene. Import it only where moveit_msgs is installed."""

from dataclasses import replace
from typing import Any

from moveit_msgs.msg import PlanningScene
from moveit_msgs.srv import GetPlanningScene
from rclpy.node import Node

from tt_core import InputError
from tt_robot import Robot, Scene, read_scene
from tt_robot.io.moveit.scene_changes import read_scene_change

_QUEUE = 100  # a change that is dropped is lost for good


class MonitoredScene:
    """Mirrors MoveIt's scene.

    The topic carries only changes, so the whole scene is fetched first, and after any doubt.
    """

    def __init__(self, node: Node, robot: Robot) -> None:
        self._robot, self._logger = robot, node.get_logger()
        self._scene, self._error_message = Scene(), ""
        self._is_complete = self._is_fetching = False
        self._attached: list[Any] = []
        self._client = node.create_client(GetPlanningScene, "get_planning_scene")
        node.create_subscription(PlanningScene, "monitored_planning_scene", self._receive, _QUEUE)
        node.create_timer(0.5, self._fetch)

    def scene(self) -> Scene:
        """Return MoveIt's scene: an empty one before MoveIt starts, and the last after it ends."""
        if self._error_message:
            raise InputError(self._error_message)
        return self._scene

    def _fetch(self) -> None:
        if not self._client.service_is_ready():
            self._is_complete = self._is_fetching = False  # a new MoveIt starts with a new scene
        elif not self._is_complete and not self._is_fetching:
            self._is_fetching = True
            future = self._client.call_async(GetPlanningScene.Request())  # no components: all
            future.add_done_callback(lambda done: self._receive(done.result().scene, is_reply=True))

    def _receive(self, message: PlanningScene, *, is_reply: bool = False) -> None:
        self._is_fetching &= not is_reply
        state, is_change = message.robot_state, message.is_diff and not is_reply
        attached = list(state.attached_collision_objects)
        try:
            if not is_change:
                message.is_diff = False  # a reply is the whole scene, however it is marked
                self._scene = read_scene(message, self._robot)
                self._is_complete, self._error_message = True, ""
            else:
                if attached == self._attached:  # each state repeats them, and fitting them is slow
                    held = self._scene.attachments
                    state.attached_collision_objects = [
                        a for a in attached if a.object.id not in held
                    ]
                self._scene = read_scene_change(message, self._robot, self._unpadded(message))
            self._attached = attached
        except InputError as error:
            self._is_complete, self._error_message = False, f"MoveIt's scene was refused: {error}"
            self._logger.error(self._error_message, throttle_duration_sec=5.0)

    def _unpadded(self, message: PlanningScene) -> Scene:
        """The scene without the padding that a change lists, so that MoveIt can clear its own."""
        listed = {entry.link_name for entry in message.link_padding}
        kept = {link: m for link, m in self._scene.padding_m.items() if link not in listed}
        return replace(self._scene, padding_m=kept)
