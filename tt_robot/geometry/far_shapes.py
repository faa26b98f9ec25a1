"""Shapes so large or so far away that float32 would blur them by more than the check allows.

The kernels measure from a shape's origin, and err by up to 0.2 µm per metre from it. So the part of
such a shape that is near the robot is described again, in float64, from an origin near the base.
"""

import functools
import math

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import PRECISE_M
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels import shapes as kinds
from tt_robot.geometry.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere
from tt_robot.geometry.transforms import inverse, make_pose, transform_points

_MOST_PADDING_M = 1.01  # with a centimetre for the rounding at 10 km
_KEPT_M = PRECISE_M.most / 2  # the half side of a cube whose corners are still precise
_MEASURED_FROM_CORNERS = (kinds.MESH, kinds.FIELD, kinds.CONE)


def is_imprecise(shape: Shape) -> bool:
    """Whether a distance to the shape near the base involves lengths over `PRECISE_M`."""
    lever_m = math.hypot(*shape.pose[:3, 3].tolist())
    if shape.kind in _MEASURED_FROM_CORNERS:
        lever_m += math.hypot(*shape.half_size)
    return lever_m > PRECISE_M.most


@functools.lru_cache(maxsize=64)
def precise_part(shape: Shape, reach_m: float) -> Shape:
    """A shape that is the same within `reach_m` of the base, and is precise there or out of reach.

    Raises `InputError` if there is none.
    """
    base, near_m = inverse(shape.pose)[:3, 3], reach_m + _MOST_PADDING_M
    if _least_distance_m(shape, base) > near_m:
        return shape
    part, half_side_m = shape, max(_KEPT_M, near_m)
    if isinstance(shape, Plane):
        part = shape.placed(shape.pose @ make_pose((base[0], base[1], 0)))
    elif isinstance(shape, Box | Cylinder):
        part = _clipped_solid(shape, base, half_side_m)
    elif isinstance(shape, Mesh):
        triangles = transform_points(shape.pose, shape.vertices)[shape.faces]
        corners = _clipped_triangles(triangles, half_side_m).reshape(-1, 3)
        if not len(corners):
            return shape
        part = Mesh(corners, np.arange(len(corners)).reshape(-1, 3))
    if is_imprecise(part):
        raise InputError(
            f"a {type(shape).__name__.lower()} of {2 * max(shape.half_size):.0f} m, whose origin "
            f"is {np.linalg.norm(base):.0f} m away, comes within the robot's reach; past "
            f"{PRECISE_M.most} m, rounding could hide a contact, so give only the part that is near"
        )
    return part


def _least_distance_m(shape: Shape, point: Floats) -> float:
    """A lower bound on the distance from a point in the shape's own frame."""
    if isinstance(shape, Plane):
        return abs(point[2])
    if isinstance(shape, Sphere):
        return math.hypot(*point) - shape.radius
    outside = np.maximum(np.abs(point) - shape.half_size, 0)
    if not isinstance(shape, Cylinder | Cone):
        return math.hypot(*outside)
    past_rim = math.hypot(*point[:2]) - shape.radius
    distance = math.hypot(max(past_rim, 0), outside[2])
    if isinstance(shape, Cone) and (slant := math.hypot(shape.radius, shape.height)):
        above_rim = point[2] + shape.height / 2
        return max(distance, (past_rim * shape.height + above_rim * shape.radius) / slant)
    return distance


def _clipped_solid(shape: Box | Cylinder, centre: Floats, half_side_m: float) -> Shape:
    """The part in a cube about a point of its frame. A cylinder's rim, if in the cube, stays."""
    low = np.maximum(np.negative(shape.half_size), centre - half_side_m)
    high = np.minimum(shape.half_size, centre + half_side_m)
    middle, size = (low + high) / 2, high - low
    if isinstance(shape, Cylinder) and math.hypot(*np.abs(centre[:2]) + half_side_m) > shape.radius:
        return Cylinder(shape.radius, size[2], pose=shape.pose @ make_pose((0, 0, middle[2])))
    return Box(tuple(size), pose=shape.pose @ make_pose(middle))


def _clipped_triangles(triangles: Floats, half_side_m: float) -> Floats:
    """The parts of T×3×3 triangles in a cube about the origin, as triangles."""
    for axis in range(3):
        for sign in -1, 1:
            triangles = _cut_off(triangles, sign * triangles[..., axis] - half_side_m)
    return triangles


def _cut_off(triangles: Floats, heights: Floats) -> Floats:
    """The parts of triangles that are not above a plane, given each corner's height over it."""
    above = heights > 0
    parts = [triangles[~above.any(1)]]
    for count in 1, 2:
        rows = np.flatnonzero(above.sum(1) == count)
        lone = (above[rows] == (count == 1)).argmax(1)  # the corner that is alone on its side
        a, b, c = (triangles[rows, (lone + k) % 3] for k in range(3))
        h_a, h_b, h_c = (heights[rows, (lone + k) % 3, None] for k in range(3))
        ab, ac = a + (b - a) * (h_a / (h_a - h_b)), a + (c - a) * (h_a / (h_a - h_c))
        pieces = [(ab, b, c), (ab, c, ac)] if count == 1 else [(a, ab, ac)]
        parts += [np.stack(piece, 1) for piece in pieces]
    return np.concatenate(parts)
