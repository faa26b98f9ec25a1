"""A model of a cell that is fitted to the planner's own solutions."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tt_core import InputError
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_core.train.markov_fit import fit_markov_train
from tt_core.train.markov_train import MarkovTrain
from tt_robot import Constraints, Kinematics, Robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner.models.cell_model import FITTED_FORMAT, KINDS, CellModel
from ttgo_planner.models.examples import WAVES, orientation_freedom
from ttgo_planner.models.tool import FEATURES, Tool
from ttgo_planner.query.query import MotionQuery

DEFAULT_RANK = 192
_VERSION = 1
_EXAMPLES_PER_STATE = 6  # at least
_PATH_SPREAD, _SEED_SPREAD = 1.0, 0.1
_LEAST_DRAWS = 32


class _Axes(NamedTuple):
    """The smoothing of some axes, and the difference along them that counts as large."""

    width: float
    scale: float


_START, _FREEDOM = _Axes(0.25, 1.5), _Axes(0.05, 0.15)
_POSITION, _DIRECTION = _Axes(0.025, 0.1), _Axes(0.15, 0.7)
_END, _WAVE = _Axes(0.01, 0.5), _Axes(0.005, 0.5)
_SCALES = np.repeat([_POSITION.scale, _DIRECTION.scale], [3, FEATURES - 3])


class FittedModel(CellModel):
    """A non-negative train over a start, a goal, and the solutions that lead from one to the other.

    Its axes are the start; the goal's freedom, and the tool's features there; then for each joint
    its value at the goal and its waves. An `ik` model has no start and no waves.
    """

    def __init__(
        self, kind: str, robot_name: str, fingerprint: str, dof: int, tool: Tool, train: MarkovTrain
    ) -> None:
        super().__init__(kind, robot_name, fingerprint, dof)
        self.tool, self.train, self.has_terms = tool, train, bool(KINDS[kind][1])
        self._per_joint, self._freedom = 1 + WAVES * self.has_terms, dof * self.has_terms
        self._first = self._freedom + 1 + FEATURES
        if len(train.lower) != self._first + dof * self._per_joint:
            raise InputError(f"a train of {len(train.lower)} axes is no {kind} model")
        self._features = slice(self._freedom + 1, self._first)

    @classmethod
    def fit(
        cls,
        robot: Robot,
        tool: Tool,
        examples: np.ndarray,
        kind: str = "reach",
        *,
        max_rank: int = DEFAULT_RANK,
        iterations: int = 6,
        seed: int = 0,
    ) -> FittedModel:
        """Fit records of `example_type`."""
        terms, has_paths = examples["terms"].astype(np.float64), bool(KINDS[kind][1])
        features, dof = tool.features(robot.kinematics(), terms[:, 1]), terms.shape[2]
        parts = [(terms[:, 0], _START)] * has_paths + [(examples["freedom"][:, None], _FREEDOM)]
        parts += [(features[:, :3], _POSITION), (features[:, 3:], _DIRECTION)]
        for j in range(dof):
            parts += [(terms[:, 1:2, j], _END)] + [(terms[:, 2:, j], _WAVE)] * has_paths
        widths, scales = np.concatenate([[axes] * part.shape[1] for part, axes in parts]).T
        rank = min(max_rank, -(-len(examples) // _EXAMPLES_PER_STATE))
        table, rng = np.hstack([part for part, _ in parts]), np.random.default_rng(seed)
        train = fit_markov_train(table, widths, scales, rank, iterations, rng)
        return cls(kind, robot.name, robot.fingerprint, dof, tool, train)

    @classmethod
    def read(cls, path: Path) -> FittedModel:
        """Read a file of this format."""
        arrays, details = read_arrays(path, FITTED_FORMAT, _VERSION)
        try:
            origin = details["kind"], details["robot_name"], details["robot_fingerprint"]
            x, y, z = map(float, details["offset"])
            return cls(
                *origin, details["dof"], Tool(details["link"], (x, y, z)), MarkovTrain(arrays)
            )
        except MALFORMED as error:
            raise InputError(f"{path}: is a damaged model: {error}") from error

    def save(self, path: Path | str) -> None:  # noqa: D102
        names = "kind", "robot_name", "robot_fingerprint", "dof"
        details = {name: getattr(self, name) for name in names} | vars(self.tool)
        write_arrays(Path(path), FITTED_FORMAT, _VERSION, self.train.arrays, details)

    @property
    def rank(self) -> int:  # noqa: D102
        return self.train.rank

    def check_robot(self, robot: Robot) -> None:  # noqa: D102
        super().check_robot(robot)
        if self.tool.link not in robot.link_names:
            raise InputError(f"the {self.kind} model is for {self.tool.link}, which is no link")

    def seeds(  # noqa: D102
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        if (given := self._given(goal, kinematics)) is None:
            return None
        if (drawn := self._draw(given, max(_LEAST_DRAWS, 2 * count), _SEED_SPREAD, rng)) is None:
            return None
        # As in TTGO, the samples that come nearest are the ones to refine.
        misses = (self.tool.features(kinematics, drawn[:, 0]) - given[self._features]) / _SCALES
        return drawn[np.nansum(np.square(misses), 1).argsort()[:count], 0]

    def terms(  # noqa: D102
        self, query: MotionQuery, goal: Constraints | Floats, count: int
    ) -> Floats | None:
        if not self.has_terms or (given := self._given(goal, query.checker.kinematics)) is None:
            return None
        given[: self.dof] = query.start
        if (drawn := self._draw(given, count, _PATH_SPREAD, query.rng)) is None:
            return None
        terms = np.empty((count, 2 + WAVES, self.dof))
        terms[:, 0], terms[:, 1:] = query.start, drawn
        return terms

    def _given(self, goal: Constraints | Floats, kinematics: Kinematics) -> Floats | None:
        """What a goal says of each axis, or None if it puts the tool where no example has it."""
        given = np.full(len(self.train.lower), np.nan)
        if not isinstance(goal, Constraints):
            given[self._first :: self._per_joint] = goal
            given[self._features] = self.tool.features(kinematics, goal)
        elif (wanted := self.tool.wanted(goal, kinematics)) is not None:
            given[self._freedom], given[self._features] = orientation_freedom(goal), wanted
        else:
            return None
        is_outside = (given < self.train.lower) | (given > self.train.upper)
        return None if is_outside[self._features][:3].any() else given

    def _draw(
        self, given: Floats, count: int, spread: float, rng: np.random.Generator
    ) -> Floats | None:
        drawn, log_density = self.train.sample(given, self._first, count, spread, rng)
        if log_density < 0:  # what is given is no likelier than under a uniform density
            return None
        return drawn.reshape(count, self.dof, self._per_joint).swapaxes(1, 2)
