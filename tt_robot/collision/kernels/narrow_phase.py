"""The nearest spheres of one body, at one configuration or at sixteen.

A body's bounding sphere encloses its clusters, and each cluster up to sixteen leaves. Both are
stored in packets of sixteen (x, y, z, radius); leaf packet 16·p + i belongs to cluster i of packet
p. Unused lanes have a hugely negative radius.
"""

from typing import Any

import numpy as np

from tt_core.support.jit import inline, leaf
from tt_robot.geometry.arrays import LaneArray, Record, Row
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    load,
    pick,
    select,
    smallest,
    spread,
)
from tt_robot.geometry.kernels.shapes import BOX, Surfaces, maybe_within, near_box, shape_distance
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    dot,
    length,
    load_vector,
    pick_vector,
    read_vector,
    scale,
    subtract,
    transform,
)

NORMAL_STEP_M = 5e-4
_ALL = (1 << WIDTH) - 1


@inline
def lane_of(values: Lanes, least: float) -> int:
    """The first lane that holds the least of the values."""
    return first_lane(_ALL & ~below(least, values))


@inline
def _shape_gaps(
    spheres: LaneArray,
    packet: int,
    T_shape_body: Pose,
    shape: Record,
    surfaces: Surfaces,
    best: float,
) -> Lanes:
    centres, radii = (
        transform(T_shape_body, load_vector(spheres, packet, 0)),
        load(spheres, packet, 3),
    )
    return shape_distance(shape, surfaces, centres, radii + best) - radii


@inline
def _sphere_gaps(centres: Vector, radii: Lanes, centre: Vector, radius: float) -> Lanes:
    return length(subtract(centres, centre)) - radii - radius


@inline
def nearest_to_shape(
    clusters: LaneArray,
    leaves: LaneArray,
    body: Record,
    T_shape_body: Pose,
    shape: Record,
    surfaces: Surfaces,
    limit: float,
    stop_at_first: bool,
) -> tuple[float, int]:
    """Distance and number of the body's nearest leaf, or (`limit`, −1) if none is nearer."""
    best: Any = np.float32(limit)
    found = -1
    for packet in range(body["first_packet"], body["end_packet"]):
        bounds = _shape_gaps(clusters, packet, T_shape_body, shape, surfaces, best)
        near = below(bounds, best)
        # The nearest cluster rules out many. The rest need not wait for each other's results.
        chosen = 1 << lane_of(bounds, smallest(bounds)) if near else 0
        while near:
            least, owners, near = spread(best), spread(0.0), near & ~chosen
            while chosen:
                lane, chosen = first_lane(chosen), chosen & (chosen - 1)
                cluster = packet * WIDTH + lane
                gaps = _shape_gaps(leaves, cluster, T_shape_body, shape, surfaces, best)
                nearer = below(gaps, least)
                least, owners = select(nearer, gaps, least), select(nearer, lane, owners)
            if below(least, best):
                best = smallest(least)
                lane = lane_of(least, best)
                found = (packet * WIDTH + int(pick(owners, lane))) * WIDTH + lane
                if stop_at_first:
                    return best, found
            near = chosen = near & below(bounds, best)
    return best, found


@inline
def near_sections(
    clusters: LaneArray,
    body: Record,
    T_shape_body: Pose,
    shape: Record,
    surfaces: Surfaces,
    limits: Lanes,
) -> int:
    """The lanes in which one of the few spheres around the body may be within its limit."""
    near, sections = 0, clusters[body["end_packet"]]
    for k in range(WIDTH):
        if sections[3, k] < 0:
            break
        centres = transform(T_shape_body, read_vector(sections[:, k], 0))
        near |= maybe_within(shape, surfaces, centres, limits + sections[3, k])
    return near


