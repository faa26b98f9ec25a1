"""How far two paths of the tip are from each other."""

import math

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats


@kernel
def farthest_point(points: Floats, others: Floats) -> tuple[int, float]:
    """Which of N×3 points is farthest from its nearest other one, and how far."""
    farthest, largest = 0, -1.0
    for i in range(len(points)):
        least = np.inf
        for k in range(len(others)):
            x, y = points[i, 0] - others[k, 0], points[i, 1] - others[k, 1]
            least = min(least, x * x + y * y + (points[i, 2] - others[k, 2]) ** 2)
            if least <= largest:
                break
        if least > largest:
            farthest, largest = i, least
    return farthest, math.sqrt(largest)
