"""The flat face of an obstacle that lies under a held object."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tt_core.support.loading_time import loading
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels import shapes as kinds
from tt_robot.geometry.kernels.shapes import Surfaces, shape_distances
from tt_robot.geometry.transforms import transform_points
from tt_robot.problem.scene import Attachment

MOST_GAP_M = 0.01
"""The height over a face up to which an object counts as resting on it."""
_LEAST_UPWARD = 0.7  # the cosine of the steepest face, about 45°
_FLAT_M = 1e-5  # by which rounding may lift a mesh's triangles out of their common plane
_ON_FACE_M, _LOW_M = 1e-4, 1e-3
_MOST_PLANES = 16  # of a mesh; a finely curved one has no flat face to find
_FEW_CORNERS = 256
_AXES = np.eye(3)
_FLAT_SIDES = {
    kinds.BOX: (*_AXES, *-_AXES),
    kinds.CYLINDER: (_AXES[2], -_AXES[2]),
    kinds.CONE: (-_AXES[2],),
    kinds.HALF_SPACE: (_AXES[2],),
}


@dataclass(frozen=True, eq=False)
class Face:
    """A plane in a shape's own frame. Only a mesh may rise above it."""

    normal: Floats
    level_m: float
    gap_m: float
    """The height over it of the object's lowest corner, negative if that is sunk in."""


@functools.lru_cache(maxsize=64)
def hull_corners(attachment: Attachment) -> Floats:
    """Points in the link's frame whose convex hull encloses the object, and hardly more."""
    triangles = np.concatenate([shape.facets() for shape in attachment.shapes])
    corners = np.unique(triangles.reshape(-1, 3), axis=0)
    if len(corners) <= _FEW_CORNERS:
        return corners
    with loading():
        from scipy.spatial import ConvexHull
    return corners[ConvexHull(corners, qhull_options="QJ").vertices]  # joggled: it may be flat


def pose_of(shape: Records) -> Floats:
    """T_base_shape of the one packed shape in `shape`."""
    return np.vstack([shape["pose"].reshape(4, 3).T, (0.0, 0.0, 0.0, 1.0)])


def face_under(
    shape: Records, surfaces: Surfaces, corners: Floats, spheres: Floats, up: Floats
) -> Face | None:
    """The upward face that an object stands on, hovers just over, or is sunk into.

    `shape` holds one packed shape. The object's hull and spheres, and `up`, are in its frame.
    """
    T_base_shape, centres, radii = pose_of(shape), spheres[:, :3], spheres[:, 3]

    def distances_m(points: Floats) -> Floats:
        return shape_distances(shape, surfaces, transform_points(T_base_shape, points), 1.0)

    faces = []
    for normal, level_m in _upward_planes(shape, surfaces, corners, up):
        corner_heights, heights = corners @ normal - level_m, centres @ normal - level_m
        if (gap_m := float(corner_heights.min())) > MOST_GAP_M:
            continue
        if corner_heights.max() > 0:
            is_low = np.abs(heights) - radii <= max(gap_m, 0) + _LOW_M
        else:  # it is buried, or else merely below the shape
            is_low = distances_m(centres) < -_LOW_M
        # An object that is beside the face, and not over it, does not rest on it.
        if (distances_m((centres - heights[:, None] * normal)[is_low]) < _ON_FACE_M).any():
            faces.append(Face(normal, level_m, gap_m))
    return min(faces, key=lambda face: face.gap_m, default=None)


def face_below(shape: Records, corners: Floats, normal: Floats, gap_m: float) -> Face | None:
    """A plane over a shape that is no higher than a support, such as the table under a mat.

    The support lies `gap_m` below the `corners` along `normal`, all in the shape's frame.
    """
    kind, lowest_m = shape["kind"][0], float((corners @ normal).min())
    if kind == kinds.MESH:
        return Face(normal, lowest_m - gap_m + _FLAT_M, gap_m - _FLAT_M)
    if kind == kinds.HALF_SPACE:
        face = Face(_AXES[2], 0.0, float(corners[:, 2].min()))
    else:
        level_m = float(np.abs(normal) @ shape["half_size"][0])
        face = Face(normal, level_m, lowest_m - level_m)
    is_parallel = face.normal @ normal > _LEAST_UPWARD
    return face if kind != kinds.FIELD and is_parallel and face.gap_m > gap_m - _ON_FACE_M else None


def _upward_planes(
    shape: Records, surfaces: Surfaces, corners: Floats, up: Floats
) -> Iterator[tuple[Floats, float]]:
    """The normal and level of each flat face that may lie under the corners."""
    (record,) = shape
    for normal in _FLAT_SIDES.get(record["kind"], ()):
        if normal @ up >= _LEAST_UPWARD:
            yield normal, float(np.abs(normal) @ record["half_size"])
    if record["kind"] != kinds.MESH:
        return
    nodes = surfaces.nodes[record["first"] : record["end"]]
    middle, half = (corners.max(0) + corners.min(0)) / 2, np.ptp(corners, axis=0) / 2
    is_near = (np.abs(nodes["centre"] - middle) <= nodes["half_size"] + half + MOST_GAP_M).all(1)
    a, b, c = np.split(nodes["corners"][is_near & (nodes["span"] == 1)], 3, axis=1)
    normals = np.cross(b - a, c - a)
    areas, rises = np.linalg.norm(normals, axis=1), normals @ up
    left = np.flatnonzero(np.abs(rises) > _LEAST_UPWARD * areas)
    for _ in range(_MOST_PLANES):
        if not len(left):
            return
        k = left[areas[left].argmax()]  # the largest triangle has the most precise normal
        normal = normals[k] * np.sign(rises[k]) / areas[k]
        yield normal, float(a[k] @ normal) + _FLAT_M
        left = left[np.abs((np.stack([a, b, c])[:, left] - a[k]) @ normal).max(0) > _FLAT_M]