@inline
def nearest_in_lanes(
    clusters: LaneArray,
    leaves: LaneArray,
    packets: tuple[int, int],
    T_shape_body: Pose,
    shape: Record,
    surfaces: Surfaces,
    limits: Lanes,
    lanes: int,
    stop_at_first: bool,
) -> tuple[Lanes, Lanes]:
    """`nearest_to_shape` for a set of lanes, each with a pose and a limit of its own.

    `packets` is the range of the body's packets of clusters.
    """
    best, found = limits, spread(-1.0)
    for cluster in range(packets[0] * WIDTH, packets[1] * WIDTH):
        sphere = clusters[cluster // WIDTH, :, cluster % WIDTH]
        if sphere[3] < 0:
            break
        centres, reach = transform(T_shape_body, read_vector(sphere, 0)), best + sphere[3]
        if shape["kind"] == BOX:  # the commonest shape needs no square root for this
            near = near_box(shape["half_size"], centres, reach)
        else:
            near = below(shape_distance(shape, surfaces, centres, reach), reach)
        if not near & lanes:
            continue
        for k in range(WIDTH):
            gaps = _gap_in_lanes(leaves[cluster, :, k], T_shape_body, shape, surfaces, best)
            nearer = below(gaps, best)
            best, found = select(nearer, gaps, best), select(nearer, cluster * WIDTH + k, found)
        if stop_at_first:
            lanes &= below(found, 0)
    return best, found


@inline
def _gap_in_lanes(
    sphere: Row, T_shape_body: Pose, shape: Record, surfaces: Surfaces, best: Lanes
) -> Lanes:
    centres = transform(T_shape_body, read_vector(sphere, 0))
    return shape_distance(shape, surfaces, centres, best + sphere[3]) - sphere[3]


@inline
def near_clusters(clusters: LaneArray, body: Record, point: Vector, reach: Lanes) -> int:
    """The lanes whose point, in the body's frame, is within `reach` of one of its clusters."""
    near = 0
    for cluster in range(body["first_packet"] * WIDTH, body["end_packet"] * WIDTH):
        sphere = clusters[cluster // WIDTH, :, cluster % WIDTH]
        if sphere[3] < 0:
            break
        apart, within = subtract(point, read_vector(sphere, 0)), reach + sphere[3]
        near |= below(dot(apart, apart), within * within)
    return near


@leaf
def nearest_to_body(
    clusters: LaneArray,
    leaves: LaneArray,
    a: Record,
    b: Record,
    T_a_b: Pose,
    limit: float,
    stop_at_first: bool,
) -> tuple[float, int, int]:
    """Distance and numbers of two bodies' nearest leaves, or (`limit`, −1, −1)."""
    best: Any = np.float32(limit)
    found_a, found_b = -1, -1
    for packet_b in range(b["first_packet"], b["end_packet"]):
        centres, radii = (
            transform(T_a_b, load_vector(clusters, packet_b, 0)),
            load(clusters, packet_b, 3),
        )
        bounds = _sphere_gaps(centres, radii, read_vector(a["centre"], 0), a["radius"])
        while below(bounds, best):
            lane = lane_of(bounds, smallest(bounds))
            bounds = select(1 << lane, np.inf, bounds)
            centre, radius = pick_vector(centres, lane), pick(radii, lane)
            cluster_b = packet_b * WIDTH + lane
            for packet_a in range(a["first_packet"], a["end_packet"]):
                centres_a, radii_a = load_vector(clusters, packet_a, 0), load(clusters, packet_a, 3)
                near = below(_sphere_gaps(centres_a, radii_a, centre, radius), best)
                while near:
                    cluster_a = packet_a * WIDTH + first_lane(near)
                    near &= near - 1
                    gap, leaf_a, leaf_b = _nearest_leaves(
                        clusters, leaves, cluster_a, cluster_b, T_a_b, best
                    )
                    if leaf_a >= 0:
                        best, found_a, found_b = gap, leaf_a, leaf_b
                        if stop_at_first:
                            return best, found_a, found_b
    return best, found_a, found_b


@inline
def _nearest_leaves(
    clusters: LaneArray, leaves: LaneArray, a: int, b: int, T_a_b: Pose, best: float
) -> tuple[float, int, int]:
    centres_a, radii_a = load_vector(leaves, a, 0), load(leaves, a, 3)
    centres_b, radii_b = transform(T_a_b, load_vector(leaves, b, 0)), load(leaves, b, 3)
    cluster = clusters[a // WIDTH, :, a % WIDTH]
    near = below(_sphere_gaps(centres_b, radii_b, read_vector(cluster, 0), cluster[3]), best)
    found_a, found_b = -1, -1
    while near:
        lane = first_lane(near)
        near &= near - 1
        gaps = _sphere_gaps(centres_a, radii_a, pick_vector(centres_b, lane), pick(radii_b, lane))
        if below(gaps, best):
            best = smallest(gaps)
            found_a, found_b = a * WIDTH + lane_of(gaps, best), b * WIDTH + lane
    return best, found_a, found_b


@inline
def leaf_centre(leaves: LaneArray, number: int) -> Vector:
    """A leaf's centre in its body's frame."""
    return read_vector(leaves[number // WIDTH, :, number % WIDTH], 0)


@inline
def central_steps(h: float) -> Vector:
    """Steps forth and back along each axis, in six lanes."""
    return (
        select(1, h, select(2, -h, 0)),
        select(4, h, select(8, -h, 0)),
        select(16, h, select(32, -h, 0)),
    )


@inline
def steepest_rise(d: Lanes) -> Vector:
    """The unit direction in which distances, taken at `central_steps`, grow."""
    slope = pick(d, 0) - pick(d, 1), pick(d, 2) - pick(d, 3), pick(d, 4) - pick(d, 5)
    return scale(slope, 1 / max(length(slope), 1e-12))
