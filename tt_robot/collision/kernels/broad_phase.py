"""A test of sixteen shapes against all of a body's places at once, which rules out most of them."""

import numpy as np

from tt_core.support.jit import inline, subroutine
from tt_robot.geometry.arrays import LaneArray, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    first_lanes,
    select,
    smallest,
)
from tt_robot.geometry.kernels.shapes import FIELD, HALF_SPACE, near_box
from tt_robot.geometry.kernels.vectors import (
    Vector,
    length,
    load_pose,
    load_vector,
    pick_vector,
    subtract,
    untransform,
)

_HALF_SIZE = 12  # where a box's half size follows its pose
_ENDLESS_M = 1e9
_ROUNDING_M = 1e-4  # so that this test never decides a close case


@subroutine
def boxes_in_lanes(shapes: Records) -> LaneArray:
    """The shapes' bounding boxes, sixteen to a packet. A plane or a field gets an endless one."""
    boxes = np.zeros(((len(shapes) + WIDTH - 1) // WIDTH, _HALF_SIZE + 3, WIDTH), np.float32)
    for s in range(len(shapes)):
        shape, packet, lane = shapes[s], s // WIDTH, s % WIDTH
        is_endless = shape["kind"] == HALF_SPACE or shape["kind"] == FIELD
        for k in range(_HALF_SIZE):
            boxes[packet, k, lane] = shape["pose"][k]
        for k in range(3):
            boxes[packet, _HALF_SIZE + k, lane] = (
                _ENDLESS_M if is_endless else shape["half_size"][k]
            )
    return boxes


@inline
def sphere_around(centres: Vector, radii: Lanes, lanes: int) -> tuple[Vector, float]:
    """One sphere that holds those of the chosen lanes. It is endless if any is not a number."""
    later = lanes >> (WIDTH // 2) << (WIDTH // 2)
    centre = pick_vector(centres, first_lane(later if later else lanes))
    reaches = select(lanes, length(subtract(centres, centre)) + radii, 0)
    return centre, np.inf if below(_ENDLESS_M, reaches) else _ROUNDING_M - smallest(-reaches)


@inline
def shapes_near(boxes: LaneArray, count: int, packet: int, centre: Vector, reach: float) -> int:
    """The set of a packet's shapes, of `count` in all, that may be within `reach` of a point."""
    local = untransform(load_pose(boxes, packet), centre)
    near = near_box(load_vector(boxes, packet, _HALF_SIZE), local, reach)
    return near & first_lanes(count - packet * WIDTH)
