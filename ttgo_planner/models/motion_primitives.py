"""The TTGO paper's motion primitives: a straight line in joint space plus weighted radial bumps."""

import functools

import numpy as np

from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.paths import CONTROL_POINTS

BUMPS = 2
"""The number of radial basis functions per joint. Each has a weight from −1 to 1."""
_WIDTH, HEIGHT_RAD = 0.25, 1.2  # stored models depend on these


def primitive_paths(
    starts: Floats, ends: Floats, weights: Floats, bounds: Floats, points: int = CONTROL_POINTS
) -> Floats:
    """Return control points for N rows of weights, joint by joint. Ends may be single rows.

    The paper smooths after clipping to the limits; here the spline over the points does that.
    """
    terms = np.empty((len(weights), 2 + BUMPS, bounds.shape[1]))
    terms[:, 0], terms[:, 1] = starts, ends
    terms[:, 2:] = weights.reshape(len(weights), -1, BUMPS).swapaxes(1, 2)
    paths = _basis(points) @ terms
    rows = paths.reshape(len(paths), -1)  # numpy is slow along an axis as short as the joints
    rows.clip(*np.tile(bounds, points), out=rows)
    paths[:, 0], paths[:, -1] = starts, ends
    return paths


@functools.cache
def _basis(points: int) -> Floats:
    """Return, per point, the coefficients of the start, the end and each bump."""
    phases = np.linspace(0, 1, points)[:, None]
    line = np.hstack([1 - phases, phases])
    radial = np.exp(-(((phases - np.arange(1, BUMPS + 1) / (BUMPS + 1)) / _WIDTH) ** 2))
    return np.hstack([line, HEIGHT_RAD * (radial - line @ radial[[0, -1]])])
