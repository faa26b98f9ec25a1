"""What a node knows of the world: a file, the `tt_scene` topic, MoveIt's scene, and the field."""

import importlib.util
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node
from tt_motion import msg

from tt_core import InputError
from tt_robot import DescriptorGrid, Robot, Scene, read_scene
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_ros.inputs.field_listener import FieldListener
from tt_ros.runtime.parameters import fixed_parameter
from tt_ros.runtime.topics import LATCHED

HAS_MOVEIT = importlib.util.find_spec("moveit_msgs") is not None


class LiveScene:
    """The current scene. Each method returns the same object until its part changes.

    After a message that could not be read, and so may hold obstacles, they raise `InputError`.
    """

    def __init__(self, node: Node, robot: Robot) -> None:
        self._robot, self._logger = robot, node.get_logger()
        file = fixed_parameter(node, "scene", "", "A scene file, under all other sources")
        self._max_field_age_s = fixed_parameter(
            node, "max_field_age", 1.0, "Seconds after which a field is unfit to use", (0, 1e6)
        )
        self._requires_field = fixed_parameter(
            node, "require_field", False, "Refuse to move before the first field has come"
        )
        padding_m = fixed_parameter(
            node, "padding", 0.0, "Metres that every link keeps, for tracking error", (0, 1)
        )
        stored = read_scene(file, robot) if file else Scene()
        self._from_file = self._without_arm(stored.updated(Scene(min_padding_m=padding_m)))
        self._own = self._from_file
        self._error_message, self._perceived, self._monitored = "", Scene(), None
        self._merged: tuple[Scene, ...] = ()
        self._fields = FieldListener(node, "tt_perception/field", robot.base_link)
        node.create_subscription(msg.PlanningScene, "tt_scene", self._receive, LATCHED)
        if HAS_MOVEIT:
            from tt_ros.moveit.monitored_scene import MonitoredScene

            self._monitored = MonitoredScene(node, robot)

    def own(self) -> Scene:
        """Return the scene of the file and the `tt_scene` topic."""
        if self._error_message:
            raise InputError(self._error_message)
        return self._own

    def known(self) -> Scene:
        """Return the scene of `own`, updated by MoveIt's monitored scene."""
        if self._monitored is None:
            return self.own()
        own, monitored = self.own(), self._monitored.scene()
        if self._merged[:2] != (own, monitored):
            self._merged = own, monitored, self._without_arm(own.updated(monitored))
        return self._merged[2]

    def perceived(self) -> Scene:
        """Return a scene of only the field, empty without perception. Raises `StaleFieldError`."""
        field = self._fields.field(self._max_field_age_s, self._requires_field)
        if field and self._perceived.objects.get(FIELD_OBJECT) != [field]:
            self._perceived = Scene({FIELD_OBJECT: [field]})
        return self._perceived

    def descriptor(self, grid: DescriptorGrid) -> NDArray[np.float32] | None:
        """Return the last perceived field's descriptor. A bad one gives a warning and None."""
        try:
            return self._fields.descriptor(grid)
        except InputError as error:
            self._logger.warning(f"planning without the memory: {error}", throttle_duration_sec=10)
            return None

    def _receive(self, message: Any) -> None:
        try:
            self._own = self._without_arm(read_scene(message, self._robot, self._from_file))
            self._error_message = ""
        except InputError as error:
            self._error_message = f"the last scene on tt_scene was refused: {error}"
            self._logger.error(self._error_message)

    def _without_arm(self, scene: Scene) -> Scene:
        """Drop the planned joints' positions, since a stored scene cannot know the current ones."""
        stored = scene.joint_positions
        held = {name: stored[name] for name in stored if name not in self._robot.joint_names}
        return replace(scene, joint_positions=held)
