"""Geometry of paths, as control points or polylines in joint space."""

import numpy as np

from tt_robot.geometry.arrays import Floats

CONTROL_POINTS = 9
_PHASES = np.linspace(0, 1, CONTROL_POINTS)[:, None]


def straight_lines(start: Floats, goals: Floats) -> Floats:
    """Return the control points of a straight line to each goal."""
    lines = start + _PHASES * (goals - start)[:, None]
    lines[:, -1] = goals
    return lines


def polyline_length(points: Floats) -> float:
    """Return the Euclidean length of a polyline."""
    return float(np.sqrt(np.square(points[1:] - points[:-1]).sum(1)).sum())


def resampled(points: Floats, count: int) -> Floats:
    """Return `count` evenly spaced points along a polyline, including its exact ends."""
    arc = np.concatenate([[0], np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])
    places = np.linspace(0, arc[-1], count)
    result = np.column_stack([np.interp(places, arc, column) for column in points.T])
    result[[0, -1]] = points[[0, -1]]
    return result
