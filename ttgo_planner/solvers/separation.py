"""Choosing points that lie apart from each other."""

import numpy as np

from tt_core import Grid
from tt_core.train.cross_points import Points


def distinct(points: Points, costs: Points, grid: Grid, separation: float, count: int) -> list[int]:
    """Return the cheapest rows that differ in a choice, or by `separation` of an axis's span."""
    least = np.where(grid.discrete, 0.0, separation * (grid.upper - grid.lower))
    rows = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < np.inf)]
    kept: list[int] = []
    while len(rows) and len(kept) < count:
        kept.append(int(rows[0]))
        rows = rows[(np.abs(points[rows] - points[rows[0]]) > least).any(1)]
    return kept
