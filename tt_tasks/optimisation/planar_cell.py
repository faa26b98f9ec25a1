"""Planar arms among discs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats
from tt_tasks.kernels.planar import joint_places, link_clearances
from tt_tasks.optimisation.cell import Cell

_SPHERES_PER_LINK = 8


class PlanarCell(Cell):
    """An arm of equal links, 1 m in all, among discs given as rows of x, y and radius."""

    margin_m = 0.03

    def __init__(
        self,
        home: Sequence[float],
        discs: Sequence[Sequence[float]],
        region: Sequence[Sequence[float]],
    ) -> None:
        self.home, self.discs = np.array(home, np.float64), np.array(discs, np.float64)
        self.bounds, self.regions = (
            np.outer([-math.pi, math.pi], np.ones(len(home))),
            [np.array(region)],
        )

    @classmethod
    def scattered(cls) -> PlanarCell:
        """A cell with three links, and discs between the arm and its targets."""
        discs = (0.45, 0.3, 0.1), (-0.1, 0.62, 0.12), (0.2, -0.5, 0.12)
        return cls((-2.6, -0.4, -0.4), discs, ((0.1, 0.45), (0.55, 0.8)))

    @classmethod
    def cluttered(cls) -> PlanarCell:
        """A cell with four links, five discs and one target that has several distinct solutions."""
        discs = (
            (0.55, 0.4, 0.08),
            (0.1, 0.7, 0.08),
            (-0.45, 0.5, 0.08),
            (0.4, -0.6, 0.1),
            (-0.4, -0.55, 0.1),
        )
        return cls((0.0, 0.0, 0.0, 0.0), discs, ((-0.75, 0.05), (-0.75, 0.05)))

    @classmethod
    def narrow_passage(cls) -> PlanarCell:
        """A cell whose three links must fold between two discs to targets behind the base."""
        discs = (0.0, 0.62, 0.25), (0.0, -0.62, 0.25)
        return cls((0.0, 0.0, 0.0), discs, ((-0.9, -0.25), (-0.6, 0.25)))

    def joints(self, q: Floats) -> Floats:
        """The places of the base, each further joint and the tool."""
        rows = np.ascontiguousarray(q, np.float64).reshape(-1, len(self.home))
        return joint_places(rows).reshape(*q.shape[:-1], -1, 2)

    def tool(self, q: Floats) -> Floats:
        """See `Cell`."""
        return self.joints(q)[..., -1, :]

    def obstacle_cost(self, q: Floats) -> Floats:
        """CHOMP's cost, in which a link's deepest point counts for all of its spheres."""
        depths = np.maximum(self.margin_m - self._clearances_m(q), 0)
        inside = np.minimum(depths, self.margin_m)
        return _SPHERES_PER_LINK * (inside**2 / (2 * self.margin_m) + depths - inside).sum(-1)

    def collides(self, q: Floats, margin: bool = False) -> NDArray[np.bool_]:
        """See `Cell`. Links may cross each other."""
        return self._clearances_m(q).min(-1) < margin * self.margin_m

    def is_valid_target(self, point: Floats) -> bool:
        """Whether the point is at least 5 cm from every disc."""
        return bool((np.hypot(*(self.discs[:, :2] - point).T) > self.discs[:, 2] + 0.05).all())

    def _clearances_m(self, q: Floats) -> Floats:
        places = self.joints(q.reshape(-1, len(self.home)))
        return link_clearances(places, self.discs).reshape(q.shape)
