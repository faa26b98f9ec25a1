"""A point in the plane, among obstacles."""

import functools

import numpy as np
import torch
from torch import Tensor

from tt_core import Grid
from tt_tasks.control.point import PointTask
from ttmpc_controller import FeasibilityExpert


class _AmongObstacles(PointTask):
    horizon, variance, max_steps, action_size = 15, 0.125, 100, 2
    distance_weight, collision_weight, final_weight = 10.0, 1e30, 1e3
    half_size_m = 1.25

    def _wall_clearance_m(self, points: Tensor) -> Tensor:
        return self.half_size_m - points.abs().amax(-1)

    def _fit_expert(
        self, nodes: int, speeds: int, factor: int, width_m: float
    ) -> FeasibilityExpert:
        return FeasibilityExpert.from_svd(
            lambda *step: self._degree(self.clearance_m(self.dynamics(*step)), width_m),
            Grid.uniform([-self.half_size_m] * 2, self.half_size_m, nodes),
            Grid.uniform([-self.max_speed] * 2, self.max_speed, speeds),
            tolerance=0.02,
        ).refined(action_factor=factor)


class ObstacleGrid(_AmongObstacles):
    """Move between random points at least 1 m apart, through a 4×4 grid of squares."""

    margin_m, pitch_m, side_m = 0.05, 0.6, 0.35

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        self._draw_ends(np.random.default_rng(rng), self.half_size_m, apart_m=1.0)

    def clearance_m(self, points: Tensor) -> Tensor:
        """The clearance in the maximum norm, so that margins are square too."""
        from_centre = ((points.abs() - self.pitch_m).abs() - self.pitch_m / 2).abs().amax(-1)
        return torch.minimum(from_centre - self.side_m / 2, self._wall_clearance_m(points))

    @classmethod
    @functools.cache
    def expert(cls) -> FeasibilityExpert:
        """The expert that all trials share."""
        return cls()._fit_expert(nodes=126, speeds=11, factor=2, width_m=0.02)


class OnlineObstacles(_AmongObstacles):
    """Move from left to right past discs, each seen only within 0.4 m of its centre's x."""

    margin_m, sight_m, discs = 0.0, 0.4, 6

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        rng = np.random.default_rng(rng)
        self.start, self.target = torch.from_numpy(
            np.column_stack([[-1.15, 1.15], rng.uniform(-0.5, 0.5, 2)])
        )
        self.centres = torch.from_numpy(
            np.column_stack([np.linspace(-0.66, 0.66, self.discs), rng.uniform(-1, 1, self.discs)])
        )
        self.radii_m = torch.from_numpy(rng.uniform(0.1, 0.4, self.discs))
        self._seen = torch.zeros(self.discs, dtype=torch.bool)

    def look(self, state: Tensor) -> bool:
        """See `ControlTask`."""
        new = ((self.centres[:, 0] - state[0]).abs() < self.sight_m) & ~self._seen
        self._seen |= new
        return bool(new.any())

    def clearance_m(self, points: Tensor) -> Tensor:
        """The clearance from the walls and from the discs seen so far."""
        return self._clearance_from(self._seen, points)

    def has_crashed(self, states: Tensor) -> Tensor:
        """Whether a state is inside a wall or any disc, seen or not."""
        return self._clearance_from(torch.ones_like(self._seen), states) < 0

    def expert(self) -> FeasibilityExpert:
        """A newly fitted expert, on a grid coarse enough to fit between two steps."""
        return self._fit_expert(nodes=42, speeds=7, factor=3, width_m=0.01)

    def _clearance_from(self, discs: Tensor, points: Tensor) -> Tensor:
        least = self._wall_clearance_m(points)
        for centre, radius in zip(self.centres[discs], self.radii_m[discs], strict=True):
            least = torch.minimum(least, (points - centre).norm(dim=-1) - radius)
        return least
