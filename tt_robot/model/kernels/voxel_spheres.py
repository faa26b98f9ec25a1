"""The inner loops of `tt_robot.model.voxel_spheres`. Lengths are in voxels, from a corner."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.vectors import Vector, add, dot, length, read_vector, scale, subtract

_PATCH = 0.5  # the longest side; with a longer one, the marked voxels could leave a gap
_SLACK = 0.5  # by which a sphere reaches beyond the nearest empty voxel
Indices = NDArray[np.int32]


@kernel
def enclose_patches(triangles: Floats, owners: Indices, spheres: Floats) -> NDArray[np.bool_]:
    """Cut triangles into patches, and grow the sphere that owns each one's voxel around it.

    Returns the voxels that hold a patch.
    """
    is_surface = np.zeros(owners.shape, np.bool_)
    for row in triangles:
        a, b, c = read_vector(row, 0), read_vector(row, 3), read_vector(row, 6)
        for _ in range(2):  # so that bc is the shortest side, and a sliver is cut only across
            if length(subtract(b, c)) > min(length(subtract(a, b)), length(subtract(a, c))):
                a, b, c = b, c, a
        side, base = subtract(b, a), subtract(c, b)
        strips = int(max(length(side), length(subtract(c, a))) / _PATCH) + 1
        for i in range(strips):
            pieces = int(length(base) * (i + 1) / strips / _PATCH) + 1
            for j in range(pieces):
                x, y, z = _point(a, side, base, (i + 0.5) / strips, (j + 0.5) / pieces)
                is_surface[int(x), int(y), int(z)] = True
                k = owners[int(x), int(y), int(z)]
                centre, squared = read_vector(spheres[k], 0), 0.0
                for corner in range(4):
                    u, v = (i + corner // 2) / strips, (j + corner % 2) / pieces
                    gap = subtract(_point(a, side, base, u, v), centre)
                    squared = max(squared, dot(gap, gap))
                if squared > spheres[k, 3] ** 2:
                    spheres[k, 3] = math.sqrt(squared)
    return is_surface


@inline
def _point(apex: Vector, side: Vector, base: Vector, u: float, v: float) -> Vector:
    return add(apex, scale(add(side, scale(base, v)), u))


@kernel
def cover_voxels(depths: Floats, voxels: Indices, owners: Indices) -> Floats:
    """Return deep spheres that hold the centres of these voxels, and note each voxel's owner.

    A sphere is as large as its voxels under the surface need. The surface is left to the patches.
    """
    spheres, count, left = np.zeros((len(voxels), 4), np.float64), 0, len(voxels)
    while left:
        x, y, z = _deepest_from(depths, voxels[0, 0], voxels[0, 1], voxels[0, 2])
        most, kept = (depths[x, y, z] + _SLACK) ** 2, 0
        spheres[count, 0], spheres[count, 1], spheres[count, 2] = x + 0.5, y + 0.5, z + 0.5
        for n in range(left):
            i, j, k = voxels[n, 0], voxels[n, 1], voxels[n, 2]
            squared = (i - x) ** 2 + (j - y) ** 2 + (k - z) ** 2
            if squared > most:
                voxels[kept, 0], voxels[kept, 1], voxels[kept, 2] = i, j, k
                kept += 1
                continue
            owners[i, j, k] = count
            if depths[i, j, k] > 1:
                spheres[count, 3] = max(spheres[count, 3], math.sqrt(squared) + _SLACK)
        count, left = count + 1, kept
    return spheres[:count]


@inline
def _deepest_from(depths: Floats, i: int, j: int, k: int) -> tuple[int, int, int]:
    """Climb from a voxel to ever deeper neighbours, while a sphere there would still hold it."""
    x, y, z = i + 0, j + 0, k + 0  # which widens them
    while True:
        best = x, y, z
        for step in range(27):
            a, b, c = x + step // 9 - 1, y + step // 3 % 3 - 1, z + step % 3 - 1
            squared = (a - i) ** 2 + (b - j) ** 2 + (c - k) ** 2
            if depths[a, b, c] > depths[best] and squared <= (depths[a, b, c] + _SLACK) ** 2:
                best = a, b, c
        if best == (x, y, z):
            return best
        x, y, z = best
