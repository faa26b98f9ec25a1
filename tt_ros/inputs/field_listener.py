"""The subscription to the perceived distance field."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node
from rclpy.time import Time
from tt_motion import msg

from tt_core import InputError
from tt_robot import DescriptorGrid, DistanceField
from tt_robot.geometry.distance_field import StaleFieldError
from tt_ros.messages.fields import read_field
from tt_ros.runtime.topics import LATCHED


class FieldListener:
    """Keeps the newest field, and decodes it only when it is needed."""

    def __init__(self, node: Node, topic: str, frame: str) -> None:
        self._clock, self._frame = node.get_clock(), frame
        self._message: Any = None
        self._field: DistanceField | None = None
        self._topic = node.create_subscription(msg.TtSdf, topic, self._receive, LATCHED).topic_name

    def field(self, max_age_s: float, required: bool) -> DistanceField | None:
        """Return the newest field, or None if none is required and none has ever come."""
        if self._message is None:
            if required:
                raise StaleFieldError(f"no field has come on {self._topic}")
            return None
        header = self._message.header
        age_s = (self._clock.now().nanoseconds - Time.from_msg(header.stamp).nanoseconds) / 1e9
        if abs(age_s) > max_age_s:
            raise StaleFieldError(f"the field is {age_s:.2f} s old, and may be {max_age_s:g} s")
        if header.frame_id != self._frame:
            raise StaleFieldError(
                f"the field is in the frame {header.frame_id!r}, not {self._frame}"
            )
        try:
            self._field = self._field or read_field(self._message)
        except InputError as error:
            raise StaleFieldError(f"the field is malformed: {error}") from None
        return self._field

    def descriptor(self, grid: DescriptorGrid) -> NDArray[np.float32] | None:
        """Return the descriptor of the last `field`, if any. One of another grid is refused."""
        if self._field is None:
            return None
        grid.check(self._field)
        values = np.array(self._message.descriptor, np.float32)
        if len(values) != grid.length or not np.isfinite(values).all():
            raise InputError(f"the memory needs a finite descriptor of rank {grid.rank}")
        return values

    def _receive(self, message: Any) -> None:
        self._message, self._field = message, None
