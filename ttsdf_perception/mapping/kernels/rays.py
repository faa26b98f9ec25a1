"""A camera's nearest range in each direction, and the points that its rays pass through.

Directions are binned on the six faces of a cube, so any lens and any cloud order will do.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.vectors import (
    Vector,
    dot,
    read_pose,
    read_vector,
    transform,
    untransform,
)

BINS = 384
"""Per side of a face: 0.3° each at its middle."""
Ranges = NDArray[np.float32]


@inline
def _bin(p: Vector) -> tuple[int, int, int]:
    x, y, z = p
    if abs(z) >= max(abs(x), abs(y)):
        face, depth, u, v = 0, z, y, x
    elif abs(x) >= abs(y):
        face, depth, u, v = 2, x, z, y
    else:
        face, depth, u, v = 4, y, z, x
    scale = 0.5 * (BINS - 1e-3) / abs(depth)
    middle = 0.5 * BINS
    return face + (depth < 0), int(middle + u * scale), int(middle + v * scale)


@kernel
def scan(
    cloud: NDArray[np.float32],
    T_base_camera: Floats,
    box: Floats,
    ranges: Ranges,
    kept: Floats,
    outside: Floats,
) -> tuple[int, int]:
    """Fill `ranges` with the least squared range per bin, and `kept` with the points in the box.

    `outside` gets the other valid points, until it is full. Returns the numbers of valid
    and of kept points.
    """
    pose, valid, count = read_pose(T_base_camera), 0, 0
    ranges[:] = np.inf
    for i in range(len(cloud)):
        p = float(cloud[i, 0]), float(cloud[i, 1]), float(cloud[i, 2])
        squared = dot(p, p)
        if not 1e-12 < squared < 1e30:  # zero, infinite or NaN
            continue
        valid += 1
        where = _bin(p)
        ranges[where] = min(ranges[where], squared)
        x, y, z = transform(pose, p)
        if box[0, 0] <= x < box[1, 0] and box[0, 1] <= y < box[1, 1] and box[0, 2] <= z < box[1, 2]:
            kept[count, 0], kept[count, 1], kept[count, 2] = x, y, z
            count += 1
        elif valid - count <= len(outside):
            row = valid - count - 1
            outside[row, 0], outside[row, 1], outside[row, 2] = x, y, z
    return valid, count


@kernel
def seen_through(
    ranges: Ranges, T_base_camera: Floats, points: Floats, margin: float
) -> NDArray[np.bool_]:
    """The points near whose direction there are rays, all of which end `margin` or more beyond."""
    pose, result = read_pose(T_base_camera), np.zeros(len(points), np.bool_)
    for i in range(len(points)):
        p = untransform(pose, read_vector(points[i], 0))
        if dot(p, p) < 1e-12:
            continue
        face, row, column = _bin(p)
        nearest = np.inf
        for a in range(max(row - 1, 0), min(row + 2, BINS)):
            for b in range(max(column - 1, 0), min(column + 2, BINS)):
                nearest = min(nearest, ranges[face, a, b])
        result[i] = (math.sqrt(dot(p, p)) + margin) ** 2 < nearest < np.inf
    return result
