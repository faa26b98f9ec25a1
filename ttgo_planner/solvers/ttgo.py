"""Tensor Train for Global Optimization (Shetty et al., IJRR 2024)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tt_core import (
    Checkpoint,
    CrossOptions,
    CrossResult,
    Grid,
    InputError,
    Sampler,
    TensorTrain,
    tt_cross,
)
from tt_core.train.tensor_train import on_host
from ttgo_planner.solvers.modes import Cost, Mode, Points, Refiner, evaluate, refined_modes
from ttgo_planner.solvers.refiners import refine_by_gradient


class Ttgo:
    """A density that is high where a cost is low, over task variables and then decision variables.

    Train once for a whole family of tasks; each query then conditions, samples and refines.
    """

    def __init__(self, density: TensorTrain, task_axes: int = 0) -> None:
        if not 0 <= task_axes < len(density.grid):
            raise InputError(f"task_axes must be 0 to {len(density.grid) - 1}, not {task_axes}")
        self.density, self.task_axes = density, task_axes
        self.sampler = Sampler(density)
        self.decision_grid = Grid(density.grid.axes[task_axes:])

    @classmethod
    def train(
        cls,
        cost: Cost,
        grid: Grid,
        options: CrossOptions | None = None,
        *,
        task_axes: int = 0,
        temperature: float = 1.0,
        warm_start: TensorTrain | ArrayLike | None = None,
        on_sweep: Callable[[CrossResult], None] | None = None,
        rng: np.random.Generator | int = 0,
        executor: Executor | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> Ttgo:
        """Approximate exp(−cost / temperature) by TT-cross. The paper squares the cost first."""
        if not temperature > 0:
            raise InputError(f"the temperature must be positive, not {temperature}")
        result = tt_cross(
            functools.partial(_log_density, cost, temperature),
            grid,
            options,
            log_values=True,
            warm_start=warm_start,
            on_sweep=on_sweep,
            rng=rng,
            executor=executor,
            checkpoint=checkpoint,
        )
        return cls(result.train, task_axes)

    def propose(
        self,
        count: int,
        task: ArrayLike = (),
        *,
        alpha: float = 0.5,
        rng: np.random.Generator | int = 0,
    ) -> Points:
        """Sample decision variables for a task. A higher `alpha` keeps closer to the modes."""
        given = self.task_values(task)
        return on_host(self.sampler.sample(count, alpha=alpha, given=given, jitter=True, rng=rng))

    def solve(
        self,
        cost: Cost,
        task: ArrayLike = (),
        *,
        solutions: int = 1,
        samples: int = 256,
        alpha: float = 0.5,
        separation: float = 0.05,
        refine: Refiner | None = refine_by_gradient,
        rng: np.random.Generator | int = 0,
    ) -> list[Mode]:
        """Return distinct minima of `cost` for a task, cheapest first.

        `cost` takes task and decision variables as in training, and may be a changed one. Minima
        are distinct when they differ in a choice, or by `separation` of some axis's span.
        """
        rng, of_decision = np.random.default_rng(rng), self.bind(cost, task)
        points = self.propose(samples, task, alpha=alpha, rng=rng)
        costs = evaluate(of_decision, points)
        return refined_modes(
            of_decision, points, costs, self.decision_grid, solutions, separation, refine, rng
        )

    def bind(self, cost: Cost, task: ArrayLike) -> Cost:
        """Return the cost as a function of the decision variables alone."""
        values = torch.from_numpy(self.task_values(task).copy())

        def of_decision(points: Tensor) -> Tensor:
            return cost(torch.cat([values.expand(len(points), -1), points], 1))

        return of_decision if self.task_axes else cost

    def task_values(self, task: ArrayLike) -> Points:
        """Return the task as an array; raise unless it has one value per task axis."""
        values = on_host(task)
        if values.shape != (self.task_axes,):
            raise InputError(f"a task must be {self.task_axes} numbers, not shape {values.shape}")
        return values


def _log_density(cost: Cost, temperature: float, points: Tensor) -> Tensor:
    return torch.from_numpy(evaluate(cost, points.numpy()) / -temperature)
