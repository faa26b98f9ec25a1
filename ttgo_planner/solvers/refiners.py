"""Local refinement of one point's continuous variables. Both treat the cost as a black box."""

import numpy as np

from tt_core import Grid
from ttgo_planner.solvers.modes import Cost, Points, evaluate

_STEP = 1e-6  # of an axis's span, for central differences
_MAX_ITERATIONS = 500
_POPULATION, _GENERATIONS = 25, 60


class _UnitBox:
    """The continuous axes of a grid, scaled to [0, 1], with the others held at a point's values."""

    def __init__(self, point: Points, grid: Grid) -> None:
        self._point, self._free = point, ~grid.discrete & (grid.upper > grid.lower)
        self._lower, self._span = grid.lower[self._free], (grid.upper - grid.lower)[self._free]
        self.start = np.clip((point[self._free] - self._lower) / self._span, 0, 1)
        self.cell = float(np.mean([1 / (n - 1) for n in np.array(grid.shape)[self._free]] or [0]))

    def points(self, rows: Points) -> Points:
        """Full points from rows of scaled values."""
        points = np.tile(self._point, (len(rows), 1))
        points[:, self._free] = self._lower + rows * self._span
        return points


def refine_by_gradient(cost: Cost, point: Points, grid: Grid, rng: np.random.Generator) -> Points:
    """L-BFGS-B, with each gradient from one batch of central differences. For smooth costs."""
    from scipy.optimize import minimize  # slow to import, and the arm's planner has its own

    box = _UnitBox(point, grid)
    size = len(box.start)
    if not size:
        return point

    def value_and_gradient(in_cells: Points) -> tuple[float, Points]:
        x = in_cells * box.cell
        rows = np.clip(np.vstack([x, x + _STEP * np.eye(size), x - _STEP * np.eye(size)]), 0, 1)
        costs = np.minimum(evaluate(cost, box.points(rows)), 1e100)
        steps = np.diag(rows[1 : size + 1] - rows[size + 1 :])
        return costs[0], (costs[1 : size + 1] - costs[size + 1 :]) / steps * box.cell

    # In units of grid cells, so that the first step does not leap into another basin.
    result = minimize(
        value_and_gradient,
        box.start / box.cell,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1 / box.cell)] * size,
        options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-12, "gtol": 1e-9},
    )
    return box.points(np.clip(result.x[None] * box.cell, 0, 1))[0]


def refine_by_cmaes(cost: Cost, point: Points, grid: Grid, rng: np.random.Generator) -> Points:
    """CMA-ES, starting one grid cell wide. For costs with steps, noise or contact."""
    from cmaes import CMA

    box = _UnitBox(point, grid)
    if not len(box.start):
        return point
    bounds = np.tile([0.0, 1.0], (len(box.start), 1))
    seed = int(rng.integers(2**31))
    optimiser = CMA(box.start, box.cell / 2, bounds, seed=seed, population_size=_POPULATION)
    best, least = point, evaluate(cost, point[None])[0]
    for _ in range(_GENERATIONS):
        rows = np.array([optimiser.ask() for _ in range(_POPULATION)])
        points = box.points(rows)
        costs = evaluate(cost, points)
        if costs.min() < least:
            best, least = points[costs.argmin()], costs.min()
        optimiser.tell(list(zip(rows, costs, strict=True)))
        if optimiser.should_stop():
            break
    return best
