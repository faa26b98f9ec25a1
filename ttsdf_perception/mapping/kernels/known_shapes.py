"""Points and rays against the shapes that are known."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.lanes import WIDTH, Lanes, below, pick, select, spread
from tt_robot.geometry.kernels.shapes import Surfaces, shape_distance
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    fill_lanes,
    load_vector,
    read_pose,
    scale,
    untransform,
)

_ALL_LANES = (1 << WIDTH) - 1
_TRACING_STEPS = 24
_ARRIVED_M = 1e-3


@inline
def _distance(shape: Record, surfaces: Surfaces, point: Vector, enough: Lanes) -> Lanes:
    return shape_distance(shape, surfaces, untransform(read_pose(shape["pose"]), point), enough)


@kernel
def near_shapes(
    shapes: Records, surfaces: Surfaces, points: Floats, margin: float
) -> NDArray[np.bool_]:
    """Which points lie in a shape, or within `margin` of one."""
    lanes, result = np.zeros((1, 3, WIDTH), np.float32), np.empty(len(points), np.bool_)
    likeliest = 0  # neighbouring pixels mostly show the same shape
    for first in range(0, len(points), WIDTH):
        count, near = fill_lanes(lanes, points, first), 0
        for k in range(len(shapes)):
            s = (likeliest + k) % len(shapes)
            distance = _distance(shapes[s], surfaces, load_vector(lanes, 0, 0), spread(margin))
            near |= below(distance, margin)
            if near == _ALL_LANES:
                likeliest = s
                break
        for lane in range(count):
            result[first + lane] = near >> lane & 1
    return result


@kernel
def free_lengths(
    shapes: Records,
    surfaces: Surfaces,
    starts: Floats,
    directions: Floats,
    margin: float,
    limit: float,
) -> Floats:
    """How far each ray runs before it is within `margin` of a shape, or if unsure `limit`."""
    from_lanes = np.zeros((1, 3, WIDTH), np.float32)
    along_lanes, result = np.zeros_like(from_lanes), np.empty(len(starts))
    for first in range(0, len(starts), WIDTH):
        count = fill_lanes(from_lanes, starts, first)
        fill_lanes(along_lanes, directions, first)
        run, arrived = spread(0.0), 0
        for _ in range(_TRACING_STEPS):
            point = add(load_vector(from_lanes, 0, 0), scale(load_vector(along_lanes, 0, 0), run))
            clear = spread(limit + 2 * margin + _ARRIVED_M)
            for shape in shapes:
                clear = min(clear, _distance(shape, surfaces, point, clear))
            arrived |= below(clear, margin + _ARRIVED_M)
            run = select(arrived, run, run + (clear - margin))
            if (arrived | below(limit, run)) == _ALL_LANES:
                break
        run = select(arrived, min(run, limit), spread(limit))
        for lane in range(count):
            result[first + lane] = pick(run, lane)
    return result
