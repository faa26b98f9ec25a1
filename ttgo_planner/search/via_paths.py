"""A family of rough paths, small enough for a query to build its own tensor train over."""

import numpy as np

from tt_core import Axis, Grid
from tt_core.train.kernels.sampling import draw
from tt_core.train.small_cross import small_cross
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery, sampling_box
from ttgo_planner.search.seed_paths import approximate_costs, project_onto_constraints
from ttgo_planner.solvers.separation import distinct

_SEPARATION = 0.2
_NODES = 5
TEMPERATURE_RAD = 0.7
_RANK, _PROBES = 2, 32
_SHARPENING = 2.0  # the power of the marginals, which is TTGO's alpha of 0.5


class ViaPaths:
    """Base paths, each deformed by joint offsets at evenly spaced via points.

    A point of `grid` is the number of a base, then one offset per joint and via.
    """

    def __init__(
        self, query: MotionQuery, bases: Floats, vias: int, max_offset_share: float
    ) -> None:
        """`max_offset_share` is the largest offset, as a share of the joint's range."""
        self._query, self._bases, self.evaluations = query, bases, 0
        phases, knots = np.linspace(0, 1, bases.shape[1]), np.linspace(0, 1, vias + 2)
        self._weights = np.column_stack(
            [np.interp(phases, knots, row) for row in np.eye(vias + 2)[1:-1]]
        )
        ranges = np.ptp(sampling_box(query.bounds, query.start), axis=0)
        # A joint's offsets are neighbours in the train, since they depend on each other most.
        self._scales = max_offset_share * ranges
        self.grid = Grid(
            [Axis.choices(len(bases)), *[Axis.uniform(-1, 1, _NODES)] * (vias * len(ranges))]
        )

    def controls(self, points: Floats) -> Floats:
        """Return the control points of the path at each grid point."""
        offsets = (
            points[:, 1:].reshape(len(points), len(self._scales), -1).swapaxes(1, 2) * self._scales
        )
        paths = self._bases[points[:, 0].astype(np.int64)] + self._weights @ offsets
        np.clip(paths[:, 1:-1], *self._query.bounds, out=paths[:, 1:-1])
        return project_onto_constraints(self._query, paths)

    def costs(self, points: Floats) -> Floats:
        """Return each path's length, plus a penalty for the share of it that collides."""
        if self._query.out_of_time:
            raise TimeoutError  # the only way out of a cross that is under way
        self.evaluations += len(points)
        return approximate_costs(self._query, self.controls(points))

    def sample(self, count: int) -> Floats:
        """Fit a tensor train of low rank to the costs, and return grid points drawn from it."""
        rng, grid = self._query.rng, self.grid
        train = small_cross(lambda p: self.costs(p) / -TEMPERATURE_RAD, grid, _RANK, _PROBES, rng)
        uniforms, shifts = rng.random((2, count, len(grid)))
        return draw(train, np.empty((1, 0)), uniforms, shifts - 0.5, _SHARPENING)

    def best(self, points: Floats, costs: Floats, count: int) -> Floats:
        """Return the control points of the cheapest paths that differ from each other."""
        return self.controls(points[distinct(points, costs, self.grid, _SEPARATION, count)])
