"""The base class of the optimisation problems."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from torch import Tensor

from tt_core import CrossOptions, Grid, InputError
from tt_core.train.markov_cores import as_tensor_train
from tt_core.train.markov_fit import fit_markov_train
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Ttgo

_DECISION_WIDTH = 0.01  # of an axis's span
_TASK_SCALE = 8.0  # so that the states begin as kinds of solution, not as regions of tasks
_ITERATIONS = 8


class Problem(ABC):
    """A family of costs. A point holds the task's variables, and then the decision's."""

    grid: Grid
    task_axes: int = 0

    @abstractmethod
    def cost(self, points: Tensor) -> Tensor:
        """The cost of each of N points."""

    def train(
        self,
        rank: int,
        temperature: float,
        *,
        sweeps: int = 6,
        cost: Callable[[Tensor], Tensor] | None = None,
        examples: Floats | None = None,
        rng: np.random.Generator | int = 0,
    ) -> Ttgo:
        """A model of exp(−cost / temperature), by a cross that starts at its full rank.

        A cross finds narrow modes only by chance. Given `rank` solved points as `examples`, one
        sweep does better than many without.
        """
        options = CrossOptions(
            max_rank=rank,
            tolerance=1e-3 if examples is None else 0.0,  # so that no example is dropped
            max_sweeps=sweeps,
            initial_rank=rank,
            rank_step=rank // 4 + 1,
            probes=100 * rank,
        )
        return Ttgo.train(
            cost or self.cost,
            self.grid,
            options,
            task_axes=self.task_axes,
            temperature=temperature,
            warm_start=examples,
            rng=rng,
        )

    def fit(
        self,
        solutions: Floats,
        rank: int,
        *,
        task_width: float = 0.2,
        rng: np.random.Generator | int = 0,
    ) -> Ttgo:
        """A model of where the solutions of tasks lie, given as rows of whole points.

        It keeps every mode that they show, which a cross does not, and knows no other. A solution
        also stands for the tasks within about `task_width` of each axis's span.
        """
        if solutions.ndim != 2 or solutions.shape[1] != len(self.grid):
            raise InputError(f"a solution is {len(self.grid)} numbers, not shape {solutions.shape}")
        is_task = np.arange(len(self.grid)) < self.task_axes
        spans = np.maximum(self.grid.upper - self.grid.lower, 1e-3)
        widths = spans * np.where(is_task, task_width, _DECISION_WIDTH)
        scales = spans * np.where(is_task, _TASK_SCALE, 1.0)
        chain = fit_markov_train(
            solutions, widths, scales, rank, _ITERATIONS, np.random.default_rng(rng)
        )
        return Ttgo(as_tensor_train(chain, self.grid), self.task_axes)

    def random_task(self, rng: np.random.Generator) -> Floats:
        """Random values of the task's variables."""
        return rng.uniform(self.grid.lower, self.grid.upper)[: self.task_axes]
