"""A planar arm of equal links, 1 m in all, with its base at the origin."""

import math

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats


@kernel
def joint_places(q: Floats) -> Floats:
    """The x and y of the base, each further joint and the tool, in each configuration."""
    places, link_m = np.zeros((len(q), q.shape[1] + 1, 2)), 1 / q.shape[1]
    for i in range(len(q)):
        angle = 0.0
        for j in range(q.shape[1]):
            angle += q[i, j]
            places[i, j + 1, 0] = places[i, j, 0] + link_m * math.cos(angle)
            places[i, j + 1, 1] = places[i, j, 1] + link_m * math.sin(angle)
    return places


@kernel
def link_clearances(places: Floats, discs: Floats) -> Floats:
    """Each link's signed distance to the nearest disc. `discs` has rows of x, y and radius."""
    links = places.shape[1] - 1
    least = np.full((len(places), links), np.inf)
    for i in range(len(places)):
        for j in range(links):
            x, y = places[i, j, 0], places[i, j, 1]
            dx, dy = places[i, j + 1, 0] - x, places[i, j + 1, 1] - y
            for k in range(len(discs)):
                to_x, to_y = discs[k, 0] - x, discs[k, 1] - y
                share = min(max((to_x * dx + to_y * dy) * links**2, 0.0), 1.0)
                distance = math.sqrt((to_x - share * dx) ** 2 + (to_y - share * dy) ** 2)
                least[i, j] = min(least[i, j], distance - discs[k, 2])
    return least
