"""Spheres that enclose a box or a cylinder closely, placed by formula and not by search.

A sphere whose centre lies at the depth d, with the radius d + t, stands out by t. It covers a
square of the surface whose half side is w = √(d t + t²/2), and all that lies under that square. So
rows of spheres run along the edges, each deeper than the last, and the deepest fill the middle.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Box, Cylinder, Sphere

Primitive = Box | Cylinder | Sphere


def primitive_spheres(shape: Primitive, tolerance_m: float) -> Floats:
    """Return rows of (x, y, z, radius) in the shape's own frame."""
    if isinstance(shape, Sphere):
        return np.array([[0, 0, 0, shape.radius + tolerance_m]])
    half_size, rows = np.array(shape.half_size), []
    centres_at = _box_centres if isinstance(shape, Box) else _cylinder_centres
    for depth_m, reach_m in _rows(half_size.min(), tolerance_m):
        centres = centres_at(half_size - depth_m, depth_m, reach_m)
        rows.append(np.column_stack([centres, np.full(len(centres), depth_m + tolerance_m)]))
    return np.concatenate(rows)


def _rows(deepest_m: float, tolerance_m: float) -> Iterator[tuple[float, float]]:
    """Each row's depth d and its w. A row's squares begin where those of the last one end."""
    covered_m, depth_m, t = 0.0, -1.0, tolerance_m
    while depth_m < deepest_m:
        depth_m = min(covered_m + t / 2 + math.sqrt(covered_m * t + 0.75 * t**2), deepest_m)
        reach_m = math.sqrt(depth_m * t + t**2 / 2)
        covered_m = depth_m + reach_m
        yield depth_m, reach_m


def _box_centres(inner: Floats, depth_m: float, reach_m: float) -> Floats:
    """Points along the edges of the inner box, or all over it once it is flat."""
    lines = [_spaced(-half, half, reach_m) for half in inner]
    if not inner.all():
        return _grid(*lines)
    corners = [(-half, half) for half in inner]
    edges = (_grid(*corners[:k], lines[k][1:-1], *corners[k + 1 :]) for k in range(3))
    return np.concatenate([_grid(*corners), *edges])


def _cylinder_centres(inner: Floats, depth_m: float, reach_m: float) -> Floats:
    """Points around the rims of the inner cylinder, or all over it once it is a disc or a line."""
    radius_m, _, half_m = inner
    radii_m = [radius_m] if half_m else _spaced(0, radius_m, reach_m)
    heights_m = (-half_m, half_m) if inner.all() else _spaced(-half_m, half_m, reach_m)
    rings = []
    for ring_m, z in itertools.product(radii_m, heights_m):
        farthest_m = ring_m + (max(depth_m, reach_m) if ring_m == radius_m else reach_m)
        count = max(math.ceil(math.pi * math.sqrt(ring_m * farthest_m) / reach_m), 1)
        points = ring_m * np.exp(2j * np.pi * np.arange(count) / count)
        rings.append(np.column_stack([points.real, points.imag, np.full(count, z)]))
    return np.concatenate(rings)


def _spaced(first: float, last: float, reach_m: float) -> Floats:
    return np.linspace(first, last, math.ceil((last - first) / (2 * reach_m)) + 1)


def _grid(*axes: Floats | tuple[float, float]) -> Floats:
    return np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
