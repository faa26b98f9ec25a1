"""A memory and the descriptor of the scene at hand, as a source of paths for the search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery

if TYPE_CHECKING:
    from ttgo_planner.models.memory.motion_memory import MotionMemory


@dataclass(frozen=True, eq=False)
class MemoryPathModel:
    """A `PathModel` that asks a memory for paths in the scene with this descriptor."""

    memory: MotionMemory
    descriptor: ArrayLike

    def paths(self, query: MotionQuery, goal: Floats, count: int) -> Floats | None:
        """Return paths from the start to `goal`, or None for a task unlike the trained ones."""
        task = np.concatenate([query.start, goal])
        if not self.memory.is_in_distribution(task):
            return None
        (paths,) = self.memory.predict(
            task[None], np.asarray(self.descriptor)[None], count, query.rng
        )
        phases = np.linspace(0, 1, paths.shape[1])[:, None]
        paths += (1 - phases) * (query.start - paths[:, :1]) + phases * (goal - paths[:, -1:])
        paths = paths.clip(*query.bounds)
        paths[:, 0], paths[:, -1] = query.start, goal
        return paths
