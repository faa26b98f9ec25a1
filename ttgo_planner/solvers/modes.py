"""Distinct minima among scored points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core import Grid, InputError
from tt_core.train.tensor_train import on_host
from ttgo_planner.solvers.separation import distinct

Points = NDArray[np.float64]
Cost = Callable[[Tensor], Tensor]
"""A cost maps N×d float64 points to N values; +inf marks an infeasible point."""
Refiner = Callable[[Cost, Points, Grid, np.random.Generator], Points]
"""A refiner maps a point to a better one nearby, in the grid and with the same discrete values."""

_SPARE_SEEDS = 3  # per wanted mode, since several seeds may descend into the same minimum


@dataclass(frozen=True, eq=False)
class Mode:
    """A minimum: the decision variables, without the task's, and their cost."""

    point: Points
    cost: float


def evaluate(cost: Cost, points: Points) -> Points:
    """Return the costs as an array, with NaN replaced by infinity."""
    costs = on_host(cost(torch.from_numpy(points.copy())))
    if costs.shape != (len(points),):
        raise InputError(f"the cost gave shape {costs.shape} for {len(points)} points")
    return np.where(np.isnan(costs), np.inf, costs)


def refined_modes(
    cost: Cost,
    points: Points,
    costs: Points,
    grid: Grid,
    count: int,
    separation: float,
    refine: Refiner | None,
    rng: np.random.Generator,
) -> list[Mode]:
    """Refine the best distinct points, and keep those that stay distinct, cheapest first."""
    if count < 1:
        raise InputError(f"at least one solution must be asked for, not {count}")
    seeds = distinct(points, costs, grid, separation, _SPARE_SEEDS * count)
    points, costs = points[seeds], costs[seeds]
    if refine is not None and seeds:
        moved = np.array([refine(cost, point, grid, rng) for point in points])
        moved_costs = evaluate(cost, moved)
        better = moved_costs <= costs
        points[better], costs[better] = moved[better], moved_costs[better]
    return [
        Mode(points[k], float(costs[k])) for k in distinct(points, costs, grid, separation, count)
    ]
