"""Binning points into voxels, and marking those voxels occupied."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats

Counts = NDArray[np.int32]


@kernel
def voxel_support(
    points: Floats, lower: Floats, voxel: float, counts: Counts, least: int
) -> tuple[NDArray[np.int64], Counts]:
    """Each point's flat voxel index, and how many points that voxel and its 26 neighbours hold.

    A voxel that holds `least` by itself counts as if all 27 did. `counts` has a border of one
    voxel; it is all zero before and after the call.
    """
    nx, ny, nz = counts.shape[0] - 2, counts.shape[1] - 2, counts.shape[2] - 2
    cells, flat = np.empty(len(points), np.uint32), np.empty(len(points), np.int64)
    held, per_m, row, layer = counts.reshape(-1), 1 / voxel, nz + 2, (ny + 2) * (nz + 2)
    for p in range(len(points)):
        i = min(int((points[p, 0] - lower[0]) * per_m), nx - 1)
        j = min(int((points[p, 1] - lower[1]) * per_m), ny - 1)
        k = min(int((points[p, 2] - lower[2]) * per_m), nz - 1)
        cells[p], flat[p] = (i + 1) * layer + (j + 1) * row + k + 1, (i * ny + j) * nz + k
    for cell in cells:
        held[cell] += 1
    support = np.empty(len(points), np.int32)
    for p, cell in enumerate(cells):
        total = 27 * least
        if held[cell] < least:
            total = 0
            for first in range(cell - layer - row, cell + 2 * layer - row, layer):
                for middle in range(first, first + 3 * row, row):
                    total += held[middle - 1] + held[middle] + held[middle + 1]
        support[p] = total
    for cell in cells:
        held[cell] = 0
    return flat, support


@kernel
def record_hits(
    points: Floats,
    voxels: NDArray[np.int64],
    misses_left: NDArray[np.uint8],
    hit_points: NDArray[np.float32],
    clear_after: int,
) -> None:
    """Mark the points' voxels occupied, and keep each voxel's last point."""
    for p in range(len(points)):
        if p + 1 == len(points) or voxels[p + 1] != voxels[p]:
            misses_left[voxels[p]] = clear_after
            for axis in range(3):
                hit_points[voxels[p], axis] = points[p, axis]


@kernel
def voxel_centres(
    voxels: NDArray[np.int64], lower: Floats, voxel: float, rows: int, columns: int
) -> Floats:
    """The centres of voxels given by flat index, in a grid of any × `rows` × `columns`."""
    centres = np.empty((len(voxels), 3))
    for p, flat in enumerate(voxels):
        line = np.uint32(flat) // np.uint32(columns)
        i = np.uint32(line) // np.uint32(rows)
        centres[p, 0] = lower[0] + (i + 0.5) * voxel
        centres[p, 1] = lower[1] + (line - i * rows + 0.5) * voxel
        centres[p, 2] = lower[2] + (flat - line * columns + 0.5) * voxel
    return centres
