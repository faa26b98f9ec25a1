"""Squared Euclidean distances between the nodes of a grid, in voxels."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, subroutine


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
    """One pass of the transform, along the middle axis of blocks × size × stride."""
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
