"""Distance from sixteen points to a shape, in the shape's own frame.

Primitives are solids with signed distances. A mesh is a surface, as in MoveIt. A field gives
lower bounds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.field import field_distance_in_lanes
from tt_robot.geometry.kernels.lanes import WIDTH, Lanes, below, pick, select, spread
from tt_robot.geometry.kernels.vectors import (
    Vector,
    cross,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_pose,
    read_vector,
    scale,
    subtract,
    untransform,
)

BOX, CYLINDER, SPHERE, HALF_SPACE, MESH, FIELD, CONE = range(7)
SHAPE = np.dtype(
    [
        ("pose", "f4", 12),
        ("half_size", "f4", 3),  # of the bounding box
        ("kind", "i4"),
        ("first", "i8"),  # a mesh's nodes, or a field's values, in `Surfaces`
        ("end", "i8"),
        ("cells", "i8", 3),  # of a field
    ],
    align=True,
)
# A mesh's box tree in depth-first order. A node that spans only itself holds a triangle.
NODE = np.dtype(
    [("centre", "f4", 3), ("half_size", "f4", 3), ("span", "i4"), ("corners", "f8", 9)], align=True
)


class Surfaces(NamedTuple):
    """The bulk data of all meshes and fields."""

    nodes: Records
    values: NDArray[np.float32]


NO_SURFACES = Surfaces(np.empty(0, NODE), np.empty(0, np.float32))


@inline
def box_distance(half_size: Any, p: Vector) -> Lanes:
    """Signed distance to a box about the origin."""
    x, y, z = abs(p[0]) - half_size[0], abs(p[1]) - half_size[1], abs(p[2]) - half_size[2]
    return length((max(x, 0), max(y, 0), max(z, 0))) + min(max(max(x, y), z), 0)


@leaf
def _cone_distance(radius: float, half_height: float, p: Vector) -> Lanes:
    """Signed distance to a cone, found in an axial half-plane whose origin is the base's rim."""
    height = half_height + half_height
    out, up = math.sqrt(p[0] * p[0] + p[1] * p[1]) - radius, p[2] + half_height
    per_slant = 1 / max(radius * radius + height * height, 1e-30)
    fraction = min(max((up * height - out * radius) * per_slant, 0), 1)
    off_out, off_up, past_rim = out + fraction * radius, up - fraction * height, max(out, 0)
    distance = math.sqrt(min(off_out * off_out + off_up * off_up, past_rim * past_rim + up * up))
    return select(below(0, up) & below(out * height + up * radius, 0), 0 - distance, distance)


@inline
def _primitive_distance(shape: Record, p: Vector) -> Lanes:
    """Signed distance to a box, cylinder, sphere, half-space or cone."""
    kind, half_size = shape["kind"], shape["half_size"]
    if kind == CYLINDER:
        radial = math.sqrt(p[0] * p[0] + p[1] * p[1]) - half_size[0]
        axial = abs(p[2]) - half_size[2]
        out, up = max(radial, 0), max(axial, 0)
        return math.sqrt(out * out + up * up) + min(max(radial, axial), 0)
    if kind == SPHERE:
        return length(p) - half_size[0]
    if kind == HALF_SPACE:
        return p[2]
    if kind == CONE:
        return _cone_distance(half_size[0], half_size[2], p)
    return box_distance(half_size, p)


@inline
def shape_distance(shape: Record, surfaces: Surfaces, p: Vector, enough: Lanes) -> Lanes:
    """Distance to any shape. Past `enough`, the result is only sure to be past it too."""
    if shape["kind"] == MESH:
        return mesh_distance(surfaces.nodes, shape["first"], shape["end"], p, max(enough, 0) + 1e-3)
    if shape["kind"] == FIELD:
        return field_distance_in_lanes(shape, surfaces.values, p)
    return _primitive_distance(shape, p)


@inline
def maybe_within(shape: Record, surfaces: Surfaces, p: Vector, reach: Lanes) -> int:
    """The lanes that may be nearer than `reach`, for most shapes by their bounding box."""
    if shape["kind"] == HALF_SPACE:
        return below(p[2], reach)
    if shape["kind"] == FIELD:
        return below(field_distance_in_lanes(shape, surfaces.values, p), reach)
    return near_box(shape["half_size"], p, reach)


@inline
def near_box(half: Any, p: Vector, reach: Lanes) -> int:
    """The lanes that lie in a box about the origin, or nearer to it than `reach`."""
    reach = max(reach, 1e-4)
    out = max(abs(p[0]) - half[0], 0), max(abs(p[1]) - half[1], 0), max(abs(p[2]) - half[2], 0)
    return below(dot(out, out), reach * reach)


