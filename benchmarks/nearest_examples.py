"""The baseline for a fitted model: it looks up the most similar of the same examples."""

from pathlib import Path

import numpy as np

from tt_robot import Constraints, Kinematics, Robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner import CellModel
from ttgo_planner.models.examples import orientation_freedom
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import MotionQuery


class NearestExamples(CellModel):
    """Similarity is measured in the scales that the model's first clusters have."""

    has_terms = True

    def __init__(self, robot: Robot, tool: Tool, examples: np.ndarray) -> None:
        super().__init__("reach", robot.name, robot.fingerprint, len(robot.joint_names))
        self._tool, self._terms = tool, examples["terms"].astype(np.float64)
        features = tool.features(robot.kinematics(), self._terms[:, 1])
        self._scales = np.array([1.5] * self.dof + [0.15] + [0.1] * 3 + [0.7] * 6)
        keys = np.column_stack([self._terms[:, 0], examples["freedom"], features]) / self._scales
        self._keys = np.vstack([keys.T, np.square(keys).T]).astype(np.float32)
        self._last: tuple[MotionQuery | None, int] = None, 0

    @property
    def rank(self) -> int:  # noqa: D102
        return len(self._terms)

    def save(self, path: Path | str) -> None:  # noqa: D102
        raise NotImplementedError("the baseline is never stored")

    def seeds(  # noqa: D102
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        return self._nearest(np.full(self.dof, np.nan), goal, kinematics, 0, count)[:, 1].copy()

    def terms(  # noqa: D102
        self, query: MotionQuery, goal: Constraints | Floats, count: int
    ) -> Floats | None:
        assert isinstance(goal, Constraints)
        first = self._last[1] if self._last[0] is query else 0  # a second call gets the next ones
        self._last = query, first + count
        terms = self._nearest(query.start, goal, query.checker.kinematics, first, count)
        terms[:, 0] = query.start
        return terms if len(terms) else None

    def _nearest(
        self, start: Floats, goal: Constraints, kinematics: Kinematics, first: int, count: int
    ) -> Floats:
        wanted = self._tool.wanted(goal, kinematics)
        assert wanted is not None
        key = np.array([*start, orientation_freedom(goal), *wanted]) / self._scales
        weights = np.concatenate([-2 * np.nan_to_num(key), ~np.isnan(key)], dtype=np.float32)
        gaps, end = weights @ self._keys, min(first + count, len(self._terms))
        nearest = np.argpartition(gaps, end - 1)[:end]
        return self._terms[nearest[gaps[nearest].argsort()][first:]]
