"""Which points of a cloud lie near the robot, at one configuration."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, new_workspace
from tt_robot.geometry.arrays import Floats, LaneArray, Record
from tt_robot.geometry.kernels.lanes import WIDTH, below, first_lane, load
from tt_robot.geometry.kernels.vectors import (
    Vector,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_pose,
    read_vector,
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
    # This finds no contact, and is called because it places the bodies.
    find_contacts(model, work, fill_lanes(work.q, q, 0), -1e3, -1e3, True)
    result, bounds = np.zeros(len(points), np.bool_), np.empty((len(model.bodies), 4), np.float32)
    for b, body in enumerate(model.bodies):
        centre = transform(read_pose(work.bodies[b, :, 0]), read_vector(body["centre"], 0))
        write_vector(bounds[b], 0, centre)
        bounds[b, 3] = (body["radius"] + margin) * abs(body["radius"] + margin)
    for first in range(0, len(points), WIDTH):
        undecided = (1 << fill_lanes(lanes, points, first)) - 1
        for b in range(len(bounds)):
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
