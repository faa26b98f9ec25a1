"""A model of one robot in one cell. Its proposals are checked against the live scene."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.versioned_files import stored_format
from tt_robot import Constraints, Kinematics, Robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery

HOME = -1
KINDS: dict[str, tuple[int, list[tuple[int, int]]]] = {
    "ik": (1, []),
    "reach": (1, [(HOME, 0)]),
    "pick-place": (2, [(HOME, 0), (0, 1), (1, HOME)]),
}
"""The number of targets, and the legs between them."""
FITTED_FORMAT = "tt_motion.fitted_model"


class CellModel(ABC):
    """A trained model of a cell for a `Planner`. It comes from `train_cell_model` or `load`."""

    has_terms = False
    """Whether it proposes paths together with their ends, by `terms`."""

    def __init__(self, kind: str, robot_name: str, robot_fingerprint: str, dof: int) -> None:
        self.kind, self.robot_name = kind, robot_name
        self.robot_fingerprint, self.dof = robot_fingerprint, dof

    @classmethod
    def load(cls, path: Path | str) -> CellModel:
        """Read a file that `save` wrote."""
        if stored_format(Path(path)) == FITTED_FORMAT:
            from ttgo_planner.models.fitted_model import FittedModel

            return FittedModel.read(Path(path))
        from ttgo_planner.models.crossed_model import CrossedModel  # which needs torch

        return CrossedModel.read(Path(path))

    @abstractmethod
    def save(self, path: Path | str) -> None:
        """Write a safetensors file."""

    @property
    @abstractmethod
    def rank(self) -> int:
        """The largest rank of its train."""

    @abstractmethod
    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        """Return configurations near a goal, or None if that lies outside the model's domain."""

    def paths(self, query: MotionQuery, goal: Floats, count: int) -> Floats | None:
        """Return control points of paths to a configuration, for the stage `ttgo`, or None."""
        return None

    def terms(self, query: MotionQuery, goal: Constraints | Floats, count: int) -> Floats | None:
        """Return the terms of `wave_paths` to a goal, to try before any stage, or None."""
        return None

    def check_robot(self, robot: Robot) -> None:
        """Refuse a robot other than the one it was trained for."""
        if self.robot_name != robot.name:
            raise InputError(
                f"the {self.kind} model is for {self.robot_name}, not for {robot.name}"
            )
        if self.robot_fingerprint != robot.fingerprint or self.dof != len(robot.joint_names):
            raise InputError(f"the {self.kind} model is for a {robot.name} with other kinematics")
