"""What a node knows of the world: the objects that it is told of, and perception's field."""

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node

from tt_core import InputError
from tt_robot import DescriptorGrid, Robot, Scene
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_ros.inputs.field_listener import FieldListener
from tt_ros.inputs.stated_scene import StatedScene
from tt_ros.runtime.parameters import fixed_parameter


class LiveScene(StatedScene):
    """The current scene. Each method returns the same object until its part changes."""

    def __init__(self, node: Node, robot: Robot, *, keeps_records: bool = False) -> None:
        super().__init__(node, robot, keeps_records=keeps_records)
        self._max_field_age_s = fixed_parameter(
            node, "max_field_age", 1.0, "Seconds after which a field is unfit to use", (0, 1e6)
        )
        self._requires_field = fixed_parameter(
            node, "require_field", False, "Refuse to move before the first field has come"
        )
        self._perceived = Scene()
        self._fields = FieldListener(node, "tt_perception/field", robot.base_link)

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
