"""A quick score of many rough paths, for the tensor train to model."""

import math

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, new_workspace
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.linear import distance

COLLISION_PENALTY_RAD = 20.0
"""What a path that collides all along costs, beside its length."""


@kernel
def blocked_shares(model: CollisionModel, corners: Floats, blocks: int) -> tuple[Floats, Floats]:
    """For N×K×dof polylines: the share of 16·`blocks` samples that collide, and the length.

    Samples crowd toward both ends, where arms pass through their narrowest gaps.
    """
    work, count = new_workspace(model), blocks * WIDTH
    places = np.empty(count)
    for k in range(count):
        even = (k + 1) / (count + 1)
        places[k] = (even + (1 - math.cos(math.pi * even)) / 2) / 2
    shares, lengths = np.zeros(len(corners)), np.empty(len(corners))
    arc = np.zeros(corners.shape[1])
    for i, path in enumerate(corners):
        for k in range(1, len(path)):
            arc[k] = arc[k - 1] + distance(path[k], path[k - 1]) + 1e-12
        lengths[i], leg = arc[-1], 0
        for k in range(count):
            at = places[k] * arc[-1]
            while arc[leg + 1] < at:
                leg += 1
            u = (at - arc[leg]) / (arc[leg + 1] - arc[leg])
            for j in range(path.shape[1]):
                work.q[0, j, k % WIDTH] = path[leg, j] + u * (path[leg + 1, j] - path[leg, j])
            if k % WIDTH == WIDTH - 1:
                shares[i] += find_contacts(model, work, WIDTH, 0.0, 0.0, True) / count
    return shares, lengths
