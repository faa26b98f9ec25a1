"""The inner loops of `tt_robot.model.sphere_fit`. A patch is a small triangle, as nine numbers."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats, LaneArray, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    below,
    first_lane,
    lane_count,
    load,
    pick,
    select,
    spread,
)
from tt_robot.geometry.kernels.shapes import mesh_distance
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_vector,
    scale,
    subtract,
    write_vector,
)

_BISECTIONS = 10
_ALL_LANES = 2**WIDTH - 1
_FLOAT32_MARGIN_M = 4e-6
_BLOCK = 256


@kernel
def deepest_spheres(nodes: Records, rays: Floats, max_depth: float, tolerance: float) -> Floats:
    """For each row of (patch, direction), the deepest sphere along it that holds the patch,
    while it protrudes from the surface by `tolerance`."""
    lanes, spheres = np.zeros((1, 12, WIDTH), np.float32), np.empty((len(rays), 4))
    for first in range(0, len(rays), WIDTH):
        count = fill_lanes(lanes, rays, first)
        a, b, c = load_vector(lanes, 0, 0), load_vector(lanes, 0, 3), load_vector(lanes, 0, 6)
        middle, direction = scale(add(add(a, b), c), 1 / 3), load_vector(lanes, 0, 9)
        depth, step = spread(0.0), max_depth
        for _ in range(_BISECTIONS):
            step /= 2
            centre = add(middle, scale(direction, depth + step))
            to_a, to_b = length(subtract(a, centre)), length(subtract(b, centre))
            needed = max(max(to_a, to_b), length(subtract(c, centre)))
            allowed = mesh_distance(nodes, 0, len(nodes), centre, needed) + tolerance
            depth = select(below(needed + 0.05 * tolerance, allowed), depth + step, depth)
        centre = add(middle, scale(direction, depth))
        radius = mesh_distance(nodes, 0, len(nodes), centre, depth + max_depth) + tolerance
        for lane in range(count):
            for axis in range(3):
                spheres[first + lane, axis] = pick(centre[axis], lane)
            spheres[first + lane, 3] = pick(radius, lane)
    return spheres


@kernel
def cut_triangles(triangles: Floats, max_edge: float, patches: Floats) -> int:
    """Halve longest edges until none is longer than `max_edge`, and return the count of pieces.

    They go into `patches`, and the work ends with the first that does not fit.
    """
    pending, count = np.empty((256, 9)), 0
    for triangle in triangles:
        top = 0
        for j in range(9):
            pending[0, j] = triangle[j]
        while top >= 0:
            row, longest, first = pending[top], 0.0, 0
            for k in range(3):
                edge = subtract(read_vector(row, 3 * k), read_vector(row, 3 * (k + 1) % 9))
                if dot(edge, edge) > longest:
                    longest, first = dot(edge, edge), 3 * k
            if count == len(patches) or top + 1 == len(pending):
                return len(patches) + 1
            is_small = longest <= max_edge**2
            copy = patches[count] if is_small else pending[top + 1]
            for j in range(9):
                copy[j] = row[j]
            if is_small:
                count, top = count + 1, top - 1
                continue
            second = (first + 3) % 9
            middle = scale(add(read_vector(row, first), read_vector(row, second)), 0.5)
            write_vector(row, first, middle)
            write_vector(copy, second, middle)
            top += 1
    return count


@kernel
def z_order(rows: Floats, lowest: Floats, size: float) -> NDArray[np.int64]:
    """Where each row's first point lies on a curve that fills the cube of this corner and size."""
    keys = np.zeros(len(rows), np.int64)
    for i in range(len(rows)):
        for axis in range(3):
            cell = int(1023 * (rows[i, axis] - lowest[axis]) / size)
            for bit in range(10):
                keys[i] |= (cell >> bit & 1) << (3 * bit + axis)
    return keys


