"""Approximate contacts to optimise with, from each body's coarse spheres. They prove nothing.

Those spheres are a subset of the leaves, so they may overstate a clearance by some millimetres, and
never understate it. They are few enough to be tested in all lanes at once, normals included.
"""

from tt_core.support.jit import inline, leaf
from tt_robot.collision.kernels.broad_phase import shapes_near, sphere_around
from tt_robot.collision.kernels.contact_records import record_contact
from tt_robot.collision.kernels.contacts import place_bodies, robot_contacts
from tt_robot.collision.kernels.model import ALLOWED, CENTRE, CollisionModel, Workspace
from tt_robot.collision.kernels.narrow_phase import nearest_in_lanes
from tt_robot.collision.kernels.world_contacts import in_start_region, normal_step
from tt_robot.geometry.arrays import LaneArray, Record
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    first_lanes,
    pick,
    rounded_down,
    select,
    spread,
)
from tt_robot.geometry.kernels.lookups import gather
from tt_robot.geometry.kernels.shapes import Surfaces, maybe_within, shape_distance
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    length,
    load_pose,
    load_vector,
    pick_vector,
    read_pose,
    relative,
    rotate,
    scale,
    subtract,
    transform,
    untransform,
    write_vector,
)


@leaf
def find_coarse_contacts(
    model: CollisionModel, work: Workspace, count: int, within: float, self_within: float
) -> int:
    """`find_contacts` without sweeps or rests. Contacts of the robot with itself are exact."""
    place_bodies(model, work)
    found, lanes, near_start = 0, first_lanes(count), in_start_region(model, work)
    for b in range(len(model.bodies)):
        widest = work.widest_margins[b]
        if widest == ALLOWED:
            continue
        reach = spread(within + model.bodies[b]["radius"])
        middle, radius = sphere_around(load_vector(work.bodies, b, CENTRE), reach, lanes)
        for packet in range(len(work.boxes)):
            shapes = shapes_near(work.boxes, len(model.shapes), packet, middle, radius + widest)
            while shapes:
                s, shapes = packet * WIDTH + first_lane(shapes), shapes & (shapes - 1)
                if model.margins[0, b, s] != ALLOWED:
                    margins = select(near_start, model.margins[1, b, s], model.margins[0, b, s])
                    found = _shape_contacts(model, work, b, s, margins, within, lanes, found)
    return robot_contacts(model, work, lanes, self_within, False, found)


@inline
def _shape_contacts(
    model: CollisionModel,
    work: Workspace,
    b: int,
    s: int,
    margins: Lanes,
    within: float,
    lanes: int,
    found: int,
) -> int:
    body, shape, limits = model.bodies[b], model.shapes[s], margins + within
    T_base_shape = read_pose(shape["pose"])
    centres = untransform(T_base_shape, load_vector(work.bodies, b, CENTRE))
    near = maybe_within(shape, model.surfaces, centres, limits + body["radius"]) & lanes
    if not near:
        return found
    T_shape_body = relative(T_base_shape, load_pose(work.bodies, b))
    packets = body["end_packet"], body["end_packet"] + 1
    distances, numbers = nearest_in_lanes(
        model.clusters,
        model.leaves,
        packets,
        T_shape_body,
        shape,
        model.surfaces,
        limits,
        near,
        False,
    )
    near &= below(-1, numbers)
    if not near:
        return found
    local = transform(T_shape_body, _leaf_centres(model.leaves, max(numbers, 0)))
    enough = select(near, distances + 2 * body["radius"], 0)
    normals = rotate(T_base_shape, _normals(shape, model.surfaces, local, enough))
    points = transform(T_base_shape, local)
    while near:
        lane, near, contact = first_lane(near), near & (near - 1), work.contacts[found]
        record_contact(contact, lane, b, s, pick(distances - margins, lane))
        write_vector(contact["point"], 0, pick_vector(points, lane))
        write_vector(contact["normal"], 0, pick_vector(normals, lane))
        found += 1
    return found


@inline
def _leaf_centres(leaves: LaneArray, numbers: Lanes) -> Vector:
    packets = rounded_down(numbers * (1 / WIDTH))
    places, stride = numbers - WIDTH * packets, WIDTH * leaves.shape[1]
    return (
        gather(leaves, 0, packets, stride, places),
        gather(leaves, WIDTH, packets, stride, places),
        gather(leaves, 2 * WIDTH, packets, stride, places),
    )


@inline
def _normals(shape: Record, surfaces: Surfaces, points: Vector, enough: Lanes) -> Vector:
    """The outward normal at each point, by central differences."""
    slopes = spread(0.0), spread(0.0), spread(0.0)
    for axis in range(3):
        along = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
        step = scale(along, normal_step(shape))
        ahead = shape_distance(shape, surfaces, add(points, step), enough)
        behind = shape_distance(shape, surfaces, subtract(points, step), enough)
        slopes = add(slopes, scale(along, ahead - behind))
    return scale(slopes, 1 / max(length(slopes), 1e-12))
