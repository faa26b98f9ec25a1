"""Spheres around a mesh of any size, in a time that depends on a grid and not on its triangles.

The grid only places the centres, deep in the solid. Each radius is then grown around whole patches
of the real triangles, so enclosure is proven. The mesh need not be closed, nor face outward.
"""

import numpy as np

from tt_core.support.loading_time import loading
from tt_robot.geometry.arrays import Floats
from tt_robot.model.kernels.voxel_spheres import cover_voxels, enclose_patches

TOLERANCE_PER_PITCH = 3.5
"""A bound on how far the spheres stand out. Mostly they do so by half as much."""
_BORDER = 1.5  # voxels around the mesh, so that the outermost are empty


def pitch_for(extent_m: Floats, voxels: int, least_m: float) -> float:
    """Return a pitch from `least_m` up at which a box of that extent has no more voxels."""
    pitch_m = least_m
    while (extent_m / pitch_m + 2 * _BORDER).prod() > voxels:
        pitch_m *= 1.05
    return pitch_m


def voxel_spheres(vertices: Floats, faces: np.ndarray, pitch_m: float) -> Floats:
    """Return rows of (x, y, z, radius) around a mesh and all that it shuts in."""
    with loading():
        from scipy import ndimage

    origin = vertices.min(0) - _BORDER * pitch_m
    points = (vertices - origin) / pitch_m
    triangles = points[faces].reshape(-1, 9)
    owners = np.zeros(np.ceil(points.max(0) + 1.01).astype(int), np.int32)
    is_surface = enclose_patches(triangles, owners, np.array([[0, 0, 0, np.inf]]))
    hollows, _ = ndimage.label(~is_surface)
    depths = ndimage.distance_transform_edt(hollows != hollows[0, 0, 0])
    inner = 2 * np.argwhere(((depths > 0) & ~is_surface)[::2, ::2, ::2])
    voxels = np.concatenate([np.argwhere(is_surface), inner]).astype(np.int32, order="C")
    spheres = cover_voxels(depths, voxels, owners)
    enclose_patches(triangles, owners, spheres)
    return spheres * pitch_m + (*origin, 1e-6)  # which covers rounding
