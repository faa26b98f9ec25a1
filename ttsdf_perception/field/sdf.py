"""Dense signed distances at the corners of a workspace's voxels. None is ever too large."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_robot import Mesh, Shape
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.kernels.shapes import shape_distances
from tt_robot.model.kernels.interior import lie_inside
from ttsdf_perception.field.kernels.distance_transform import signed_distances
from ttsdf_perception.mapping.known_shapes import ABOVE_BASE
from ttsdf_perception.mapping.workspace import Workspace

Sdf = NDArray[np.float32]
_MAX_REACH = 180  # voxels; twice its square must fit 16 bits


def sdf_of_voxels(occupied: NDArray[np.bool_], voxel_m: float, max_distance_m: float) -> Sdf:
    """The signed distance to the occupied cubes, which holds wherever in them the points lie.

    From a corner, the nearest point of any cube is one of its corners, which makes this exact.
    """
    reach = min(max(math.ceil(max_distance_m / voxel_m - 1e-6), 1), _MAX_REACH)
    return signed_distances(np.ascontiguousarray(occupied), reach, float(voxel_m))


def sdf_of_shapes(shapes: Iterable[Shape], workspace: Workspace, max_distance_m: float) -> Sdf:
    """The signed distance to primitives and meshes. A closed mesh is negative inside."""
    shapes, size = list(shapes), [n + 1 for n in workspace.shape]
    if not shapes:
        raise InputError("there is no shape to make a field of")
    nodes = workspace.box[0] + workspace.voxel_m * np.indices(size).reshape(3, -1).T.copy()
    reach_m = float(np.linalg.norm(np.abs(workspace.box).max(0))) + max_distance_m
    sdf = shape_distances(*pack_shapes(shapes, ABOVE_BASE, reach_m), nodes, max_distance_m)
    for mesh in (shape for shape in shapes if isinstance(shape, Mesh)):
        triangles = mesh.triangles()
        within = (nodes > triangles.min((0, 1))) & (nodes < triangles.max((0, 1)))
        candidates = np.flatnonzero(within.all(1))
        inside = candidates[lie_inside(triangles.reshape(-1, 9), nodes[candidates])]
        sdf[inside] = -np.abs(sdf[inside])
    return sdf.clip(-max_distance_m).astype(np.float32).reshape(size)
