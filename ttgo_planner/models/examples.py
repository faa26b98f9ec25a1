"""The planner's own solutions, in the short form that a model of a cell is fitted to."""

import functools
import math

import numpy as np

from tt_robot import Constraints
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.paths import CONTROL_POINTS, resampled

WAVES = 3
"""The number of sine waves that are added to the straight line, for each joint."""
_FITTED_POINTS = 33


def example_type(dof: int) -> np.dtype:
    """The record of one solution.

    `terms` holds the path's start, its end and the height of each wave. `freedom` is that of the
    goal which it met.
    """
    return np.dtype([("terms", "<f4", (2 + WAVES, dof)), ("freedom", "<f4")])


def example_of(path: Floats, goal: Constraints) -> np.ndarray:
    """Return the record of a polyline that ends at the goal. An IK solution is one point."""
    example = np.zeros(1, example_type(path.shape[1]))
    basis, terms = _basis(_FITTED_POINTS), example["terms"][0]
    terms[:2], example["freedom"] = path[[0, -1]], orientation_freedom(goal)
    if len(path) > 1:
        bends = resampled(path, _FITTED_POINTS) - basis[:, :2] @ path[[0, -1]]
        terms[2:] = basis[:, 2:].T @ bends * (2 / (_FITTED_POINTS - 1))  # the sines are orthogonal
    return example


def reversed_examples(examples: np.ndarray) -> np.ndarray:
    """Return the same paths from end to start, as solutions of joint goals."""
    result = np.zeros_like(examples)
    signs = np.array([1, 1, *(-1) ** np.arange(WAVES)])[:, None]
    result["terms"] = examples["terms"][:, [1, 0, *range(2, 2 + WAVES)]] * signs
    return result


def wave_paths(terms: Floats, bounds: Floats) -> Floats:
    """Return the control points of N paths, within the joints' bounds but for their ends."""
    paths = _basis(CONTROL_POINTS) @ terms
    np.minimum(np.maximum(paths, bounds[0], out=paths), bounds[1], out=paths)
    paths[:, 0], paths[:, -1] = terms[:, 0], terms[:, 1]
    return paths


def orientation_freedom(goal: Constraints) -> float:
    """How much a goal leaves open: 0 for a pose or for joints, and 1 for a position alone."""
    if not goal.orientations:
        return float(bool(goal.positions))
    return sum(min(one, math.pi) for one in goal.orientations[0].tolerance_rad) / (3 * math.pi)


@functools.cache
def _basis(points: int) -> Floats:
    phases = np.linspace(0, 1, points)[:, None]
    return np.hstack([1 - phases, phases, np.sin(np.pi * phases * np.arange(1, WAVES + 1))])
