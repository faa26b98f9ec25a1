"""The robot's own model: which configurations put its wrist at a given point.

The wrist is the origin of the last joint. A goal pose of the flange, the hand or any tool fixes
it, so one model serves them all, in any scene. Refinement then supplies the orientation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_core.support.cache import cached, digest
from tt_core.support.loading_time import loading
from tt_core.support.versioned_files import read_arrays, write_arrays
from tt_core.train.kernels.sampling import PackedTrain, draw
from tt_robot import Constraints, Kinematics, Robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import sampling_box, uniform_in

_FORMAT = "tt_motion.packed_train"


@dataclass(frozen=True)
class _Recipe:
    """Training settings, whose repr is in the cache key. Raise `revision` if training changes."""

    revision: int = 2
    position_nodes: int = 20
    joint_nodes: int = 20
    width: float = 0.1
    """The width of the density, as a share of the workspace."""
    rank: int = 32
    sweeps: int = 6


class IkModel:
    """A `SeedModel` for any goal of one robot. It is trained on first use, and cached."""

    def __init__(self, robot: Robot) -> None:
        self._arms = [_ArmModel(robot, tip) for tip in robot.tip_links]
        self._box = sampling_box(robot.limits.reachable, np.zeros(len(robot.joint_names)))

    def load(self, *, shows_progress: bool = True) -> None:
        """Take each arm's train from the cache, or else train it. Only training needs torch."""
        for arm in self._arms:
            arm.load(shows_progress)

    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        """Return configurations near the goal, or None if it leaves each wrist's position open."""
        drawn = [(arm, arm.seeds(goal, kinematics, count, rng)) for arm in self._arms]
        if len(drawn) == 1 or all(own is None for _, own in drawn):
            return drawn[0][1]
        seeds = uniform_in(self._box, count, rng)
        for arm, own in drawn:
            if own is not None:
                seeds[:, arm.is_own] = own
        return seeds


class _ArmModel:
    """The train of one wrist, over the joints of its arm."""

    def __init__(self, robot: Robot, tip: str) -> None:
        self._robot, self._frame = robot, robot.kinematics().mount(tip)[0]
        self.is_own = robot.kinematics().moved_by(tip) | (not robot.further_tips)
        self._train: PackedTrain | None = None

    def load(self, shows_progress: bool = True) -> PackedTrain:
        if self._train is None:
            robot, recipe = self._robot, _Recipe()
            box = sampling_box(robot.limits.reachable, np.zeros(len(robot.joint_names)))
            with loading():
                self._train = cached(
                    f"models/ik-{digest(recipe, box, self._frame, robot.fingerprint)}.safetensors",
                    lambda: _train(robot, self._frame, box, self.is_own, recipe, shows_progress),
                    lambda path: PackedTrain(**read_arrays(path, _FORMAT, 1)[0]),
                    lambda train, path: write_arrays(path, _FORMAT, 1, train._asdict(), {}),
                )
        return self._train

    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        wrist = self._wrist_target(goal, kinematics)
        if wrist is None:
            return None
        train = self.load()
        wrist = wrist.clip(train.nodes[:3, 0], train.nodes[:3, _Recipe.position_nodes - 1])
        uniforms, shifts = rng.random((2, count, len(train.nodes) - 3))
        return draw(train, wrist[None], uniforms, shifts - 0.5, 1.0)

    def _wrist_target(self, goal: Constraints, kinematics: Kinematics) -> Floats | None:
        for position in goal.positions:
            frame, T_wrist_link = kinematics.mount(position.link)
            if frame != self._frame:
                continue
            target = position.region.pose[:3, 3]
            for orientation in goal.orientations:
                frame, T_wrist_oriented = kinematics.mount(orientation.link)
                if frame == self._frame and sorted(orientation.tolerance_rad)[1] < 1:
                    rotation = orientation.target[:3, :3] @ T_wrist_oriented[:3, :3].T
                    return target - rotation @ (T_wrist_link @ (*position.offset, 1))[:3]
            return target  # the wrist is within a hand's length, which refinement makes up
        return None


def _train(
    robot: Robot,
    frame: int,
    box: Floats,
    is_own: NDArray[np.bool_],
    recipe: _Recipe,
    shows_progress: bool,
) -> PackedTrain:
    from torch import Tensor, from_numpy

    from tt_core import CrossOptions, Grid
    from ttgo_planner.solvers.training_progress import train_with_progress

    kinematics = robot.kinematics()
    wrist = next(link for link in robot.link_names if kinematics.mount(link)[0] == frame)
    q = uniform_in(box, 20_000, np.random.default_rng(0))
    reached = kinematics.position(q, wrist)
    width_m = recipe.width * max(np.ptp(reached, axis=0).max(), 0.01)
    lower, upper = reached.min(0) - width_m / 4, reached.max(0) + width_m / 4
    axes = [*Grid.uniform(lower, upper, recipe.position_nodes)]
    axes += Grid.uniform(box[0, is_own], box[1, is_own], recipe.joint_nodes)

    def cost(points: Tensor) -> Tensor:
        rows = points.numpy()
        whole = np.zeros((len(rows), len(is_own)))
        whole[:, is_own] = rows[:, 3:]
        return from_numpy(np.square(kinematics.position(whole, wrist) - rows[:, :3]).sum(1))

    return train_with_progress(
        f"Training the IK model of {robot.name} (once)" if shows_progress else "",
        cost,
        Grid(axes),
        CrossOptions(recipe.rank, max_sweeps=recipe.sweeps, initial_rank=recipe.rank, rank_step=8),
        task_axes=3,
        temperature=width_m**2,
        warm_start=np.hstack([reached, q[:, is_own]])[: recipe.rank],
    ).sampler.packed
