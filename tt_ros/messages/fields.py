"""Distance fields and clouds as messages."""

import array
import math
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from tt_motion import msg

from tt_core import InputError, TensorTrain
from tt_robot import DescriptorGrid, DistanceField
from tt_robot.geometry.distance_field import StaleFieldError
from tt_robot.io.parsing.fields import Field
from tt_ros.messages.conversions import pose_message
from tt_ros.runtime.topics import LATCHED


def field_message(field: DistanceField, descriptor: NDArray[np.float32], header: Header) -> Any:
    """A `tt_motion/TtSdf`."""
    cores = torch.cat([core.float().flatten() for core in field.train.cores]).numpy()
    return msg.TtSdf(
        header=header,
        pose=pose_message(field.pose),
        voxel_size=float(field.voxel_m),
        nodes=list(field.train.shape),
        ranks=list(field.train.ranks),
        cores=array.array("f", cores.tobytes()),
        bound=float(field.bound_m),
        corrected_nodes=array.array("I", field.corrected_nodes.tobytes()),
        corrected_values=array.array("f", field.corrected_values.tobytes()),
        descriptor=array.array("f", descriptor.tobytes()),
    )


def read_field(message: Any) -> DistanceField:
    """The reverse of `field_message`. A malformed message is refused."""
    ranks = [1, *map(int, message.ranks), 1]
    shapes = [(ranks[k], int(size), ranks[k + 1]) for k, size in enumerate(message.nodes)]
    sizes, values = [math.prod(shape) for shape in shapes], np.array(message.cores, np.float32)
    if sum(sizes) != len(values):
        raise InputError(f"cores of shapes {shapes} cannot have {len(values)} values")
    parts = zip(torch.from_numpy(values).split(sizes), shapes, strict=True)
    field = DistanceField(
        TensorTrain(part.reshape(shape) for part, shape in parts),
        message.voxel_size,
        message.bound,
        np.array(message.corrected_nodes, np.uint32),
        np.array(message.corrected_values, np.float32),
        pose=Field(message.pose, "field", "pose").pose(),
    )
    _ = field.node_bounds  # now, so that an overflow is blamed on the message
    return field


def cloud_message(
    rows: NDArray[Any], header: Header, names: tuple[str, ...] = ("x", "y", "z")
) -> PointCloud2:
    """From points × fields, or height × width × fields, as float32."""
    values = np.ascontiguousarray(rows, "<f4")
    height, width, _ = values.shape if values.ndim == 3 else (1, *values.shape)
    fields = [
        PointField(name=n, offset=4 * k, datatype=PointField.FLOAT32, count=1)
        for k, n in enumerate(names)
    ]
    step, data = 4 * len(names), array.array("B", values.tobytes())
    return PointCloud2(
        header=header,
        height=height,
        width=width,
        fields=fields,
        point_step=step,
        row_step=step * width,
        data=data,
    )


class FieldListener:
    """Keeps the newest field, and decodes it only when it is needed."""

    def __init__(self, node: Node, topic: str, frame: str) -> None:
        self._clock, self._frame = node.get_clock(), frame
        self._message: Any = None
        self._field: DistanceField | None = None
        self._topic = node.create_subscription(msg.TtSdf, topic, self._receive, LATCHED).topic_name

    def field(self, max_age_s: float, required: bool) -> DistanceField | None:
        """None only while none is required and none has ever come."""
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
        """Of the field that `field` last gave, if any. Refused if it is not one of this grid."""
        if self._field is None:
            return None
        grid.check(self._field)
        values = np.array(self._message.descriptor, np.float32)
        if len(values) != grid.length or not np.isfinite(values).all():
            raise InputError(f"the memory needs a finite descriptor of rank {grid.rank}")
        return values

    def _receive(self, message: Any) -> None:
        self._message, self._field = message, None
