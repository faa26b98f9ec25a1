"""Exact Euclidean distances between the corners of a grid's voxels, up to a cut-off.

Cut off like this, the transform is a short run of vectorised minima along each axis. That is
several times faster than the general algorithms of `edt` and SciPy.
"""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf, subroutine

Squares = NDArray[np.uint16]
_AROUND_CORNER = 8


@kernel
def signed_distances(occupied: NDArray[np.bool_], reach: int, voxel: float) -> NDArray[np.float32]:
    """The distance of each corner from the occupied voxels, up to `reach` (at most 180) voxels.

    A corner that no free voxel touches has minus its distance from those that one does.
    """
    counts = _counts_at_corners(occupied)
    nx, ny, nz = counts.shape
    outside = _distances_along_x(counts.reshape(nx, -1), 1, _AROUND_CORNER, reach)
    inside = _distances_along_x(counts.reshape(nx, -1), 0, _AROUND_CORNER - 1, reach)
    # A margin on all sides lets each step of a pass run over a whole slab as one vector.
    padded = np.full((2, ny + 2 * reach, nz + reach), reach * reach, np.uint16)
    squares = np.empty((ny, nz + reach), np.uint16)
    result = np.zeros(counts.shape, np.float32)
    for i in range(nx):
        _add_slab(outside[i].reshape(ny, nz), padded, squares, np.float32(voxel), result[i])
        _add_slab(inside[i].reshape(ny, nz), padded, squares, np.float32(-voxel), result[i])
    return result


@subroutine
def _counts_at_corners(occupied: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """How many occupied voxels touch each corner."""
    nx, ny, nz = occupied.shape
    counts = np.zeros((nx + 1, ny + 1, nz + 1), np.uint8)
    flat, slab = counts.reshape(nx + 1, -1), np.zeros((ny + 2) * (nz + 1) + 1, np.uint8)
    size, width = flat.shape[1], nz + 1
    for i in range(nx):
        for j in range(ny):
            source, row = occupied[i, j], slab[(j + 1) * width + 1 :]
            for k in range(nz):
                row[k] = source[k]
        a, b, c, d, near, far = (
            slab,
            slab[1:],
            slab[width:],
            slab[width + 1 :],
            flat[i],
            flat[i + 1],
        )
        for k in range(size):
            far[k] = a[k] + b[k] + c[k] + d[k]
        for k in range(size):
            near[k] += far[k]
    return counts


@subroutine
def _distances_along_x(
    counts: NDArray[np.uint8], least: int, most: int, reach: int
) -> NDArray[np.uint8]:
    """The number of slabs to the nearest corner whose count is from `least` to `most`."""
    result, low, high = np.empty_like(counts), np.uint8(least), np.uint8(most)
    source, target = counts.reshape(-1), result.reshape(-1)
    for k in range(len(source)):
        target[k] = np.uint8(0 if (source[k] >= low) & (source[k] <= high) else reach)
    for i in range(1, len(result)):
        _follow(result[i], result[i - 1])
    for i in range(len(result) - 1, 0, -1):
        _follow(result[i - 1], result[i])
    return result


@inline
def _follow(slab: NDArray[np.uint8], neighbour: NDArray[np.uint8]) -> None:
    for k in range(len(slab)):
        slab[k] = min(slab[k], np.uint8(neighbour[k] + np.uint8(1)))


@subroutine
def _add_slab(
    along_x: NDArray[np.uint8],
    padded: Squares,
    squares: Squares,
    scale: np.float32,
    result: NDArray[np.float32],
) -> None:
    """Finish the transform of one slab along y and z, and add its scaled roots to `result`."""
    (ny, nz), width = along_x.shape, padded.shape[2]
    reach, nearest, farthest = width - nz, np.uint8(255), np.uint8(0)
    for value in along_x.reshape(-1):
        nearest, farthest = min(nearest, value), max(farthest, value)
    if nearest == farthest:
        result += scale * np.float32(nearest)
        return
    for j in range(ny):
        source, row = along_x[j], padded[0, reach + j]
        for k in range(nz):
            row[k] = np.uint16(source[k]) * np.uint16(source[k])
    first, size, flat = reach * width, ny * width, padded.reshape(2, -1)
    _spread(flat[0], first, width, int(farthest), flat[1, first : first + size])
    _spread(flat[1], first, 1, int(farthest), squares.reshape(-1))
    for j in range(ny):
        found, distances = squares[j], result[j]
        for k in range(nz):
            distances[k] += scale * np.sqrt(np.float32(found[k]))


@leaf
def _spread(source: Squares, first: int, stride: int, steps: int, target: Squares) -> None:
    """One pass of the transform, of the values from `first` on, with neighbours `stride` apart."""
    own = source[first:]
    for k in range(len(target)):
        target[k] = own[k]
    for step in range(1, steps):
        before, after = source[first - step * stride :], source[first + step * stride :]
        cost = np.uint16(step * step)
        for k in range(len(target)):
            target[k] = min(target[k], np.uint16(min(before[k], after[k]) + cost))
