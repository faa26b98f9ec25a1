"""The points at which a sweep of TT-cross evaluates its function."""

import numpy as np
from numpy.typing import NDArray

from tt_core.train.grid import Axis, Grid

Points = NDArray[np.float64]


def fibre_points(rows: Points, axis: Axis, columns: Points) -> Points:
    """Return rows × nodes × columns points: each row point, a node, and then each column point."""
    k = rows.shape[1]
    fibres = np.empty((len(rows), len(axis), len(columns), k + 1 + columns.shape[1]))
    fibres[..., :k] = rows[:, None, None]
    fibres[..., k] = axis.nodes[:, None]
    fibres[..., k + 1 :] = columns
    return fibres


def widened_columns(
    points: Points, count: int, grid: Grid, order: slice, rng: np.random.Generator
) -> Points:
    """Add column points, for a sweep that visits the axes in `order`.

    Half are random. Half change one coordinate of a known point, which finds more of a density
    that is zero almost everywhere.
    """
    if not count:
        return points
    width = points.shape[1]
    fresh = grid.random_nodes(count, rng)[:, order][:, -width:]
    near = (count + 1) // 2
    inherited = np.arange(width) != rng.integers(width, size=(near, 1))
    parents = points[rng.integers(len(points), size=near)]
    fresh[:near] = np.where(inherited, parents, fresh[:near])
    return np.concatenate([points, fresh])
