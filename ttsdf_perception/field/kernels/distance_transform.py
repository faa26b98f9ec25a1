"""Exact Euclidean distances between the corners of a grid's voxels, up to a cut-off.

Cut off like this, the transform is a short run of vectorised minima along each axis. That is
several times faster than the general algorithms of `edt` and SciPy. Rows are padded with free
space, which lets each step run over a whole slab as one vector.
"""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, store_span

Bytes = NDArray[np.uint8]
Squares = NDArray[np.uint16]
_AROUND_CORNER = 8
_TILE = 2048  # values, which stay in the nearest cache for all steps of a pass


@kernel
def signed_distances(occupied: NDArray[np.bool_], reach: int, voxel: float) -> Floats32:
    """The distance of each corner from the occupied voxels, up to `reach` (at most 180) voxels.

    A corner that no free voxel touches has minus its distance from those that one does.
    """
    nx, ny, nz = occupied.shape[0] + 1, occupied.shape[1] + 1, occupied.shape[2] + 1
    width = nz + reach
    counts = _counts_at_corners(occupied, width)
    outside = _distances_along_x(counts, 1, _AROUND_CORNER, reach)
    inside = _distances_along_x(counts, 0, _AROUND_CORNER - 1, reach)
    padded = np.full((3, (ny + 2 * reach) * width), reach * reach, np.uint16)
    slab, result = (
        np.empty(ny * width + WIDTH, np.float32),
        np.empty(nx * ny * nz + WIDTH, np.float32),
    )
    for i in range(nx):
        for k in range(len(slab)):
            slab[k] = 0.0
        _add_slab(outside[i], width, padded, np.float32(voxel), slab)
        _add_slab(inside[i], width, padded, np.float32(-voxel), slab)
        for j in range(ny):
            for k in range(0, nz, WIDTH):  # the next row overwrites what runs over
                store_span(result, (i * ny + j) * nz + k, load_span(slab, j * width + k))
    return result[: nx * ny * nz].reshape(nx, ny, nz)


@subroutine
def _counts_at_corners(occupied: NDArray[np.bool_], width: int) -> Bytes:
    """How many occupied voxels touch each corner, by slab."""
    nx, ny, nz = occupied.shape
    size = (ny + 1) * width
    counts, slab = np.zeros((nx + 1, size), np.uint8), np.zeros(size + width + 1, np.uint8)
    for i in range(nx):
        if not _largest(occupied[i].reshape(-1).view(np.uint8)):
            continue
        for j in range(ny):
            source, row = occupied[i, j], slab[(j + 1) * width + 1 :]
            for k in range(nz):
                row[k] = source[k]
        a, b, c, d = slab, slab[1:], slab[width:], slab[width + 1 :]
        near, far = counts[i], counts[i + 1]
        for k in range(size):
            far[k] = a[k] + b[k] + c[k] + d[k]
        for k in range(size):
            near[k] += far[k]
    return counts


@inline
def _largest(values: Bytes) -> np.uint8:
    largest = np.uint8(0)
    for k in range(len(values)):
        largest = max(largest, values[k])
    return largest


@subroutine
def _distances_along_x(counts: Bytes, least: int, most: int, reach: int) -> Bytes:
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
def _follow(slab: Bytes, neighbour: Bytes) -> None:
    for k in range(len(slab)):
        slab[k] = min(slab[k], np.uint8(neighbour[k] + np.uint8(1)))


@leaf
def _add_slab(
    along_x: Bytes, width: int, padded: Squares, scale: np.float32, slab: Floats32
) -> None:
    """Finish the transform of one slab along y and z, and add its scaled roots to `slab`."""
    size, farthest, nearest = len(along_x), _largest(along_x), np.uint8(255)
    for k in range(size):
        nearest = min(nearest, along_x[k])
    if nearest == farthest:
        for k in range(size if nearest else 0):
            slab[k] += scale * np.float32(nearest)
        return
    first = (padded.shape[1] - size) // 2
    squares, along_y, along_z = padded[0, first:], padded[1, first:], padded[2]
    for k in range(size):
        squares[k] = np.uint16(along_x[k]) * np.uint16(along_x[k])
    _spread(padded[0], first, width, int(farthest), along_y[:size])
    _spread(padded[1], first, 1, int(farthest), along_z[:size])
    for k in range(size):
        slab[k] += scale * np.sqrt(np.float32(along_z[k]))


@leaf
def _spread(source: Squares, first: int, stride: int, steps: int, target: Squares) -> None:
    """One pass of the transform, of the values from `first` on, with neighbours `stride` apart."""
    for start in range(0, len(target), _TILE):
        own, tile, largest = source[first + start :], target[start : start + _TILE], np.uint16(0)
        for k in range(len(tile)):
            tile[k], largest = own[k], max(largest, own[k])
        for step in range(1, steps, 2):
            if step * step >= largest:
                break
            at, next_step = first + start, min(step + 1, steps - 1)
            a, b = source[at - step * stride :], source[at + step * stride :]
            c, d = source[at - next_step * stride :], source[at + next_step * stride :]
            cost, next_cost = np.uint16(step * step), np.uint16(next_step * next_step)
            for k in range(len(tile)):
                near, far = (
                    np.uint16(min(a[k], b[k]) + cost),
                    np.uint16(min(c[k], d[k]) + next_cost),
                )
                tile[k] = min(tile[k], near, far)
