"""Local refinement of one point's continuous variables. All treat the cost as a black box."""

import numpy as np

from tt_core import Grid
from ttgo_planner.solvers.modes import Cost, Mode, Points, evaluate

_STEP, _WIDE_STEP = 1e-6, 2e-5  # of an axis's span; the wider one suits costs in float32
_MAX_ITERATIONS = 500


class _UnitBox:
    """The continuous axes of a grid, scaled to [0, 1], with the others held at a point's values."""

    def __init__(self, point: Points, grid: Grid) -> None:
        self._point, self._free = point, ~grid.discrete & (grid.upper > grid.lower)
        self._lower, self.span = grid.lower[self._free], (grid.upper - grid.lower)[self._free]
        self.start = np.clip((point[self._free] - self._lower) / self.span, 0, 1)
        self.cell = float(np.mean([1 / (n - 1) for n in np.array(grid.shape)[self._free]] or [0]))

    def points(self, rows: Points) -> Points:
        """Return full points for rows of scaled values."""
        points = np.tile(self._point, (len(rows), 1))
        points[:, self._free] = self._lower + rows * self.span
        return points

    def costs(self, cost: Cost, rows: Points) -> Points:
        """Return costs capped at a finite value, which a line search can back away from."""
        return np.minimum(evaluate(cost, self.points(rows)), 1e100)

    def slope(self, cost: Cost, x: Points, step: float) -> tuple[float, Points]:
        """Return the cost and its gradient, from one batch of central differences."""
        offsets = step * np.eye(len(x))
        rows = np.clip(np.vstack([x, x + offsets, x - offsets]), 0, 1)
        costs = self.costs(cost, rows)
        (ahead, behind), (after, before) = np.split(costs[1:], 2), np.split(rows[1:], 2)
        return costs[0], (ahead - behind) / np.diag(after - before)


def refine_by_gradient(cost: Cost, point: Points, grid: Grid, rng: np.random.Generator) -> Points:
    """Refine a smooth cost by L-BFGS-B, with gradients from batches of central differences."""
    from scipy.optimize import minimize  # slow to import, and the arm's planner has its own

    box = _UnitBox(point, grid)
    size = len(box.start)
    if not size:
        return point

    def value_and_gradient(in_cells: Points) -> tuple[float, Points]:
        value, gradient = box.slope(cost, in_cells * box.cell, _STEP)
        return value, gradient * box.cell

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


def refine_by_slsqp(cost: Cost, point: Points, grid: Grid, rng: np.random.Generator) -> Points:
    """Refine by SLSQP, as the TTGO paper does. It suits kinks, and up to tens of variables."""
    from scipy.optimize import minimize

    box = _UnitBox(point, grid)
    if not len(box.start):
        return point
    result = minimize(
        lambda x: box.costs(cost, x[None] / box.span)[0],
        box.start * box.span,
        jac=lambda x: box.slope(cost, x / box.span, _WIDE_STEP)[1] / box.span,
        method="SLSQP",
        bounds=[(0, span) for span in box.span],
        options={"maxiter": 100, "ftol": 1e-5},
    )
    return box.points(np.clip(result.x[None] / box.span, 0, 1))[0]


def refine_by_cmaes(
    cost: Cost,
    point: Points,
    grid: Grid,
    rng: np.random.Generator,
    *,
    population: int = 25,
    generations: int = 60,
) -> Points:
    """Refine by CMA-ES, starting one grid cell wide. It suits steps, noise and contact."""
    if not len(_UnitBox(point, grid).start):
        return point
    return CmaesRun(cost, point, grid, rng, population).advance(generations).point


class CmaesRun:
    """A refinement by CMA-ES that can be paused. The grid must have a continuous axis."""

    def __init__(
        self, cost: Cost, point: Points, grid: Grid, rng: np.random.Generator, population: int
    ) -> None:
        from cmaes import CMA

        box = _UnitBox(point, grid)
        bounds = np.tile([0.0, 1.0], (len(box.start), 1))
        seed = int(rng.integers(2**31))
        self._optimiser = CMA(
            box.start, box.cell / 2, bounds, seed=seed, population_size=population
        )
        self._cost, self._box, self._has_converged = cost, box, False
        self._best = Mode(point, float(evaluate(cost, point[None])[0]))

    def advance(self, generations: int) -> Mode:
        """Run more generations, or fewer if it converges, and return the best point so far."""
        for _ in range(generations):
            if self._has_converged:
                break
            rows = np.array([self._optimiser.ask() for _ in range(self._optimiser.population_size)])
            points = self._box.points(rows)
            costs = evaluate(self._cost, points)
            if costs.min() < self._best.cost:
                self._best = Mode(points[costs.argmin()], float(costs.min()))
            self._optimiser.tell(list(zip(rows, costs, strict=True)))
            self._has_converged = self._optimiser.should_stop()
        return self._best
