"""Points into voxels, and voxels into distances."""

import numpy as np
from numpy.typing import NDArray

from tt_core.jit import inline, kernel, subroutine
from tt_robot.kernels.geometry import Floats

Counts = NDArray[np.int32]


@kernel
def voxel_support(
    points: Floats, lower: Floats, voxel: float, counts: Counts, least: int
) -> tuple[NDArray[np.int64], Counts]:
    """Each point's flat voxel index, and how many points that voxel and its 26 neighbours hold.

    A voxel that holds `least` by itself counts as if all 27 did. `counts` has a border of one
    voxel; it comes and goes all zero.
    """
    nx, ny, nz = counts.shape[0] - 2, counts.shape[1] - 2, counts.shape[2] - 2
    cells, flat = np.empty((len(points), 3), np.int32), np.empty(len(points), np.int64)
    for p in range(len(points)):
        i = min(int((points[p, 0] - lower[0]) / voxel), nx - 1)
        j = min(int((points[p, 1] - lower[1]) / voxel), ny - 1)
        k = min(int((points[p, 2] - lower[2]) / voxel), nz - 1)
        cells[p, 0], cells[p, 1], cells[p, 2], flat[p] = i, j, k, (i * ny + j) * nz + k
        counts[i + 1, j + 1, k + 1] += 1
    support = np.full(len(points), 27 * least, np.int32)
    for p in range(len(points)):
        i, j, k = cells[p, 0], cells[p, 1], cells[p, 2]
        if counts[i + 1, j + 1, k + 1] < least:
            support[p] = counts[i : i + 3, j : j + 3, k : k + 3].sum()
    for p in range(len(points)):
        counts[cells[p, 0] + 1, cells[p, 1] + 1, cells[p, 2] + 1] = 0
    return flat, support


@kernel
def record_hits(
    points: Floats,
    voxels: NDArray[np.int64],
    taken: NDArray[np.bool_],
    lives: NDArray[np.uint8],
    witnesses: NDArray[np.float32],
    full_lives: int,
) -> None:
    """Mark the voxels of the taken points occupied, each with its last point as the witness."""
    for p in range(len(points)):
        if taken[p]:
            lives[voxels[p]] = full_lives
            for axis in range(3):
                witnesses[voxels[p], axis] = points[p, axis]


@kernel
def squared_distances(sources: NDArray[np.bool_], reach: int) -> NDArray[np.uint16]:
    """The exact squared distance in nodes to the nearest source, up to `reach`² (at most 180²).

    Cut off like this, the transform is a short run of vectorised minima along each axis. That is
    several times faster than the general algorithms of `edt` and SciPy.
    """
    nx, ny, nz = sources.shape
    values = np.empty(sources.size, np.uint16)
    for k, is_source in enumerate(sources.ravel()):
        values[k] = 0 if is_source else reach
    # Along the first axis, two sweeps do: a run of minima would leave the cache at every step.
    slabs = values.reshape(nx, ny * nz)
    for i in range(1, nx):
        _lower(slabs[i], slabs[i - 1], np.uint16(1))
    for i in range(nx - 1, 0, -1):
        _lower(slabs[i - 1], slabs[i], np.uint16(1))
    values *= values
    values = _spread(values, nx, ny, nz, reach)
    return _spread(values, nx * ny, nz, 1, reach).reshape(nx, ny, nz)


@subroutine
def _spread(
    values: NDArray[np.uint16], blocks: int, size: int, stride: int, reach: int
) -> NDArray[np.uint16]:
    """Along the middle axis of blocks × size × stride."""
    result, length = values.copy(), size * stride
    for block in range(blocks):
        source, target = values[block * length :][:length], result[block * length :][:length]
        if source.min() >= reach * reach:
            continue
        for step in range(1, min(reach, size)):
            cost, shift = np.uint16(step * step), step * stride
            _lower(target[shift:], source[:-shift], cost)
            _lower(target[:-shift], source[shift:], cost)
    return result


@inline
def _lower(target: NDArray[np.uint16], source: NDArray[np.uint16], cost: np.uint16) -> None:
    for k in range(len(target)):
        target[k] = min(target[k], np.uint16(source[k] + cost))
