"""Which points lie inside a mesh, and which are shut in by it."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats, LaneArray, Records
from tt_robot.geometry.kernels.lanes import WIDTH, Lanes, below, lane_count, pick, select, spread
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    cross,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_vector,
    scale,
    subtract,
    write_vector,
)

_INSIDE_WINDING = 0.6
_FAR_RADII = 2.5  # from there on, a node's triangles count as one dipole


@kernel
def lie_inside(triangles: Floats, points: Floats) -> NDArray[np.bool_]:
    """Which points lie inside a mesh, by the winding number, which tolerates holes and overlap."""
    inside = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        point, half_angle = read_vector(points[i], 0), 0.0
        for row in triangles:
            a, b = subtract(read_vector(row, 0), point), subtract(read_vector(row, 3), point)
            c = subtract(read_vector(row, 6), point)
            la, lb, lc = length(a), length(b), length(c)
            below_fraction = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
            half_angle += math.atan2(dot(a, cross(b, c)), below_fraction)
        inside[i] = half_angle > _INSIDE_WINDING * 2 * math.pi
    return inside


@kernel
def lie_inside_tree(nodes: Records, points: Floats) -> NDArray[np.bool_]:
    """As `lie_inside`, for a box tree. It is fastest if neighbouring rows are near in space.

    Far triangles are summed up as in Barill et al., "Fast winding numbers", 2018.
    """
    dipoles = np.zeros((len(nodes), 7))  # the area vector, the area's first moment, and the area
    for k in range(len(nodes) - 1, -1, -1):
        row = nodes[k]["corners"]
        a, b, c = read_vector(row, 0), read_vector(row, 3), read_vector(row, 6)
        if nodes[k]["span"] == 1:
            normal = scale(cross(subtract(b, a), subtract(c, a)), 0.5)
            dipoles[k, 6] = length(normal) + 1e-30
            write_vector(dipoles[k], 0, normal)
            write_vector(dipoles[k], 3, scale(add(add(a, b), c), dipoles[k, 6] / 3))
        else:
            for j in range(7):
                dipoles[k, j] = dipoles[k + 1, j] + dipoles[k + 1 + nodes[k + 1]["span"], j]
    lanes, inside = np.zeros((1, 3, WIDTH), np.float32), np.empty(len(points), np.bool_)
    for first in range(0, len(points), WIDTH):
        count = fill_lanes(lanes, points, first)
        p, angle, k = load_vector(lanes, 0, 0), spread(0.0), 0
        while k < len(nodes):
            node = nodes[k]
            away = subtract(scale(read_vector(dipoles[k], 3), 1 / dipoles[k, 6]), p)
            squared, half = dot(away, away), read_vector(node["half_size"], 0)
            if not below(squared, _FAR_RADII**2 * dot(half, half) + 1e-12):
                angle += dot(away, read_vector(dipoles[k], 0)) / (squared * math.sqrt(squared))
                k += node["span"]
                continue
            if node["span"] == 1:
                angle += _solid_angle(node["corners"], p)
            k += 1
        for lane in range(count):
            inside[first + lane] = pick(angle, lane) > _INSIDE_WINDING * 4 * math.pi
    return inside


@inline
def _solid_angle(corners: Floats, p: Vector) -> Lanes:
    """A triangle's signed solid angle, with an arctangent that is good to 0.001 rad."""
    a, b = subtract(read_vector(corners, 0), p), subtract(read_vector(corners, 3), p)
    c = subtract(read_vector(corners, 6), p)
    la, lb, lc = length(a), length(b), length(c)
    y, x = dot(a, cross(b, c)), la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
    t = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), 1e-30)
    angle = t * (0.995354 + t * t * (0.079331 * t * t - 0.288679))
    angle = select(below(abs(x), abs(y)), math.pi / 2 - angle, angle)
    angle = select(below(x, 0), math.pi - angle, angle)
    return select(below(y, 0), -2 * angle, 2 * angle)


@kernel
def lie_enclosed(
    nodes: Records, points: Floats, directions: LaneArray, most_escapes: int
) -> NDArray[np.bool_]:
    """The points from which at most so many rays miss the mesh. No direction has a zero in it."""
    enclosed = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        escapes = 0
        for fan in range(len(directions)):
            if escapes <= most_escapes:
                rays = load_vector(directions, fan, 0)
                escapes += lane_count(_escaping(nodes, read_vector(points[i], 0), rays))
        enclosed[i] = escapes <= most_escapes
    return enclosed


@inline
def _escaping(nodes: Records, origin: Vector, rays: Vector) -> int:
    """The lanes whose rays hit no triangle."""
    inverse, free, k = (1 / rays[0], 1 / rays[1], 1 / rays[2]), 2**WIDTH - 1, 0
    while k < len(nodes) and free:
        node = nodes[k]
        enter, leave = spread(0.0), spread(np.inf)
        for axis in range(3):
            middle = (node["centre"][axis] - origin[axis]) * inverse[axis]
            half = (node["half_size"][axis] + 1e-6) * abs(inverse[axis])
            enter, leave = max(enter, middle - half), min(leave, middle + half)
        if not free & below(enter, leave):
            k += node["span"]
            continue
        if node["span"] == 1:
            row = node["corners"]
            a, b = subtract(read_vector(row, 0), origin), subtract(read_vector(row, 3), origin)
            c = subtract(read_vector(row, 6), origin)
            side = math.copysign(1.0, dot(a, cross(b, c)))
            ab, bc, ca = dot(rays, cross(a, b)), dot(rays, cross(b, c)), dot(rays, cross(c, a))
            free &= ~below(0, min(min(side * ab, side * bc), side * ca))
        k += 1
    return free
