"""Contacts of sixteen configurations at a time, with the world and with the robot itself.

The broad phase tests each body's bounding sphere in all lanes at once; only lanes that come near
go on to the narrow phase. A lane may stand for a whole box of configurations, its sweep: the
distance that each body must keep then grows by the farthest that the body can move in that box.
"""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.collision.kernels.capsules import capsule_contacts
from tt_robot.collision.kernels.contact_records import record_contact
from tt_robot.collision.kernels.model import (
    CENTRE,
    TABLE_CELLS,
    CollisionModel,
    Workspace,
    has_sweeps,
    motion_bound,
    new_workspace,
)
from tt_robot.collision.kernels.narrow_phase import (
    leaf_centre,
    near_clusters,
    nearest_to_body,
)
from tt_robot.collision.kernels.world_contacts import world_contacts
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.lanes import (
    Lanes,
    below,
    first_lane,
    first_lanes,
    lane_count,
    load,
    pick,
    rounded_down,
)
from tt_robot.geometry.kernels.lookups import gather
from tt_robot.geometry.kernels.vectors import (
    compose,
    dot,
    fill_lanes,
    length,
    load_pose,
    load_vector,
    read_pose,
    read_vector,
    relative,
    scale,
    store_pose,
    store_vector,
    subtract,
    transform,
    untransform,
    write_vector,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes, twist

_LEAST_SHARED_LANES = 3  # fewer are quicker one by one


@leaf
def find_contacts(
    model: CollisionModel,
    work: Workspace,
    count: int,
    within: float,
    self_within: float,
    stop_at_first: bool,
) -> int:
    """List the contacts of the first `count` lanes, and return how many there are.

    A contact is a clearance below `within` of a shape, or below `self_within` of another body.
    With `stop_at_first` a lane ends at its first contact, which has no point or normal.
    """
    place_bodies(model, work)
    found, lanes = world_contacts(model, work, first_lanes(count), within, stop_at_first)
    return robot_contacts(model, work, lanes, self_within, stop_at_first, found)


@inline
def place_bodies(model: CollisionModel, work: Workspace) -> None:
    """Write the poses of the frames and of the bodies, at the configurations in `work.q`."""
    place_frames_in_lanes(model.frames, work.q, work.frames)
    for b in range(len(model.bodies)):
        body = model.bodies[b]
        pose = compose(load_pose(work.frames, body["frame"]), read_pose(body["offset"]))
        store_pose(work.bodies, b, pose)
        store_vector(work.bodies, b, CENTRE, transform(pose, read_vector(body["centre"], 0)))


@inline
def robot_contacts(
    model: CollisionModel,
    work: Workspace,
    lanes: int,
    within: float,
    stop_at_first: bool,
    found: int,
) -> int:
    """Add the placed robot's contacts with itself to the `found` ones, and return the new count."""
    found, lanes = _self_contacts(model, work, lanes, within, stop_at_first, found)
    if not len(model.guard.capsules) or not lanes:
        return found
    return capsule_contacts(
        model.guard,
        work.q,
        work.frames,
        len(model.bodies),
        lanes,
        within,
        stop_at_first,
        work.contacts,
        found,
    )


@inline
def _self_contacts(
    model: CollisionModel,
    work: Workspace,
    lanes: int,
    within: float,
    stop_at_first: bool,
    found: int,
) -> tuple[int, int]:
    is_swept = has_sweeps(work)
    for p in range(len(model.pairs)):
        pair = model.pairs[p]
        i, j = pair["bodies"][0], pair["bodies"][1]
        a, b = model.bodies[i], model.bodies[j]
        centre = load_vector(work.bodies, i, CENTRE)
        apart = subtract(centre, load_vector(work.bodies, j, CENTRE))
        limit = motion_bound(model, work, len(model.bodies) + p, is_swept)
        limit += within + pair["margin"]
        reach = max(limit + (a["radius"] + b["radius"]), 1e-4)
        near = below(dot(apart, apart), reach * reach) & lanes
        if not near:
            continue
        bounds = limit
        if pair["table"] >= 0:
            bounds = _table_bounds(model, work, pair)
            near &= below(bounds, limit)
        elif lane_count(near) >= _LEAST_SHARED_LANES:
            local = untransform(load_pose(work.bodies, j), centre)
            near &= near_clusters(model.clusters, b, local, max(limit + a["radius"], 0))
        while near:
            lane = first_lane(near)
            near &= near - 1
            if pair["table"] >= 0:
                most = pick(bounds, lane) + pair["spread"] - pair["margin"]
                if stop_at_first and most < min(within, 0.0):
                    record_contact(work.contacts[found], lane, i, ~j, most)
                    found, lanes = found + 1, lanes & ~(1 << lane)
                    continue
            T_base_a, T_base_b = (
                read_pose(work.bodies[i, :, lane]),
                read_pose(work.bodies[j, :, lane]),
            )
            distance, leaf_a, leaf_b = nearest_to_body(
                model.clusters,
                model.leaves,
                a,
                b,
                relative(T_base_a, T_base_b),
                pick(limit, lane),
                stop_at_first,
            )
            if leaf_a < 0:
                continue
            contact = work.contacts[found]
            found += 1
            record_contact(contact, lane, i, ~j, distance - pair["margin"])
            if stop_at_first:
                lanes &= ~(1 << lane)
                continue
            point = transform(T_base_a, leaf_centre(model.leaves, leaf_a))
            away = subtract(point, transform(T_base_b, leaf_centre(model.leaves, leaf_b)))
            write_vector(contact["point"], 0, point)
            write_vector(contact["normal"], 0, scale(away, 1 / max(length(away), 1e-9)))
    return found, lanes


@inline
def _table_bounds(model: CollisionModel, work: Workspace, pair: Record) -> Lanes:
    row = _table_cells(load(work.q, 0, pair["variables"][0]))
    column = _table_cells(load(work.q, 0, pair["variables"][1]))
    return gather(model.tables[pair["table"]], 0, row, TABLE_CELLS, column)


@inline
def _table_cells(angles: Lanes) -> Lanes:
    """The cell of each angle. It lies within the table, whatever an unused lane holds."""
    cells = rounded_down(angles * (TABLE_CELLS / (2 * math.pi)))
    cells = cells - TABLE_CELLS * rounded_down(cells * (1 / TABLE_CELLS))
    return min(max(cells, 0), TABLE_CELLS - 1)


@inline
def contact_gradient(
    model: CollisionModel, work: Workspace, contact: Record, gradient: Floats
) -> None:
    """Write the gradient of a contact's clearance with respect to the variables."""
    point, normal = read_vector(contact["point"], 0), read_vector(contact["normal"], 0)
    for j in range(len(gradient)):
        gradient[j] = 0.0
    for side in range(2 if contact["other"] < 0 else 1):
        k = _frame_of(model, ~contact["other"] if side else contact["body"])
        while k:
            frame = model.frames[k]
            velocity, _ = twist(frame, work.frames[k, :, contact["lane"]], point)
            gradient[frame["variable"]] += (1 - 2 * side) * dot(velocity, normal)
            k = frame["parent"]


@inline
def _frame_of(model: CollisionModel, body: int) -> np.int64:
    if body < len(model.bodies):
        return np.int64(model.bodies[body]["frame"])
    return np.int64(model.guard.capsules[body - len(model.bodies)]["frame"])


@kernel
def contacts_at(model: CollisionModel, q: Floats, within: float) -> Records:
    """The contacts of the one configuration in `q`."""
    work = new_workspace(model)
    return work.contacts[
        : find_contacts(model, work, fill_lanes(work.q, q, 0), within, within, False)
    ]
