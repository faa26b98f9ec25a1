"""The spheres of held objects. They are made while a request waits, so each kind the quick way."""

import functools

import numpy as np

from tt_robot.geometry.shapes import Mesh, Shape
from tt_robot.geometry.transforms import transform_spheres
from tt_robot.model.primitive_spheres import Primitive, primitive_spheres
from tt_robot.model.spheres import SphereTree, cached_spheres
from tt_robot.model.voxel_spheres import TOLERANCE_PER_PITCH, pitch_for, voxel_spheres
from tt_robot.problem.scene import Attachment

_PRIMITIVE_TOLERANCE_M, _PRIMITIVE_TOLERANCE_PER_M, _MOST_PRIMITIVE_SPHERES = 0.0008, 0.002, 4096
_FITTED_TOLERANCE_M, _FITTED_TOLERANCE_PER_M, _CANDIDATES = 0.003, 0.012, 600
_MOST_FITTED_TRIANGLES = 2000
_QUICK_GRID, _CLOSE_GRID = (400_000, 0.001), (5_000_000, 0.0004)  # most voxels, and least pitch


@functools.lru_cache(maxsize=64)
def attachment_spheres(attachment: Attachment) -> SphereTree:
    """The spheres of an attached object, in its link's frame."""
    shapes = attachment.shapes
    trees = [_shape_spheres(shape, _MOST_PRIMITIVE_SPHERES // len(shapes)) for shape in shapes]
    leaves = [transform_spheres(s.pose, tree.leaves) for s, tree in zip(shapes, trees, strict=True)]
    return SphereTree(np.concatenate(leaves), max(tree.tolerance_m for tree in trees))


def _shape_spheres(shape: Shape, most: int) -> SphereTree:
    """Spheres in the shape's own frame, so that a new grasp of it finds them in the cache."""
    size_m = 2 * max(shape.half_size)
    loosest_m = max(_FITTED_TOLERANCE_M, _FITTED_TOLERANCE_PER_M * size_m)
    if isinstance(shape, Primitive):
        tolerance_m = max(_PRIMITIVE_TOLERANCE_M, _PRIMITIVE_TOLERANCE_PER_M * size_m)
        while (
            len(leaves := primitive_spheres(shape, tolerance_m)) > most and tolerance_m < loosest_m
        ):
            tolerance_m = min(1.25 * tolerance_m, loosest_m)
        return SphereTree(leaves, tolerance_m)
    if isinstance(shape, Mesh) and (shape.close_fit or len(shape.faces) > _MOST_FITTED_TRIANGLES):
        grid = _CLOSE_GRID if shape.close_fit else _QUICK_GRID
        pitch_m = pitch_for(np.ptp(shape.vertices, axis=0), *grid)
        source = shape.vertices, shape.faces, pitch_m
        leaves = cached_spheres(lambda: voxel_spheres(*source), "voxels", *source)
        return SphereTree(leaves, TOLERANCE_PER_PITCH * pitch_m)
    return SphereTree.fit([shape.placed(np.eye(4))], loosest_m, _CANDIDATES)
