"""The TTGO paper's motion primitives: a straight line in joint space plus weighted radial bumps."""

import numpy as np

from tt_robot.kernels.geometry import Floats
from ttgo_planner.paths import CONTROL_POINTS

BUMPS = 2
"""Weights per joint, each from −1 to 1."""
_WIDTH, _HEIGHT_RAD = 0.25, 1.2  # stored models depend on these

_PHASES = np.linspace(0, 1, CONTROL_POINTS)[:, None]
_RADIAL = np.exp(-(((_PHASES - np.arange(1, BUMPS + 1) / (BUMPS + 1)) / _WIDTH) ** 2))
_BASIS = _HEIGHT_RAD * (_RADIAL - (1 - _PHASES) * _RADIAL[0] - _PHASES * _RADIAL[-1])


def primitive_paths(starts: Floats, ends: Floats, weights: Floats, bounds: Floats) -> Floats:
    """Control points for N rows of weights, listed joint by joint. Ends may be single rows.

    The paper smooths after clipping to the limits; here the spline over the points does that.
    """
    starts, ends = np.atleast_2d(starts)[:, None], np.atleast_2d(ends)[:, None]
    bumps = _BASIS @ weights.reshape(len(weights), -1, BUMPS).swapaxes(1, 2)
    paths = np.clip(starts + _PHASES * (ends - starts) + bumps, *bounds)
    paths[:, :1], paths[:, -1:] = starts, ends
    return paths
