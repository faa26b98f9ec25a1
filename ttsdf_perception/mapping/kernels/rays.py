"""A camera's nearest range in each direction, and the points that its rays pass through.

Directions are binned on the six faces of a cube, so any lens and any cloud order will do.
"""

import math
from typing import NamedTuple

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
"""Faces × rows × columns of the least range, which is infinite where there is no ray."""


class Returns(NamedTuple):
    """Points in the base frame, each with its range and the flat index of its bin."""

    points: Floats
    ranges: NDArray[np.float32]
    bins: NDArray[np.int32]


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
    inside: Returns,
    outside: Floats,
) -> tuple[int, int]:
    """Fill `inside` with the returns in the box, and `ranges` with those of the other points.

    `outside` gets those other points, until it is full. Returns the numbers of valid points and
    of those in the box.
    """
    pose, valid, count = read_pose(T_base_camera), 0, 0
    points, point_ranges, bins = inside
    ranges[:] = np.inf
    for i in range(len(cloud)):
        p = float(cloud[i, 0]), float(cloud[i, 1]), float(cloud[i, 2])
        squared = dot(p, p)
        if not 1e-12 < squared < 1e30:  # zero, infinite or NaN
            continue
        valid += 1
        (face, row, column), reach = _bin(p), math.sqrt(np.float32(squared))
        x, y, z = transform(pose, p)
        if box[0, 0] <= x < box[1, 0] and box[0, 1] <= y < box[1, 1] and box[0, 2] <= z < box[1, 2]:
            points[count, 0], points[count, 1], points[count, 2] = x, y, z
            point_ranges[count], bins[count] = reach, (face * BINS + row) * BINS + column
            count += 1
            continue
        ranges[face, row, column] = min(ranges[face, row, column], reach)
        if valid - count <= len(outside):
            k = valid - count - 1
            outside[k, 0], outside[k, 1], outside[k, 2] = x, y, z
    return valid, count


@kernel
def record_ranges(
    ranges: Ranges, returns: Returns, lengthened: NDArray[np.bool_], extra: float
) -> NDArray[np.bool_]:
    """Add returns to `ranges`, some of them `extra` longer. Returns which is its bin's nearest."""
    least, (_, point_ranges, bins) = ranges.reshape(-1), returns
    for i, k in enumerate(bins):
        least[k] = min(least[k], point_ranges[i] + np.float32(extra if lengthened[i] else 0.0))
    is_nearest = np.empty(len(bins), np.bool_)
    for i, k in enumerate(bins):
        is_nearest[i] = point_ranges[i] == least[k]
    return is_nearest


@kernel
def outnumbered(
    bins: NDArray[np.int32], is_common: NDArray[np.bool_], ratio: int
) -> NDArray[np.bool_]:
    """The other returns, where common ones are over `ratio` times as many in the bins around."""
    border = BINS + 1
    excess, result = np.zeros(6 * BINS * BINS + 2 * border, np.int32), np.zeros(len(bins), np.bool_)
    for i, k in enumerate(bins):
        excess[border + k] += 1 if is_common[i] else -ratio
    for i, k in enumerate(bins):
        if not is_common[i]:
            total = 0
            for row in range(k, k + 3 * BINS, BINS):
                total += excess[row] + excess[row + 1] + excess[row + 2]
            result[i] = total > 0
    return result


@kernel
def seen_through(
    ranges: Ranges, T_base_camera: Floats, points: Floats, margin: float, radius: float
) -> NDArray[np.bool_]:
    """The points that rays pass within `radius` of, all of which end `margin` or more beyond.

    The neighbouring bins always count as that near.
    """
    pose, result = read_pose(T_base_camera), np.zeros(len(points), np.bool_)
    for i in range(len(points)):
        p = untransform(pose, read_vector(points[i], 0))
        reach = math.sqrt(dot(p, p))
        if reach < 1e-6:
            continue
        face, row, column = _bin(p)
        if ranges[face, row, column] <= reach + margin:
            continue
        depth = max(abs(p[0]), abs(p[1]), abs(p[2]))
        width = max(round(min(radius * reach / depth**2, 1.0) * 0.5 * BINS), 1)
        nearest = np.inf
        for a in range(max(row - width, 0), min(row + width + 1, BINS)):
            for b in range(max(column - width, 0), min(column + width + 1, BINS)):
                nearest = min(nearest, ranges[face, a, b])
        result[i] = reach + margin < nearest < np.inf
    return result
