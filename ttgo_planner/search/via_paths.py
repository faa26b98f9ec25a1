"""A family of rough paths, small enough for a query to build its own tensor train over."""

import numpy as np
import torch
from torch import Tensor

from tt_core import Axis, Grid
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.kernels.solutions import project_all
from ttgo_planner.query.query import MotionQuery, sampling_box
from ttgo_planner.search.kernels.path_cost import blocked_shares
from ttgo_planner.solvers.modes import distinct

_COLLISION_PENALTY_RAD = 20.0  # what a path that collides all along costs, beside its length
_SEPARATION = 0.2
_NODES = 5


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

    def cost(self, points: Tensor) -> Tensor:
        """Return each path's length, plus a penalty for the share of it that collides."""
        if self._query.out_of_time:
            raise TimeoutError  # the only way out of a cross that is under way
        self.evaluations += len(points)
        return torch.from_numpy(approximate_costs(self._query, self.controls(points.numpy())))

    def best(self, points: Floats, costs: Floats, count: int) -> Floats:
        """Return the control points of the cheapest paths that differ from each other."""
        return self.controls(points[distinct(points, costs, self.grid, _SEPARATION, count)])


def approximate_costs(query: MotionQuery, paths: Floats) -> Floats:
    """Return each path's length, plus a penalty for the share of it that collides."""
    shares, lengths = blocked_shares(query.checker.model, paths, 1)
    return lengths + _COLLISION_PENALTY_RAD * shares


def project_onto_constraints(query: MotionQuery, paths: Floats) -> Floats:
    """Project the paths' inner control points onto the path constraints in place; return them."""
    if len(query.path_constraints.records):
        inner = paths[:, 1:-1].reshape(-1, paths.shape[2]).copy()
        project_all(query.checker.model.frames, query.path_constraints.records, query.bounds, inner)
        paths[:, 1:-1] = inner.reshape(len(paths), -1, paths.shape[2])
    return paths
