"""A family of rough paths, small enough for a query to build its own tensor train over."""

import functools

import numpy as np

from tt_core import Axis, Grid
from tt_core.train.kernels.sampling import PackedTrain, draw, fold
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery, sampling_box
from ttgo_planner.search.kernels.via_cross import ViaFamily, via_controls, via_cross
from ttgo_planner.search.seed_paths import approximate_costs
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
        self._query, self.evaluations = query, 0
        ranges = np.ptp(sampling_box(query.bounds, query.start), axis=0)
        self.grid = _grid(len(bases), vias * len(ranges))
        shape = bases, _via_weights(bases.shape[1], vias), max_offset_share * ranges, query.bounds
        self._family = ViaFamily(*shape, query.checker.model.frames, query.path_constraints.records)

    def controls(self, points: Floats) -> Floats:
        """Return the control points of the path at each grid point."""
        return via_controls(self._family, np.require(points, np.float64, ["C", "W"]))

    def costs(self, points: Floats) -> Floats:
        """Return each path's length, plus a penalty for the share of it that collides."""
        if self._query.out_of_time:
            raise TimeoutError  # the only way out of a cross that is under way
        self.evaluations += len(points)
        return approximate_costs(self._query, self.controls(points))

    def crossed(self, probes: Floats, draws: Floats) -> PackedTrain:
        """Return the train that one sweep of TT-cross fits to the costs, as `via_cross` does it."""
        grid, size = self.grid, max(self.grid.shape)
        slices, unfolded = (
            np.zeros((len(grid), size, _RANK, _RANK)),
            np.zeros((len(grid), _RANK, size)),
        )
        shapes = np.array([(1, nodes, 1) for nodes in grid.shape])
        train = PackedTrain(slices, unfolded, grid.node_table, shapes, grid.discrete)
        problem = self._query.checker.model, self._family, TEMPERATURE_RAD
        self.evaluations += via_cross(*problem, probes, draws, train)
        return train._replace(folded=fold(train, np.ones(grid.node_table.shape), 0))

    def sample(self, count: int) -> Floats:
        """Fit a tensor train of low rank to the costs, and return grid points drawn from it."""
        rng, grid = self._query.rng, self.grid
        train = self.crossed(grid.random_nodes(_PROBES, rng), rng.random((len(grid), 3)))
        uniforms, shifts = rng.random((2, count, len(grid)))
        return draw(train, np.empty((1, 0)), uniforms, shifts - 0.5, _SHARPENING)

    def best(self, points: Floats, costs: Floats, count: int) -> Floats:
        """Return the control points of the cheapest paths that differ from each other."""
        return self.controls(points[distinct(points, costs, self.grid, _SEPARATION, count)])


@functools.lru_cache(maxsize=64)
def _grid(bases: int, offsets: int) -> Grid:
    """A joint's offsets are neighbours in the train, since they depend on each other most."""
    return Grid([Axis.choices(bases), *[Axis.uniform(-1, 1, _NODES)] * offsets])


@functools.cache
def _via_weights(points: int, vias: int) -> Floats:
    phases, knots = np.linspace(0, 1, points), np.linspace(0, 1, vias + 2)
    return np.column_stack([np.interp(phases, knots, row) for row in np.eye(vias + 2)[1:-1]])
