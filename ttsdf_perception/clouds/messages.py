"""Decoding a `sensor_msgs/PointCloud2`, from rclpy or from a bag, into an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import POINTS

Cloud = NDArray[np.float32]
_FLOAT_SIZES = {7: 4, 8: 8}  # by PointField datatype
_FARTHEST_USUAL_M = 100.0


def decode_cloud(message: Any) -> Cloud:
    """A message's N×3 coordinates, invalid points included."""
    height, width, point_step = message.height, message.width, message.point_step
    if not height * width:
        return np.empty((0, 3), np.float32)
    with blamed_on("the cloud"):
        POINTS.check(height * width)
    # Some drivers leave a stale row_step in a cloud of one row.
    row_step = message.row_step if height > 1 else width * point_step
    data = np.frombuffer(message.data, np.uint8)
    if row_step < width * point_step or len(data) < (height - 1) * row_step + width * point_step:
        raise InputError(f"the cloud is truncated: {len(data)} bytes for {width}×{height} points")
    fields = {field.name: field for field in message.fields}
    cloud = np.empty((height, width, 3), np.float32)
    for axis, name in enumerate("xyz"):
        size = _FLOAT_SIZES.get(fields[name].datatype) if name in fields else None
        if size is None or fields[name].offset + size > point_step:
            raise InputError(f"the cloud has no float32 or float64 field {name} inside its points")
        kind = f"{'>' if message.is_bigendian else '<'}f{size}"
        column = np.ndarray(
            (height, width), kind, data, fields[name].offset, (row_step, point_step)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            cloud[..., axis] = column
    return cloud.reshape(-1, 3)


def refuse_millimetres(cloud: Cloud) -> None:
    """Raise if most valid points are implausibly far away."""
    extents = np.abs(cloud[:: len(cloud) // 2000 + 1]).max(1)
    extents = extents[np.isfinite(extents) & (extents > 0)]
    if len(extents) and (typical := np.median(extents)) > _FARTHEST_USUAL_M:
        raise InputError(
            f"the cloud looks like millimetres, not metres: a typical point is {typical:.0f} away"
        )
