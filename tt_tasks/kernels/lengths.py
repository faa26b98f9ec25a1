"""Lengths of polylines. NumPy is slow along an axis as short as an arm's joints."""

import math

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats


@kernel
def path_lengths(paths: Floats) -> tuple[Floats, Floats]:
    """The length of each path, and the distance between its ends, which is never zero."""
    (count, points, size), along, across = paths.shape, np.zeros(len(paths)), np.empty(len(paths))
    for i in range(count):
        for k in range(points):
            squared = 0.0
            for j in range(size):
                squared += (paths[i, k, j] - paths[i, k - 1, j]) ** 2
            if k:
                along[i] += math.sqrt(squared)
            else:  # the point before the first is the last
                across[i] = math.sqrt(squared) + 1e-6
    return along, across
