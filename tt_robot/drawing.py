"""Colours and link outlines that the browser viewer and the RViz markers share."""

import colorsys
import functools

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats
from tt_robot.model.spheres import SphereTree

OBSTACLE_COLOUR = (0.72, 0.66, 0.56)
_GOLDEN = (5**0.5 - 1) / 2


def solution_colour(rank: int) -> tuple[float, float, float]:
    """A solution's RGB colour, from 0 to 1. Neighbours in rank always lie far apart in hue."""
    return colorsys.hsv_to_rgb((0.58 + rank * _GOLDEN) % 1, 0.8, 0.9)


@functools.lru_cache(maxsize=256)
def outline(tree: SphereTree, detail: int) -> tuple[Floats, NDArray[np.int64]]:
    """Vertices and outward faces of the spheres' convex hull, sampled in `detail` directions."""
    from scipy.spatial import ConvexHull  # slow to import, and planning never needs it

    height = 1 - (2 * np.arange(detail) + 1) / detail
    turn, ring = 2 * np.pi * _GOLDEN * np.arange(detail), np.sqrt(1 - height**2)
    directions = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    farthest = tree.leaves[(directions @ tree.leaves[:, :3].T + tree.leaves[:, 3]).argmax(1)]
    vertices = farthest[:, :3] + directions * farthest[:, 3:]
    hull = ConvexHull(vertices)
    a, b, c = vertices[hull.simplices].swapaxes(0, 1)
    inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(1) < 0
    return vertices, np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)
