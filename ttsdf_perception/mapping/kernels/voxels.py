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
    flat, support = np.empty(len(points), np.int64), np.empty(len(points), np.int32)
    held, per_m, row, layer = counts.reshape(-1), 1 / voxel, nz + 2, (ny + 2) * (nz + 2)
    x, y, z = lower[0], lower[1], lower[2]
    for p in range(len(points)):
        i = min(int((points[p, 0] - x) * per_m), nx - 1)
        j = min(int((points[p, 1] - y) * per_m), ny - 1)
        k = min(int((points[p, 2] - z) * per_m), nz - 1)
        support[p], flat[p] = (i + 1) * layer + (j + 1) * row + k + 1, (i * ny + j) * nz + k
    # Neighbouring pixels mostly share a cell, so each run of them is handled once.
    ends, runs = np.empty(len(points) + 1, np.int32), 0
    for p in range(1, len(points) + 1):
        ends[runs + 1] = p
        runs += p == len(points) or support[p] != support[p - 1]
    cells, ends[0] = np.empty(runs, np.int32), 0
    for run in range(runs):
        cells[run] = support[ends[run]]
        held[cells[run]] += ends[run + 1] - ends[run]
    for p in range(len(points)):
        support[p] = 27 * least
    for run, cell in enumerate(cells):
        if held[cell] < least:
            total = 0
            for first in range(cell - layer - row, cell + 2 * layer - row, layer):
                for middle in range(first, first + 3 * row, row):
                    total += held[middle - 1] + held[middle] + held[middle + 1]
            for p in range(ends[run], ends[run + 1]):
                support[p] = total
    for cell in cells:
        held[cell] = 0
    return flat, support


@kernel
def nearest_voxels(
    points: Floats, lower: Floats, voxel: float, shape: tuple[int, ...]
) -> NDArray[np.int64]:
    """The flat index of the voxel nearest to each point."""
    flat = np.zeros(len(points), np.int64)
    for p in range(len(points)):
        for axis in range(3):
            cell = min(max((points[p, axis] - lower[axis]) / voxel, 0.0), shape[axis] - 1.0)
            flat[p] = flat[p] * shape[axis] + int(cell)
    return flat


@kernel
def marked_voxels(marks: NDArray[np.uint8]) -> NDArray[np.int64]:
    """`np.flatnonzero`, for a flat grid that is mostly zero."""
    words, count = marks[: len(marks) // 8 * 8].view(np.uint64), 0
    for word in range(len(words)):
        count += words[word] != 0
    voxels, count = np.empty(8 * count + 8, np.int64), 0
    for word in range(len(words) + 1):
        if word == len(words) or words[word]:
            for k in range(np.uint64(8 * word), np.uint64(min(8 * word + 8, len(marks)))):
                voxels[np.uint64(count)] = k
                count += marks[k] != 0
    return voxels[:count]


@kernel
def drop_points(
    is_dropped: NDArray[np.bool_], points: Floats, is_nearest: NDArray[np.bool_]
) -> int:
    """Move the other points and their flags to the front, in order, and return their number."""
    kept = np.uint64(0)
    for p in range(len(points)):
        for axis in range(3):
            points[kept, axis] = points[p, axis]
        is_nearest[kept] = is_nearest[p]
        kept += np.uint64(not is_dropped[p])
    return int(kept)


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
