"""Vectors and poses as tuples, of scalars or of lanes.

A pose is (x axis, y axis, z axis, origin). In an array it is those twelve numbers in a row.
"""

import math
from typing import Any, TypeAlias

from tt_core.support.jit import inline, leaf
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH, load, pick, store

Vector: TypeAlias = tuple[Any, Any, Any]
Pose: TypeAlias = tuple[Vector, Vector, Vector, Vector]


@inline
def add(a: Vector, b: Vector) -> Vector:
    """a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def subtract(a: Vector, b: Vector) -> Vector:
    """a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(a: Vector, factor: Any) -> Vector:
    """a · factor."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def dot(a: Vector, b: Vector) -> Any:
    """a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    """a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def length(a: Vector) -> Any:
    """‖a‖."""
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inline
def rotate(pose: Pose, v: Vector) -> Vector:
    """Rotate a direction from the pose's frame into its parent's."""
    x, y, z, _ = pose
    return (
        x[0] * v[0] + y[0] * v[1] + z[0] * v[2],
        x[1] * v[0] + y[1] * v[1] + z[1] * v[2],
        x[2] * v[0] + y[2] * v[1] + z[2] * v[2],
    )


@inline
def unrotate(pose: Pose, v: Vector) -> Vector:
    """Rotate a direction from the parent's frame into the pose's."""
    return dot(pose[0], v), dot(pose[1], v), dot(pose[2], v)


@inline
def transform(pose: Pose, point: Vector) -> Vector:
    """Transform a point from the pose's frame into its parent's."""
    return add(rotate(pose, point), pose[3])


@inline
def untransform(pose: Pose, point: Vector) -> Vector:
    """Transform a point from the parent's frame into the pose's."""
    return unrotate(pose, subtract(point, pose[3]))


@inline
def compose(a: Pose, b: Pose) -> Pose:
    """a · b."""
    return rotate(a, b[0]), rotate(a, b[1]), rotate(a, b[2]), transform(a, b[3])


@inline
def relative(a: Pose, b: Pose) -> Pose:
    """a⁻¹ · b."""
    return unrotate(a, b[0]), unrotate(a, b[1]), unrotate(a, b[2]), untransform(a, b[3])


@inline
def read_vector(row: Any, first: int) -> Vector:
    """The vector that starts at index `first` of a row."""
    return row[first], row[first + 1], row[first + 2]


@inline
def write_vector(row: Any, first: int, v: Vector) -> None:
    """Write a vector into a row, from index `first` on."""
    row[first], row[first + 1], row[first + 2] = v


@inline
def read_pose(row: Any) -> Pose:
    """The pose in a row."""
    return read_vector(row, 0), read_vector(row, 3), read_vector(row, 6), read_vector(row, 9)


@inline
def write_pose(row: Any, pose: Pose) -> None:
    """Write a pose into a row of twelve numbers."""
    for k in range(4):
        write_vector(row, 3 * k, pose[k])


@inline
def pick_vector(v: Vector, lane: int) -> Vector:
    """The vector in one lane."""
    return pick(v[0], lane), pick(v[1], lane), pick(v[2], lane)


@inline
def load_vector(array: LaneArray, i: int, first: int) -> Vector:
    """The sixteen vectors in `array[i]`, from row `first` on."""
    return load(array, i, first), load(array, i, first + 1), load(array, i, first + 2)


@inline
def store_vector(array: LaneArray, i: int, first: int, v: Vector) -> None:
    """Write sixteen vectors into `array[i]`, from row `first` on."""
    store(array, i, first, v[0])
    store(array, i, first + 1, v[1])
    store(array, i, first + 2, v[2])


@inline
def load_pose(array: LaneArray, i: int) -> Pose:
    """The sixteen poses in `array[i]`."""
    x, y = load_vector(array, i, 0), load_vector(array, i, 3)
    return x, y, load_vector(array, i, 6), load_vector(array, i, 9)


@inline
def store_pose(array: LaneArray, i: int, pose: Pose) -> None:
    """Write sixteen poses into `array[i]`."""
    store_vector(array, i, 0, pose[0])
    store_vector(array, i, 3, pose[1])
    store_vector(array, i, 6, pose[2])
    store_vector(array, i, 9, pose[3])


@leaf
def fill_lanes(q: LaneArray, rows: Floats, first: int) -> int:
    """Copy up to sixteen rows into `q[0]`, and return how many."""
    count = min(WIDTH, len(rows) - first)
    for lane in range(count):
        for j in range(rows.shape[1]):
            q[0, j, lane] = rows[first + lane, j]
    return count
