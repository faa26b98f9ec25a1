"""The clearance of a held object from the flat face that it rests on.

Its spheres stand out too far for that, so the corners of its convex hull are measured against the
face's plane. They may keep the usual margin from it, or stay in a funnel that narrows to where the
object rests: for each step sideways from there, a corner must have risen. A link that holds the
object may have a funnel too. Its own spheres then stand for the corners.
"""

import math
from typing import Any

import numpy as np

from tt_core.support.jit import inline, leaf
from tt_robot.collision.kernels.contact_records import ROUNDING_M
from tt_robot.collision.kernels.narrow_phase import (
    NORMAL_STEP_M,
    central_steps,
    lane_of,
    leaf_centre,
    steepest_rise,
)
from tt_robot.geometry.arrays import LaneArray, Record, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    load,
    smallest,
    spread,
)
from tt_robot.geometry.kernels.shapes import box_distance, mesh_distance
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    dot,
    length,
    load_vector,
    read_pose,
    read_vector,
    rotate,
    scale,
    subtract,
    transform,
    write_vector,
)

REST = np.dtype(
    [
        ("body", "i4"),
        ("shape", "i4"),
        ("corners", "i8", 2),  # the first and end packet of the hull's corners, among the leaves
        ("nodes", "i8", 2),  # the first and end node of a mesh that may rise above the plane
        ("pose", "f4", 12),  # of the resting body, in the shape's frame like the plane
        ("normal", "f8", 3),
        ("level", "f8"),  # of the plane, along the normal
        ("floor", "f8"),  # the height of the funnel's tip over the plane
        ("slope", "f8"),  # of the funnel's side
        ("padding", "f8"),  # a wider margin raises the funnel; a narrower one does not lower it
        ("overlap", "f8"),  # by which spheres may reach into the mesh above the plane
    ],
    align=True,
)
NO_RESTS = np.empty(0, REST)


@leaf
def ease_contact(
    rests: Records,
    clusters: LaneArray,
    leaves: LaneArray,
    nodes: Records,
    body: Record,
    T_base_shape: Pose,
    T_shape_body: Pose,
    margin: float,
    extra: float,
    contact: Record,
) -> bool:
    """Raise a contact of spheres to the clearance that a rest proves. False if that is `extra`."""
    for k in range(len(rests)):
        rest = rests[k]
        if rest["body"] != contact["body"] or rest["shape"] != contact["other"]:
            continue
        clearance, point, normal = _lowest_corner(rest, leaves, T_shape_body, 0.0)
        clearance -= margin
        inside, corner, inward = _lowest_corner(rest, leaves, T_shape_body, rest["slope"])
        inside -= rest["floor"] / math.sqrt(1 + rest["slope"] ** 2)
        inside -= max(margin - rest["padding"], 0.0)
        if inside > clearance:
            clearance, point, normal = inside, corner, inward
        if rest["nodes"][0] < rest["nodes"][1]:
            kept = margin - rest["overlap"]
            limit = kept + min(clearance, extra)
            distance, number = _nearest_above(
                rest, clusters, leaves, nodes, body, T_shape_body, limit
            )
            if number >= 0:
                clearance = distance - kept
                point = transform(T_shape_body, leaf_centre(leaves, number))
                normal = _normal_above(rest, nodes, point, distance + 2 * body["radius"])
        if clearance >= extra:
            return False
        if clearance - ROUNDING_M > contact["clearance"]:
            contact["clearance"] = clearance - ROUNDING_M
            write_vector(contact["point"], 0, transform(T_base_shape, point))
            write_vector(contact["normal"], 0, rotate(T_base_shape, normal))
    return True


@inline
def _sideways(rest: Record, corner: Vector, placed: Vector) -> Vector:
    """How far a corner has moved along the plane from where it rests."""
    up = read_vector(rest["normal"], 0)
    moved = subtract(placed, transform(read_pose(rest["pose"]), corner))
    return subtract(moved, scale(up, dot(moved, up)))


@leaf
def _lowest_corner(
    rest: Record, leaves: LaneArray, T_shape_body: Pose, slope: float
) -> tuple[float, Vector, Vector]:
    """The least distance of a corner from a funnel with its tip on the plane, and its direction.

    It changes no faster than the corners move, as the sweep requires.
    """
    up, number = read_vector(rest["normal"], 0), rest["corners"][0] * WIDTH
    least: Any = np.float32(np.inf)
    for packet in range(rest["corners"][0], rest["corners"][1]):
        corners = load_vector(leaves, packet, 0)
        placed = transform(T_shape_body, corners)
        rise = length(_sideways(rest, corners, placed)) * slope
        heights = dot(placed, up) - load(leaves, packet, 3) - rise
        if below(heights, least):
            least = smallest(heights)
            number = packet * WIDTH + lane_of(heights, least)
    corner = leaf_centre(leaves, number)
    point, per_side = transform(T_shape_body, corner), 1 / math.sqrt(1 + slope * slope)
    aside = _sideways(rest, corner, point)
    normal = subtract(up, scale(aside, slope / max(length(aside), 1e-5)))
    return (least - rest["level"]) * per_side, point, scale(normal, per_side)


@leaf
def _distance_above(rest: Record, nodes: Records, p: Vector, enough: Lanes) -> Lanes:
    """Distance to the triangles that rise above the plane. Past `enough`, it is only past it."""
    up, best, k = read_vector(rest["normal"], 0), max(enough, 0) + 1e-3, rest["nodes"][0]
    while k < rest["nodes"][1]:
        node = nodes[k]
        bound = box_distance(node["half_size"], subtract(p, read_vector(node["centre"], 0)))
        if not below(bound, best):
            k += node["span"]
            continue
        if node["span"] == 1:
            top = -np.inf
            for first in range(0, 9, 3):
                top = max(top, dot(read_vector(node["corners"], first), up))
            if top > rest["level"]:
                best = mesh_distance(nodes, k, k + 1, p, best)
        k += 1
    return best


@inline
def _gaps_above(
    rest: Record, nodes: Records, spheres: LaneArray, packet: int, T_shape_body: Pose, best: float
) -> Lanes:
    centres = transform(T_shape_body, load_vector(spheres, packet, 0))
    radii = load(spheres, packet, 3)
    return _distance_above(rest, nodes, centres, radii + best) - radii


@leaf
def _nearest_above(
    rest: Record,
    clusters: LaneArray,
    leaves: LaneArray,
    nodes: Records,
    body: Record,
    T_shape_body: Pose,
    limit: float,
) -> tuple[float, int]:
    """Distance and number of the leaf nearest to the mesh above the plane, or (`limit`, −1)."""
    best: Any = np.float32(limit)
    found = -1
    for packet in range(body["first_packet"], body["end_packet"]):
        near = below(_gaps_above(rest, nodes, clusters, packet, T_shape_body, best), best)
        while near:
            cluster = packet * WIDTH + first_lane(near)
            near &= near - 1
            gaps = _gaps_above(rest, nodes, leaves, cluster, T_shape_body, best)
            if below(gaps, best):
                best = smallest(gaps)
                found = cluster * WIDTH + lane_of(gaps, best)
    return best, found


@inline
def _normal_above(rest: Record, nodes: Records, point: Vector, enough: float) -> Vector:
    d = _distance_above(rest, nodes, add(central_steps(NORMAL_STEP_M), point), spread(enough))
    return steepest_rise(d)
