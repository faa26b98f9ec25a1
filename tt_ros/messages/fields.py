"""Distance fields and clouds as messages."""

import array
import math
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from tt_motion import msg

from tt_core import InputError, TensorTrain
from tt_robot import DistanceField
from tt_robot.io.parsing.fields import Field
from tt_ros.messages.conversions import pose_message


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
        stamp_s=message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or None,
    )
    _ = field.node_bounds  # now, so that an overflow is blamed on the message
    return field


def cloud_message(
    rows: NDArray[Any], header: Header, names: tuple[str, ...] = ("x", "y", "z")
) -> PointCloud2:
    """A float32 cloud of `rows`, which are points × fields or height × width × fields."""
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
