"""Which points of a cloud lie near the robot, at one configuration."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.collision.kernels.contacts import CollisionModel, find_contacts, new_workspace
from tt_robot.geometry.arrays import Floats, LaneArray, Record
from tt_robot.geometry.kernels.lanes import WIDTH, below, first_lane, load
from tt_robot.geometry.kernels.vectors import (
    Vector,
    fill_lanes,
    length,
    load_vector,
    read_pose,
    read_vector,
    subtract,
    transform,
    untransform,
)


@kernel
def near_robot(
    model: CollisionModel, q: Floats, points: Floats, margin: float
) -> NDArray[np.bool_]:
    """Which points lie within `margin` of a body, at the one configuration in `q`."""
    work, lanes = new_workspace(model), np.zeros((1, 3, WIDTH), np.float32)
    # This finds no contact, and is called because it places the bodies.
    find_contacts(model, work, fill_lanes(work.q, q, 0), -1e3, -1e3, True)
    result = np.zeros(len(points), np.bool_)
    for first in range(0, len(points), WIDTH):
        undecided = (1 << fill_lanes(lanes, points, first)) - 1
        for b, body in enumerate(model.bodies):
            pose = read_pose(work.bodies[b, :, 0])
            centre = transform(pose, read_vector(body["centre"], 0))
            near = below(
                length(subtract(load_vector(lanes, 0, 0), centre)), body["radius"] + margin
            )
            near &= undecided
            while near:
                lane = first_lane(near)
                near &= near - 1
                point = untransform(pose, read_vector(lanes[0, :, lane], 0))
                if _near_body(model.clusters, model.leaves, body, point, margin):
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
