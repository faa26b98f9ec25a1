"""Principal components, which make short vectors of descriptors and of paths."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from ttgo_planner.models.memory.database import MotionDatabase

_PATH_COMPONENTS = 12
_LEAST_SPREAD = 1e-3  # of a task's value; one that never varied must not be blown up
_RIDGE = 1e-4


class Coding(NamedTuple):
    """A PCA coding. A path's code is of its residual after the part that is linear in the task.

    That part holds both ends, and the straight line between them.
    """

    task_mean: Tensor
    task_spread: Tensor
    descriptor_mean: Tensor
    descriptor_basis: Tensor
    path_mean: Tensor
    """Points × coordinates."""
    path_slopes: Tensor
    path_basis: Tensor

    @classmethod
    def fit(cls, database: MotionDatabase, descriptor_components: int) -> tuple[Coding, Tensor]:
        """Fit a coding to a database, and return it with the codes of the database's paths."""
        tasks, descriptors, paths = map(
            torch.from_numpy, (database.tasks, database.descriptors, database.paths)
        )
        spread = tasks.std(0).clamp(min=_LEAST_SPREAD)
        scaled, rows = (tasks - tasks.mean(0)) / spread, (paths - paths.mean(0)).flatten(1)
        gram = scaled.T @ scaled + _RIDGE * len(tasks) * torch.eye(tasks.shape[1])
        slopes = torch.linalg.solve(gram, scaled.T @ rows)
        residuals = rows - scaled @ slopes
        path_axes, path_scales = _components(residuals, _PATH_COMPONENTS)
        axes, scales = _components(descriptors - descriptors.mean(0), descriptor_components)
        coding = cls(
            tasks.mean(0),
            spread,
            descriptors.mean(0),
            axes.T / scales,
            paths.mean(0),
            slopes,
            path_axes * path_scales[:, None],
        )
        return coding, residuals @ path_axes.T / path_scales

    def scaled(self, tasks: Tensor) -> Tensor:
        """Return the tasks in standard deviations from the database's mean."""
        return (tasks - self.task_mean) / self.task_spread

    def features(self, tasks: Tensor, descriptors: Tensor) -> Tensor:
        """Return a predictor's input: the scaled tasks and the descriptors' components."""
        scenes = (descriptors - self.descriptor_mean) @ self.descriptor_basis
        return torch.cat([self.scaled(tasks), scenes], -1)

    def paths(self, tasks: Tensor, codes: Tensor) -> Tensor:
        """Decode N×K codes for N tasks into N×K paths."""
        rows = (self.scaled(tasks) @ self.path_slopes)[:, None] + codes @ self.path_basis
        return self.path_mean + rows.unflatten(-1, self.path_mean.shape)


def _components(centred: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Return the leading principal axes, and scales that whiten them halfway.

    Whitened fully, the last ones' noise would count as much as the first.
    """
    _, singular, axes = torch.linalg.svd(centred, full_matrices=False)
    spreads = (singular[:count] / len(centred) ** 0.5).clamp(min=1e-6)
    return axes[:count], (spreads * spreads[0]).sqrt()
