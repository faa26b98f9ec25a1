"""Contacts between the robot's bodies and the scene's shapes, in sixteen lanes."""

from tt_core.support.jit import inline, leaf
from tt_robot.collision.kernels.broad_phase import shapes_near, sphere_around
from tt_robot.collision.kernels.contact_records import record_contact
from tt_robot.collision.kernels.model import (
    ALLOWED,
    CENTRE,
    CollisionModel,
    Workspace,
    has_sweeps,
    motion_bound,
)
from tt_robot.collision.kernels.narrow_phase import (
    NORMAL_STEP_M,
    central_steps,
    leaf_centre,
    near_sections,
    nearest_in_lanes,
    nearest_to_shape,
    steepest_rise,
)
from tt_robot.collision.kernels.rests import ease_contact
from tt_robot.geometry.arrays import Record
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
    load_pose,
    load_vector,
    read_pose,
    relative,
    rotate,
    transform,
    untransform,
    write_vector,
)

_LEAST_SHARED_LANES = 8  # fewer are quicker one by one in the narrow phase


@inline
def in_start_region(model: CollisionModel, work: Workspace) -> int:
    """The lanes in which the second set of margins holds."""
    outside = 0
    for j in range(model.reach.shape[1]):
        q, sweep = load(work.q, 0, j), load(work.q, 1, j)
        outside |= below(q - sweep, model.start_region[0, j]) | below(
            model.start_region[1, j], q + sweep
        )
    return ~outside


@inline
def world_contacts(
    model: CollisionModel, work: Workspace, lanes: int, within: float, stop_at_first: bool
) -> tuple[int, int]:
    """Begin the list of `find_contacts`. Returns its length, and the lanes that have not ended."""
    found, near_start, is_swept = 0, in_start_region(model, work), has_sweeps(work)
    for b in range(len(model.bodies) - 1, -1, -1):  # the far end of an arm collides most
        body, widest = model.bodies[b], work.widest_margins[b]
        if not lanes or widest == ALLOWED:
            continue
        centre = load_vector(work.bodies, b, CENTRE)
        extra = motion_bound(model, work, b, is_swept) + within
        middle, radius = sphere_around(centre, extra + body["radius"], lanes)
        for packet in range(len(work.boxes)):
            shapes = shapes_near(work.boxes, len(model.shapes), packet, middle, radius + widest)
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
        untransform(T_base_shape, load_vector(work.bodies, b, CENTRE)),
        margins + extra,
    )
    near = maybe_within(shape, model.surfaces, centres, limits + body["radius"]) & lanes
    if not near:
        return found, lanes
    poses = relative(T_base_shape, load_pose(work.bodies, b))
    near &= near_sections(model.clusters, body, poses, shape, model.surfaces, limits)
    distances, numbers, is_shared = limits, limits, lane_count(near) >= _LEAST_SHARED_LANES
    if is_shared:
        distances, numbers = nearest_in_lanes(
            model.clusters,
            model.leaves,
            (body["first_packet"], body["end_packet"]),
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
        if work.needs_normals and not stop_at_first:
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


@leaf
def _normal(shape: Record, surfaces: Surfaces, point: Vector, enough: float) -> Vector:
    """The outward normal of any shape, by central differences in six lanes of one evaluation."""
    steps = central_steps(normal_step(shape))
    return steepest_rise(shape_distance(shape, surfaces, add(steps, point), spread(enough)))


@inline
def normal_step(shape: Record) -> float:
    """The step of a normal's differences. A field is rough within a voxel, so it spans one."""
    return shape["half_size"][0] / shape["cells"][0] if shape["kind"] == FIELD else NORMAL_STEP_M
