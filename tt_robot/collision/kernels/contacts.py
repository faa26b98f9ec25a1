"""Contacts of sixteen configurations at a time, with the world and with the robot itself.

The broad phase tests each body's bounding sphere in all lanes at once; only lanes that come near
go on to the narrow phase. A lane may stand for a whole box of configurations, its sweep: the
distance that each body must keep then grows by the farthest that the body can move in that box.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.collision.kernels.broad_phase import boxes_in_lanes, shapes_near, sphere_around
from tt_robot.collision.kernels.capsules import CapsuleModel, capsule_contacts
from tt_robot.collision.kernels.contact_records import CONTACT, ROUNDING_M, record_contact
from tt_robot.collision.kernels.narrow_phase import (
    NORMAL_STEP_M,
    central_steps,
    leaf_centre,
    nearest_in_lanes,
    nearest_to_body,
    nearest_to_shape,
    steepest_rise,
)
from tt_robot.collision.kernels.rests import NO_RESTS, ease_contact
from tt_robot.geometry.arrays import Floats, LaneArray, Record, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    lane_count,
    load,
    pick,
    select,
    spread,
)
from tt_robot.geometry.kernels.shapes import FIELD, Surfaces, maybe_within, shape_distance
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    compose,
    dot,
    fill_lanes,
    length,
    load_pose,
    load_vector,
    read_pose,
    read_vector,
    relative,
    rotate,
    scale,
    store_pose,
    store_vector,
    subtract,
    transform,
    untransform,
    write_vector,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes, twist

BODY = np.dtype(
    [
        ("offset", "f4", 12),  # in its frame
        ("centre", "f4", 3),  # of the bounding sphere
        ("radius", "f4"),
        ("cluster_radius", "f4"),  # about that centre: clusters may stick out of the sphere
        ("frame", "i4"),
        ("first_packet", "i4"),
        ("end_packet", "i4"),
    ],
    align=True,
)
PAIR = np.dtype(
    [
        ("bodies", "i4", 2),
        ("table", "i4"),
        ("variables", "i4", 2),
        ("spread", "f4"),
        ("margin", "f4"),  # below zero only while the two back out of a contact
    ],
    align=True,
)
"""Two bodies to check against each other. Their distance lies within `spread` above its bound in
`table`, which is −1 if they have none."""
TABLE_CELLS = 128  # per turn of a joint; a power of two
ALLOWED = -np.inf
"""The margin of a body and a shape that may touch."""
_LEAST_SHARED_LANES = 8  # fewer are quicker one by one in the narrow phase
_CENTRE = 12  # where a placed body's bounding centre follows its pose


class CollisionModel(NamedTuple):
    """A robot and its scene, as the arrays that the collision kernels read."""

    frames: Records
    bodies: Records
    clusters: LaneArray
    leaves: LaneArray
    pairs: Records
    tables: NDArray[np.float32]
    """Lower bounds on a pair's distance, per cell of the two joints that lie between them."""
    reach: NDArray[np.float32]
    """The most metres that each body, then each pair, moves per unit of each variable."""
    shapes: Records
    surfaces: Surfaces
    margins: NDArray[np.float32]
    """The 2×bodies×shapes distances to keep: the usual ones, then those in `start_region`."""
    start_region: Floats
    """The corners of the box of configurations in which the second, no larger, margins hold."""
    guard: CapsuleModel
    """The self-collision capsules. There are none unless they count as contacts."""
    rests: Records = NO_RESTS
    """Where held objects may rest on shapes."""


class Workspace(NamedTuple):
    """Scratch arrays of one thread, for one model."""

    q: LaneArray
    """The configurations, then the half-widths of their sweeps."""
    frames: LaneArray
    bodies: LaneArray
    contacts: Records
    boxes: LaneArray
    widest_margins: NDArray[np.float32]
    """Of each body."""


