"""The inner loops of `tt_robot.model.sphere_fit`. A patch is a small triangle, as nine numbers."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.lanes import WIDTH, below, pick, select, spread
from tt_robot.geometry.kernels.shapes import mesh_distance
from tt_robot.geometry.kernels.vectors import (
    add,
    cross,
    dot,
    fill_lanes,
    length,
    load_vector,
    read_vector,
    scale,
    subtract,
)

_BISECTIONS = 10


@kernel
def deepest_spheres(nodes: Records, rays: Floats, max_depth: float, tolerance: float) -> Floats:
    """For each row of (patch, direction), the deepest sphere along it that holds the patch,
    while it protrudes from the surface by `tolerance`."""
    lanes, spheres = np.zeros((1, 12, WIDTH), np.float32), np.empty((len(rays), 4))
    for first in range(0, len(rays), WIDTH):
        count = fill_lanes(lanes, rays, first)
        a, b, c = load_vector(lanes, 0, 0), load_vector(lanes, 0, 3), load_vector(lanes, 0, 6)
        middle, direction = scale(add(add(a, b), c), 1 / 3), load_vector(lanes, 0, 9)
        depth, radius, step = spread(0.0), spread(tolerance), max_depth
        for _ in range(_BISECTIONS):
            step /= 2
            centre = add(middle, scale(direction, depth + step))
            to_a, to_b = length(subtract(a, centre)), length(subtract(b, centre))
            needed = max(max(to_a, to_b), length(subtract(c, centre)))
            allowed = mesh_distance(nodes, 0, len(nodes), centre, needed + max_depth) + tolerance
            holds = below(needed + 0.05 * tolerance, allowed)
            depth, radius = select(holds, depth + step, depth), select(holds, allowed, radius)
        centre = add(middle, scale(direction, depth))
        for lane in range(count):
            for axis in range(3):
                spheres[first + lane, axis] = pick(centre[axis], lane)
            spheres[first + lane, 3] = pick(radius, lane)
    return spheres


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
        inside[i] = half_angle > 1.2 * math.pi
    return inside


@inline
def _holds(sphere: Floats, patch: Floats) -> bool:
    for corner in range(3):
        gap = subtract(read_vector(patch, 3 * corner), read_vector(sphere, 0))
        if dot(gap, gap) > sphere[3] ** 2:
            return False
    return True


@kernel
def uncovered(spheres: Floats, patches: Floats) -> NDArray[np.bool_]:
    """The patches that lie wholly in no single sphere."""
    result = np.ones(len(patches), np.bool_)
    for i in range(len(patches)):
        for sphere in spheres:
            if _holds(sphere, patches[i]):
                result[i] = False
                break
    return result


@kernel
def greedy_cover(spheres: Floats, patches: Floats, least_gain: int) -> NDArray[np.bool_]:
    """Take the sphere that holds most open patches, while that is at least `least_gain`."""
    taken, open_patches = np.zeros(len(spheres), np.bool_), patches.copy()
    gains, remaining = np.full(len(spheres), len(patches) + 1), len(patches)
    while True:
        # Gains only fall, so a stale one is an upper bound and few need counting again.
        best = np.argmax(gains)
        if gains[best] < least_gain:
            return taken
        gain = 0
        for i in range(remaining):
            gain += _holds(spheres[best], open_patches[i])
        if gain < gains[best]:
            gains[best] = gain
            continue
        taken[best], gains[best] = True, 0
        for i in range(remaining - 1, -1, -1):
            if _holds(spheres[best], open_patches[i]):
                remaining -= 1
                for j in range(9):
                    open_patches[i, j] = open_patches[remaining, j]
