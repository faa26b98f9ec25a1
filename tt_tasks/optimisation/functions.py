"""Test functions of global optimisation."""

import math

import numpy as np
import torch
from torch import Tensor

from tt_core import Axis, Grid, InputError
from tt_robot.geometry.arrays import Floats
from tt_tasks.optimisation.problem import Problem


class Sinusoid(Problem):
    """A function that is zero on concentric circles."""

    grid = Grid.uniform([-2, -2], 2, 200)

    def cost(self, points: Tensor) -> Tensor:
        """The function's value, from 0 to 1."""
        return (1 - torch.sin(4 * math.pi * points.norm(dim=1) / math.sqrt(2))) / 2


class Rosenbrock(Problem):
    """Curved valleys in pairs of variables. For the task (a, b), zero at (a, a², a, a², …).

    The TTGO paper names this minimum, but the formula that it prints does not have it.
    """

    task_axes = 2

    def __init__(self, dimensions: int = 2) -> None:
        if dimensions < 2 or dimensions % 2:
            raise InputError(f"the dimensions must be a positive even number, not {dimensions}")
        # Beyond |a| = 1.4 the minimum would leave the domain.
        task = Grid.uniform([-1.4, 50], [1.4, 150], [15, 3])
        self.grid = Grid([*task, *Grid.uniform([-2] * dimensions, 2, 41)])

    def cost(self, points: Tensor) -> Tensor:
        """See `Problem`."""
        a, b, x, y = points[:, :1], points[:, 1:2], points[:, 2::2], points[:, 3::2]
        return ((x - a).square() + b * (y - x.square()).square()).sum(1)


class Himmelblau(Problem):
    """For the task (a, b), zero where two parabolas cross: at four points, or at two."""

    task_axes, grid = 2, Grid.uniform([0, 0, -5, -5], [15, 15, 5, 5], [16, 16, 101, 101])

    def cost(self, points: Tensor) -> Tensor:
        """See `Problem`."""
        a, b, x, y = points.T
        return (x**2 + y - a) ** 2 + (x + y**2 - b) ** 2

    @staticmethod
    def minima(a: float, b: float) -> Floats:
        """All minima of the task (a, b), from the roots of a quartic."""
        roots = np.roots([1, 0, -2 * a, 1, a * a - b])
        x = roots[roots.imag == 0].real
        return np.column_stack([x, a - x * x])


class GaussianMixture(Problem):
    """Narrow peaks of random height and place. The first is the highest.

    The peaks' first `task_axes` coordinates are the same, and are the task.
    """

    def __init__(
        self,
        dimensions: int = 50,
        peaks: int = 10,
        sharpness: float = 175.0,
        task_axes: int = 0,
        rng: np.random.Generator | int = 0,
    ) -> None:
        rng, self.task_axes, self._sharpness = np.random.default_rng(rng), task_axes, sharpness
        self.grid = Grid.uniform([-2] * dimensions, 2, 101)
        self.centres = rng.uniform(-1.8, 1.8, (peaks, dimensions))
        self.centres[:, :task_axes] = self.centres[0, :task_axes]
        self._log_heights = torch.tensor([1, *rng.uniform(0.3, 0.8, peaks - 1)]).log()

    def cost(self, points: Tensor) -> Tensor:
        """The negative logarithm of the mixture."""
        squared = torch.cdist(points, torch.from_numpy(self.centres)).square()
        return -(self._log_heights - self._sharpness * squared).logsumexp(1)

    def random_task(self, rng: np.random.Generator) -> Floats:
        """The peaks' shared coordinates."""
        return self.centres[0, : self.task_axes]


class Wells(Problem):
    """Slanted wells of random depth under diagonal ripples: many minima, and a high rank.

    With `mixed`, the first of the two variables is a whole number. Both run from 0 to 9.
    """

    def __init__(self, mixed: bool = False, rng: np.random.Generator | int = 0) -> None:
        rng, count, line = np.random.default_rng(rng), 12, Axis.uniform(0, 9, 25)
        self.grid = Grid([Axis.choices(10) if mixed else line, line])
        self._centres = torch.from_numpy(rng.uniform(0.5, 8.5, (count, 2)) @ [1, 1j])
        self._slants = torch.from_numpy(np.exp(1j * rng.uniform(0, math.pi, count)))
        self._depths = torch.from_numpy(rng.uniform(1, 3, count))

    def cost(self, points: Tensor) -> Tensor:
        """See `Problem`."""
        x, y = points.T
        local = (torch.complex(x, y)[:, None] - self._centres) * self._slants
        wells = self._depths * torch.exp(-local.real.square() - (local.imag / 0.4).square())
        return 0.3 * torch.sin(2 * x + 3 * y + x * y / 3) - wells.amax(1)