@subroutine
def new_workspace(model: CollisionModel) -> Workspace:
    """Allocate scratch arrays that can hold every contact of sixteen lanes."""
    pairs = len(model.pairs) + len(model.guard.capsules) ** 2 // 4
    most = WIDTH * (len(model.bodies) * len(model.shapes) + pairs)
    widest_margins = np.full(len(model.bodies), ALLOWED, np.float32)
    for b in range(len(model.bodies)):
        for s in range(len(model.shapes)):
            widest_margins[b] = max(widest_margins[b], model.margins[0, b, s])
    return Workspace(
        np.zeros((2, model.reach.shape[1], WIDTH), np.float32),
        np.empty((len(model.frames), 12, WIDTH), np.float32),
        np.empty((len(model.bodies), _CENTRE + 3, WIDTH), np.float32),
        np.empty(most, CONTACT),
        boxes_in_lanes(model.shapes),
        widest_margins,
    )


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
    place_frames_in_lanes(model.frames, work.q, work.frames)
    for b in range(len(model.bodies)):
        body = model.bodies[b]
        pose = compose(load_pose(work.frames, body["frame"]), read_pose(body["offset"]))
        store_pose(work.bodies, b, pose)
        store_vector(work.bodies, b, _CENTRE, transform(pose, read_vector(body["centre"], 0)))
    found, lanes = _world_contacts(model, work, (1 << count) - 1, within, stop_at_first)
    found, lanes = _self_contacts(model, work, lanes, self_within, stop_at_first, found)
    if not len(model.guard.capsules) or not lanes:
        return found
    return capsule_contacts(
        model.guard,
        work.q,
        work.frames,
        len(model.bodies),
        lanes,
        self_within,
        stop_at_first,
        work.contacts,
        found,
    )


@inline
def _motion_bound(model: CollisionModel, work: Workspace, row: int) -> Lanes:
    total = spread(ROUNDING_M)
    for j in range(model.reach.shape[1]):
        total += model.reach[row, j] * load(work.q, 1, j)
    return total


@inline
def _in_start_region(model: CollisionModel, work: Workspace) -> int:
    outside = 0
    for j in range(model.reach.shape[1]):
        q, sweep = load(work.q, 0, j), load(work.q, 1, j)
        outside |= below(q - sweep, model.start_region[0, j]) | below(
            model.start_region[1, j], q + sweep
        )
    return ~outside


@inline
def _world_contacts(
    model: CollisionModel, work: Workspace, lanes: int, within: float, stop_at_first: bool
) -> tuple[int, int]:
    found, near_start = 0, _in_start_region(model, work)
    for b in range(len(model.bodies) - 1, -1, -1):  # the far end of an arm collides most
        body = model.bodies[b]
        centre, extra = load_vector(work.bodies, b, _CENTRE), _motion_bound(model, work, b) + within
        widest = work.widest_margins[b]
        if not lanes or widest == ALLOWED:
            continue
        middle, radius = sphere_around(centre, extra + body["radius"], lanes)
        for packet in range(len(work.boxes)):
            shapes = shapes_near(work.boxes, packet, middle, radius + widest)
            shapes &= (1 << min(len(model.shapes) - packet * WIDTH, WIDTH)) - 1
            while shapes:
                s, shapes = packet * WIDTH + first_lane(shapes), shapes & (shapes - 1)
                if model.margins[0, b, s] != ALLOWED:
                    found, lanes = _shape_contacts(
                        model, work, b, s, extra, near_start, lanes, stop_at_first, found
                    )
    return found, lanes


