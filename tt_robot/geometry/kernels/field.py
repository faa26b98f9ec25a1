"""Lower bounds on distance anywhere, from lower bounds at the nodes of a grid.

Interpolating distances would overstate them between nodes. Their squares, less |x|², are concave,
which gives an exact correction: d² ≥ Σ wᵢ·dᵢ² − Σ wᵢ·|x − nodeᵢ|².
"""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.lanes import Lanes, below, rounded, select, spread
from tt_robot.geometry.kernels.lookups import gather
from tt_robot.geometry.kernels.vectors import Vector, read_pose, read_vector, untransform


@inline
def _locate(shape: Record, axis: int, value: float) -> tuple[int, float, float]:
    """The cell, the fraction of the way through it, and the distance outside the box."""
    half, cells = shape["half_size"][axis], shape["cells"][axis]
    inside = min(max(value, -half), half)
    position = (inside + half) * (cells / (2 * half))
    cell = max(min(int(position), cells - 1), 0)
    return cell, position - cell, value - inside


@leaf
def field_distance(shape: Record, values: NDArray[np.float32], p: Vector) -> float:
    """The field's distance at a point in its box's frame. Zero or less may be contact."""
    (i, u, out_x), (j, v, out_y) = _locate(shape, 0, p[0]), _locate(shape, 1, p[1])
    k, w, out_z = _locate(shape, 2, p[2])
    rows, columns = shape["cells"][1] + 1, shape["cells"][2] + 1
    signed, squared = 0.0, 0.0
    for corner in range(8):
        di, dj, dk = corner >> 2, corner >> 1 & 1, corner & 1
        weight = (u if di else 1 - u) * (v if dj else 1 - v) * (w if dk else 1 - w)
        value = values[shape["first"] + ((i + di) * rows + j + dj) * columns + k + dk]
        signed, squared = signed + weight * value, squared + weight * max(value, 0.0) ** 2
    voxel = 2 * shape["half_size"][0] / shape["cells"][0]
    squared -= voxel**2 * (u * (1 - u) + v * (1 - v) + w * (1 - w))
    # All that the field knows lies in its box, so from outside it is at least this much farther.
    squared = max(squared, 0.0) + out_x**2 + out_y**2 + out_z**2
    return math.sqrt(squared) if squared > 0 else min(signed, 0.0)


@inline
def _locate_lanes(shape: Record, axis: int, value: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    half, cells = shape["half_size"][axis], shape["cells"][axis]
    inside = min(max(value, -half), half)
    position = (inside + half) * (cells / (2 * half))
    cell = max(min(rounded(position - 0.5), cells - 1), 0)
    return cell, position - cell, value - inside


@leaf
def field_distance_in_lanes(shape: Record, values: NDArray[np.float32], p: Vector) -> Lanes:
    """`field_distance` at sixteen points, in float32."""
    (i, u, out_x), (j, v, out_y) = _locate_lanes(shape, 0, p[0]), _locate_lanes(shape, 1, p[1])
    k, w, out_z = _locate_lanes(shape, 2, p[2])
    columns = shape["cells"][2] + 1
    plane, in_plane = (shape["cells"][1] + 1) * columns, j * columns + k
    signed, squared = spread(0.0), spread(0.0)
    for corner in range(8):
        di, dj, dk = corner >> 2, corner >> 1 & 1, corner & 1
        weight = (u if di else 1 - u) * (v if dj else 1 - v) * (w if dk else 1 - w)
        value = gather(values, shape["first"] + di * plane + dj * columns + dk, i, plane, in_plane)
        signed, squared = signed + weight * value, squared + weight * max(value, 0.0) * value
    voxel = 2 * shape["half_size"][0] / shape["cells"][0]
    squared = squared - voxel**2 * (u * (1 - u) + v * (1 - v) + w * (1 - w))
    squared = max(squared, 0.0) + out_x * out_x + out_y * out_y + out_z * out_z
    return select(below(0.0, squared), math.sqrt(squared), min(signed, 0.0))


@kernel
def field_distances(shapes: Records, values: NDArray[np.float32], points: Floats) -> Floats:
    """The distances of the one field in `shapes`, at points of the base frame."""
    shape, result = shapes[0], np.empty(len(points))
    for i in range(len(points)):
        local = untransform(read_pose(shape["pose"]), read_vector(points[i], 0))
        result[i] = field_distance(shape, values, local)
    return result
