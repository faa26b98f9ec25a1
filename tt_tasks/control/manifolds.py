"""A point in space that must stay in a thin layer about a surface."""

import functools
import math

import numpy as np
import torch
from torch import Tensor

from tt_core import Grid
from tt_tasks.control.point import PointTask
from ttmpc_controller import FeasibilityExpert


class _OnManifold(PointTask):
    action_size, margin_m = 3, 0.01
    distance_weight, collision_weight, final_weight = 1e2, 1e4, 1e2


class SphereManifold(_OnManifold):
    """Stay between spheres of 15 and 20 cm radius, to a target a quarter turn or more away."""

    horizon, variance, max_steps = 50, 0.1, 400

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        self._draw_ends(np.random.default_rng(rng), half_size_m=0.2, apart_m=0.25)

    def clearance_m(self, points: Tensor) -> Tensor:
        """See `PointTask`."""
        return 0.025 - (points.norm(dim=-1) - 0.175).abs()

    @classmethod
    @functools.cache
    def expert(cls) -> FeasibilityExpert:
        """The expert of all trials. It covers steps of up to 2 cm per axis, for a low rank."""
        task = cls()
        return FeasibilityExpert.from_svd(
            lambda *step: task._degree(task.clearance_m(task.dynamics(*step)), 0.015),
            Grid.uniform([-0.19] * 3, 0.19, 41),
            Grid.uniform([-0.2] * 3, 0.2, 5),
            max_rank=48,
        ).refined(action_factor=2)


class SinusoidManifold(_OnManifold):
    """Stay within 3 cm in z of the sheet z = 0.1 sin 4πy, to a target at least 0.5 m away."""

    horizon, variance, max_steps = 30, 0.05, 200
    half_size_m = 0.5

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        self._draw_ends(np.random.default_rng(rng), self.half_size_m, apart_m=0.5)

    def clearance_m(self, points: Tensor) -> Tensor:
        """See `PointTask`."""
        height = points[..., 2] - 0.1 * torch.sin(4 * math.pi * points[..., 1])
        return torch.minimum(0.03 - height.abs(), self.half_size_m - points[..., :2].abs().amax(-1))

    def features(self, states: Tensor) -> Tensor:
        """The y and z of each state. The sheet is constant in x, whose limits the cost keeps."""
        return states[:, 1:]

    @classmethod
    @functools.cache
    def expert(cls) -> FeasibilityExpert:
        """The expert of all trials. It covers steps of up to 4 cm per axis, for a low rank."""
        task = cls()

        def degree(features: Tensor, actions: Tensor) -> Tensor:
            points = torch.column_stack([0 * features[:, 0], features])
            return task._degree(task.clearance_m(task.dynamics(points, actions)), 0.02)

        coarse = FeasibilityExpert.from_svd(
            degree,
            Grid.uniform([-0.5, -0.13], [0.5, 0.13], [201, 53]),
            Grid.uniform([-0.4] * 3, 0.4, [2, 17, 17]),
            max_rank=48,
        )
        fine = Grid([*coarse.states, *Grid.uniform([-0.4] * 3, 0.4, 25)])
        return FeasibilityExpert(coarse.train.resample(fine), coarse.state_size)