@inline
def _shape_contacts(
    model: CollisionModel,
    work: Workspace,
    b: int,
    s: int,
    extra: Lanes,
    near_start: int,
    lanes: int,
    stop_at_first: bool,
    found: int,
) -> tuple[int, int]:
    """Add a contact for each lane in which a body's clearance of a shape is below `extra`."""
    body, shape = model.bodies[b], model.shapes[s]
    T_base_shape = read_pose(shape["pose"])
    margins = select(near_start, model.margins[1, b, s], model.margins[0, b, s])
    centres, limits = (
        untransform(T_base_shape, load_vector(work.bodies, b, _CENTRE)),
        margins + extra,
    )
    near = maybe_within(shape, model.surfaces, centres, limits + body["radius"]) & lanes
    distances, numbers, is_shared = limits, limits, lane_count(near) >= _LEAST_SHARED_LANES
    if is_shared:
        poses = relative(T_base_shape, load_pose(work.bodies, b))
        distances, numbers = nearest_in_lanes(
            model.clusters,
            model.leaves,
            body,
            poses,
            shape,
            model.surfaces,
            limits,
            near,
            stop_at_first,
        )
        near &= below(-1, numbers)
    while near:
        lane, near = first_lane(near), near & (near - 1)
        T_shape_body = relative(T_base_shape, read_pose(work.bodies[b, :, lane]))
        distance, number = pick(distances, lane), int(pick(numbers, lane))
        if not is_shared:
            distance, number = nearest_to_shape(
                model.clusters,
                model.leaves,
                body,
                T_shape_body,
                shape,
                model.surfaces,
                distance,
                stop_at_first,
            )
        if number < 0:
            continue
        contact, margin = work.contacts[found], pick(margins, lane)
        record_contact(contact, lane, b, s, distance - margin)
        if not stop_at_first:
            point = transform(T_shape_body, leaf_centre(model.leaves, number))
            normal = _normal(shape, model.surfaces, point, distance + 2 * body["radius"])
            write_vector(contact["point"], 0, transform(T_base_shape, point))
            write_vector(contact["normal"], 0, rotate(T_base_shape, normal))
        if not len(model.rests) or ease_contact(
            model.rests,
            model.clusters,
            model.leaves,
            model.surfaces.nodes,
            body,
            T_base_shape,
            T_shape_body,
            margin,
            pick(extra, lane),
            contact,
        ):
            found, lanes = found + 1, lanes & ~(int(stop_at_first) << lane)
    return found, lanes


@inline
def _self_contacts(
    model: CollisionModel,
    work: Workspace,
    lanes: int,
    within: float,
    stop_at_first: bool,
    found: int,
) -> tuple[int, int]:
    for p in range(len(model.pairs)):
        pair = model.pairs[p]
        i, j = pair["bodies"][0], pair["bodies"][1]
        a, b = model.bodies[i], model.bodies[j]
        apart = subtract(load_vector(work.bodies, i, _CENTRE), load_vector(work.bodies, j, _CENTRE))
        limit = _motion_bound(model, work, len(model.bodies) + p) + (within + pair["margin"])
        reach = max(limit + (a["radius"] + b["radius"]), 1e-4)
        near = below(dot(apart, apart), reach * reach) & lanes
        while near:
            lane = first_lane(near)
            near &= near - 1
            if pair["table"] >= 0:
                bound = _table_bound(model, work, pair, lane)
                if bound >= pick(limit, lane):
                    continue
                most = bound + pair["spread"] - pair["margin"]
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
def _table_bound(model: CollisionModel, work: Workspace, pair: Record, lane: int) -> float:
    per_radian = TABLE_CELLS / (2 * math.pi)
    row = math.floor(work.q[0, pair["variables"][0], lane] * per_radian) & (TABLE_CELLS - 1)
    column = math.floor(work.q[0, pair["variables"][1], lane] * per_radian) & (TABLE_CELLS - 1)
    return model.tables[pair["table"], row, column]


@leaf
def _normal(shape: Record, surfaces: Surfaces, point: Vector, enough: float) -> Vector:
    """The outward normal of any shape, by central differences in six lanes of one evaluation."""
    # A field is rough on the scale of its voxels, so its slope is taken across one.
    h = shape["half_size"][0] / shape["cells"][0] if shape["kind"] == FIELD else NORMAL_STEP_M
    return steepest_rise(
        shape_distance(shape, surfaces, add(central_steps(h), point), spread(enough))
    )


@leaf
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
