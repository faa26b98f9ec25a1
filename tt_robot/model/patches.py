"""A surface cut into patches: small triangles, as rows of nine numbers."""

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.model.kernels.sphere_fit import cut_triangles, z_order

_FIRST_ROOM, _MAX_PATCHES = 2**17, 4_000_000


def cut(triangles: Floats, max_edge_m: float) -> Floats:
    """The patches of T×3×3 triangles, with no edge longer than `max_edge_m`."""
    rows = np.ascontiguousarray(triangles).reshape(-1, 9)
    for room in _FIRST_ROOM, _MAX_PATCHES:  # only the pages that get written take memory
        if (count := cut_triangles(rows, max_edge_m, patches := np.empty((room, 9)))) <= room:
            return patches[:count]
    raise InputError(
        f"a surface about {np.ptp(triangles, axis=(0, 1)).max():.3g} m across is too large for"
        " its sphere tolerance; raise the tolerance, or check that the mesh is in metres"
    )


def neighbours_together(patches: Floats) -> Floats:
    """The patches in an order that lets kernels treat a run of them as one small region."""
    lowest = np.array([patches[:, axis].min() for axis in range(3)])
    size = max(1e-9, *(patches[:, axis].max() - lowest[axis] for axis in range(3)))
    return patches.take(z_order(patches, lowest, size).argsort(kind="stable"), axis=0)


def outward_normals(patches: Floats) -> Floats:
    """Each patch's unit normal. That of a patch without area is zero."""
    return unit(np.cross(patches[:, 3:6] - patches[:, :3], patches[:, 6:] - patches[:, :3]))


def area_m2(triangles: Floats) -> float:
    """The summed area of patches, or of T×3×3 triangles."""
    a, b, c = triangles.reshape(-1, 3, 3).swapaxes(0, 1)
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)


def unit(vectors: Floats) -> Floats:
    """The rows, scaled to length one."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)