@inline
def _holds(sphere: Floats, patch: Floats) -> bool:
    for corner in range(3):
        gap = subtract(read_vector(patch, 3 * corner), read_vector(sphere, 0))
        if dot(gap, gap) > sphere[3] ** 2:
            return False
    return True


@inline
def _reach(patches: Floats, first: int, end: int, centre: Vector) -> float:
    """The distance to the farthest corner of these patches."""
    most = 0.0
    for i in range(first, end):
        for corner in range(3):
            gap = subtract(read_vector(patches[i], 3 * corner), centre)
            most = max(most, dot(gap, gap))
    return math.sqrt(most)


@kernel
def uncovered(spheres: Floats, patches: Floats) -> NDArray[np.bool_]:
    """The patches that lie wholly in no single sphere. This is the proof, so it is in float64."""
    result = np.ones(len(patches), np.bool_)
    for first in range(0, len(patches), _BLOCK):
        end = min(first + _BLOCK, len(patches))
        centre = read_vector(patches[(first + end) // 2], 0)
        reach = _reach(patches, first, end, centre)
        for sphere in spheres:
            gap = subtract(read_vector(sphere, 0), centre)
            if dot(gap, gap) < (reach + sphere[3]) ** 2:
                for i in range(first, end):
                    if result[i] and _holds(sphere, patches[i]):
                        result[i] = False
    return result


@inline
def _count_held(
    sphere: Floats, corners: LaneArray, bounds: LaneArray, is_open: NDArray[np.int64], close: bool
) -> int:
    """Count the open patches in a sphere. Each packet of them has a bound, and a set of lanes."""
    centre, radius, count = read_vector(sphere, 0), sphere[3] - _FLOAT32_MARGIN_M, 0
    for group in range(len(bounds)):
        gap, reach = (
            subtract(load_vector(bounds, group, 0), centre),
            load(bounds, group, 3) + radius,
        )
        near = below(dot(gap, gap), reach * reach)
        while near:
            packet, near = WIDTH * group + first_lane(near), near & (near - 1)
            held = is_open[packet]
            for corner in range(3):
                if held:
                    gap = subtract(load_vector(corners, packet, 3 * corner), centre)
                    held &= below(dot(gap, gap), radius * radius)
            count += lane_count(held)
            if close:
                is_open[packet] &= ~held
    return count


@kernel
def greedy_cover(spheres: Floats, patches: Floats, least_gain: int) -> NDArray[np.bool_]:
    """Take the sphere that holds most open patches, while that is at least `least_gain`."""
    groups = -(-len(patches) // WIDTH**2)
    corners = np.zeros((groups * WIDTH, 9, WIDTH), np.float32)
    bounds, is_open = np.zeros((groups, 4, WIDTH), np.float32), np.zeros(len(corners), np.int64)
    for packet, first in enumerate(range(0, len(patches), WIDTH)):
        count = fill_lanes(corners[packet : packet + 1], patches, first)
        middle, bound = patches[first + count // 2], bounds[packet // WIDTH, :, packet % WIDTH]
        write_vector(bound, 0, read_vector(middle, 0))
        bound[3] = _reach(patches, first, first + count, read_vector(middle, 0))
        is_open[packet] = _ALL_LANES >> (WIDTH - count)
    # Gains only fall, so a stale one is an upper bound. Spheres wait in a list for each gain.
    heads, links = np.full(len(patches) + 1, -1), np.arange(len(spheres)) - 1
    heads[-1], taken = len(spheres) - 1, np.zeros(len(spheres), np.bool_)
    for most in range(len(patches), least_gain - 1, -1):
        while heads[most] >= 0:
            best, heads[most] = heads[most], links[heads[most]]
            gain = _count_held(spheres[best], corners, bounds, is_open, False)
            if gain < most:
                links[best], heads[gain] = heads[gain], best
            else:
                taken[best] = _count_held(spheres[best], corners, bounds, is_open, True) > 0
    return taken