@leaf
def mesh_distance(nodes: Records, first: int, end: int, p: Vector, limit: Lanes) -> Lanes:
    """Distance to the nearest triangle, or `limit` if that is less."""
    best, k = limit, np.int64(first)
    while k < end:
        node = nodes[k]
        bound = box_distance(node["half_size"], subtract(p, read_vector(node["centre"], 0)))
        if not below(bound, best):
            k += node["span"]
            continue
        if node["span"] == 1:
            best = min(best, _triangle_distance(node["corners"], p))
        k += 1
    return best


@inline
def _edge(a: Vector, b: Vector, normal: Vector, p: Vector) -> tuple[Lanes, int]:
    """Squared distance to an edge, and the lanes that lie on its inner side."""
    along, offset = subtract(b, a), subtract(p, a)
    fraction = min(max(dot(offset, along) * (1 / max(dot(along, along), 1e-30)), 0), 1)
    gap = subtract(offset, scale(along, fraction))
    return dot(gap, gap), below(0, dot(offset, cross(normal, along)))


@inline
def _triangle_distance(corners: Floats, p: Vector) -> Lanes:
    a, b, c = read_vector(corners, 0), read_vector(corners, 3), read_vector(corners, 6)
    normal = cross(subtract(b, a), subtract(c, a))
    normal = scale(normal, 1 / max(length(normal), 1e-30))
    ab, inside_ab = _edge(a, b, normal, p)
    bc, inside_bc = _edge(b, c, normal, p)
    ca, inside_ca = _edge(c, a, normal, p)
    to_plane = abs(dot(subtract(p, a), normal))
    return select(inside_ab & inside_bc & inside_ca, to_plane, math.sqrt(min(min(ab, bc), ca)))


@kernel
def fill_shapes(records: Records, numbers: Floats) -> tuple[float, float, bool]:
    """Fill records from twenty numbers each: a 4×4 pose, a half size and a kind.

    Returns the largest of those numbers, the longest distance from the base to an origin, and
    whether all are boxes, cylinders and spheres.
    """
    largest, farthest, are_plain = 0.0, 0.0, True
    for s, shape in enumerate(records):
        pose, sizes = numbers[20 * s :], numbers[20 * s + 16 :]
        for row in range(3):
            shape["half_size"][row], shape["cells"][row] = sizes[row], 0
            largest = max(largest, sizes[row], abs(pose[4 * row + 3]))
            for column in range(4):
                shape["pose"][3 * column + row] = pose[4 * row + column]
        shape["kind"], shape["first"], shape["end"] = sizes[3], 0, 0
        farthest = max(farthest, length((pose[3], pose[7], pose[11])))
        are_plain &= shape["kind"] <= SPHERE
    return largest, farthest, are_plain


def box_tree(triangles: Floats) -> Records:
    """The nodes of a bounding-box tree over T×3×3 triangles."""
    nodes = np.zeros(2 * len(triangles) - 1, NODE)
    _fill_box_tree(nodes, triangles.reshape(-1, 9), triangles.min(1), triangles.max(1))
    return nodes


@kernel
def _fill_box_tree(nodes: Records, corners: Floats, lows: Floats, highs: Floats) -> None:
    """Halve each node's triangles along its longest side."""
    pending = [(0, np.arange(len(corners)))]
    while pending:
        k, members = pending.pop()
        node, longest = nodes[k], 0
        node["span"] = 2 * len(members) - 1
        for axis in range(3):
            low, high = np.inf, -np.inf
            for member in members:
                low, high = min(low, lows[member, axis]), max(high, highs[member, axis])
            node["centre"][axis], node["half_size"][axis] = (low + high) / 2, (high - low) / 2
            if node["half_size"][axis] > node["half_size"][longest]:
                longest = axis
        if len(members) == 1:
            for j in range(9):
                node["corners"][j] = corners[members[0], j]
            continue
        keys = np.empty(len(members))
        for j, member in enumerate(members):
            keys[j] = lows[member, longest] + highs[member, longest]
        ordered, half = members[np.argsort(keys)], len(members) // 2
        pending.append((k + 1, ordered[:half]))
        pending.append((k + 2 * half, ordered[half:]))


@kernel
def shape_distances(shapes: Records, surfaces: Surfaces, points: Floats, limit: float) -> Floats:
    """The distance from each point of the base frame to the nearest shape, at most `limit`."""
    lanes, result = np.zeros((1, 3, WIDTH), np.float32), np.empty(len(points))
    for first in range(0, len(points), WIDTH):
        count, least = fill_lanes(lanes, points, first), spread(limit)
        for shape in shapes:
            local = untransform(read_pose(shape["pose"]), load_vector(lanes, 0, 0))
            least = min(least, shape_distance(shape, surfaces, local, least))
        for lane in range(count):
            result[first + lane] = pick(least, lane)
    return result
