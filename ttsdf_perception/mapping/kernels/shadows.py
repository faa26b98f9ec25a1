"""The voxels that rays cross behind the surfaces that they hit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats

FREE, HIDDEN, RENEWED, ADDED, AT_ROBOT = range(5)
"""A voxel's states. The last three occur only while a cloud is added."""
_BITS, _EDGE = 40, 1e-7  # of a coordinate's fraction, and the voxels left out at the border


class Rays(NamedTuple):
    """Rays that go on behind a surface, each with the flat index of that surface's voxel."""

    starts: Floats
    directions: Floats
    lengths: Floats
    casters: NDArray[np.int64]


@kernel
def cast(
    rays: Rays,
    chosen: NDArray[np.int64],
    lower: Floats,
    voxel: float,
    states: NDArray[np.uint8],
    casters: NDArray[np.int32],
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Mark what the chosen rays cross as renewed or added, and keep each voxel's caster.

    A ray ends at the robot. Returns the added voxels, and the rays that cross them.
    """
    (nx, ny, nz), flat, per_m = states.shape, states.reshape(-1), 1 / voxel
    starts, directions, lengths, ray_casters = rays
    added, count = np.empty(flat.size, np.int64), 0
    adds = np.zeros(len(chosen), np.bool_)
    for n, r in enumerate(chosen):
        steps = int(2 * lengths[r] * per_m) + 1  # each of at most half a voxel
        step = lengths[r] * per_m / steps
        x, dx = (starts[r, 0] - lower[0]) * per_m, directions[r, 0] * step
        y, dy = (starts[r, 1] - lower[1]) * per_m, directions[r, 1] * step
        z, dz = (starts[r, 2] - lower[2]) * per_m, directions[r, 2] * step
        steps = min(
            steps, _steps_inside(x, dx, nx), _steps_inside(y, dy, ny), _steps_inside(z, dz, nz)
        )
        # In fixed point, a step is three additions.
        a, b, c, da, db, dc = _fixed(x), _fixed(y), _fixed(z), _fixed(dx), _fixed(dy), _fixed(dz)
        for _ in range(steps):
            a, b, c = a + da, b + db, c + dc
            k = np.uint64(((a >> _BITS) * ny + (b >> _BITS)) * nz + (c >> _BITS))
            state = flat[k]
            if state == RENEWED:
                continue
            if state == AT_ROBOT:
                break
            if state == FREE:
                added[count] = k
                count += 1
            adds[n] |= state != HIDDEN
            flat[k], casters[k] = RENEWED if state == HIDDEN else ADDED, ray_casters[r]
    return added[:count].copy(), chosen[adds]


@inline
def _fixed(value: float) -> int:
    return int(value * (1 << _BITS))


@inline
def _steps_inside(start: float, step: float, size: int) -> int:
    """For how many steps a coordinate stays from 0 to `size`, with room for rounding."""
    if not _EDGE <= start + step < size - _EDGE:
        return 0
    room = size - _EDGE - start if step > 0 else start - _EDGE
    return int(min(room / max(abs(step), 1e-12), 1e9))
