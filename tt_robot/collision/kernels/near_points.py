"""Which points of a cloud lie near the robot, at one configuration."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.collision.kernels.contacts import place_bodies
from tt_robot.collision.kernels.model import CollisionModel, new_workspace
from tt_robot.geometry.arrays import Floats, Floats32, LaneArray, Record
from tt_robot.geometry.kernels.lanes import WIDTH, below, first_lane, first_lanes, load
from tt_robot.geometry.kernels.shapes import near_box
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_pose,
    read_vector,
    scale,
    subtract,
    transform,
    untransform,
    write_vector,
)


@kernel
def near_robot(
    model: CollisionModel, q: Floats, points: Floats, margin: float
) -> NDArray[np.bool_]:
    """Which points lie within `margin` of a body, at the one configuration in `q`."""
    work, lanes = new_workspace(model), np.zeros((1, 3, WIDTH), np.float32)
    fill_lanes(work.q, q, 0)
    place_bodies(model, work)
    result, bounds = np.zeros(len(points), np.bool_), np.empty((len(model.bodies), 4), np.float32)
    for b, body in enumerate(model.bodies):
        centre = transform(read_pose(work.bodies[b, :, 0]), read_vector(body["centre"], 0))
        write_vector(bounds[b], 0, centre)
        bounds[b, 3] = (body["radius"] + margin) * abs(body["radius"] + margin)
    middle, half = _box_around(bounds)
    for first in range(0, len(points), WIDTH):
        block = points[first : first + WIDTH]
        for lane in range(len(block)):  # quicker than `fill_lanes`, as the three axes unroll
            for axis in range(3):
                lanes[0, axis, lane] = block[lane, axis]
        undecided = first_lanes(len(block))
        is_in_box = near_box(half, subtract(load_vector(lanes, 0, 0), middle), 0.0) & undecided
        for b in range(len(bounds) if is_in_box else 0):
            apart = subtract(load_vector(lanes, 0, 0), read_vector(bounds[b], 0))
            near = below(dot(apart, apart), bounds[b, 3]) & undecided
            while near:
                lane = first_lane(near)
                near &= near - 1
                point = untransform(
                    read_pose(work.bodies[b, :, 0]), read_vector(lanes[0, :, lane], 0)
                )
                if _near_body(model.clusters, model.leaves, model.bodies[b], point, margin):
                    result[first + lane], undecided = True, undecided & ~(1 << lane)
    return result


@inline
def _box_around(bounds: Floats32) -> tuple[Vector, Vector]:
    """The middle and the half size of a box around rows of a centre and a squared radius."""
    low, high = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)
    for b in range(len(bounds)):
        x, y, z, radius = bounds[b, 0], bounds[b, 1], bounds[b, 2], math.sqrt(max(bounds[b, 3], 0))
        low = min(low[0], x - radius), min(low[1], y - radius), min(low[2], z - radius)
        high = max(high[0], x + radius), max(high[1], y + radius), max(high[2], z + radius)
    return scale(add(low, high), 0.5), scale(subtract(high, low), 0.5)


@inline
def _near_body(
    clusters: LaneArray, leaves: LaneArray, body: Record, point: Vector, margin: float
) -> bool:
    for packet in range(body["first_packet"], body["end_packet"]):
        near = _within(clusters, packet, point, margin)
        while near:
            if _within(leaves, packet * WIDTH + first_lane(near), point, margin):
                return True
            near &= near - 1
    return False


@inline
def _within(spheres: LaneArray, packet: int, point: Vector, margin: float) -> int:
    return below(
        length(subtract(load_vector(spheres, packet, 0), point)), load(spheres, packet, 3) + margin
    )
