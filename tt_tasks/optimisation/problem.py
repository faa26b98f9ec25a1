"""The base class of the optimisation problems."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from torch import Tensor

from tt_core import CrossOptions, Grid
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Ttgo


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

    def random_task(self, rng: np.random.Generator) -> Floats:
        """Random values of the task's variables."""
        return rng.uniform(self.grid.lower, self.grid.upper)[: self.task_axes]
