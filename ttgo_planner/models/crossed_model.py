"""The TTGO paper's model of a cell, which is trained by TT-cross of a cost."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tt_core import InputError, Sampler, TensorTrain
from tt_core.support.versioned_files import MALFORMED, check_format
from tt_core.train.tensor_train import on_host
from tt_robot import Constraints, Kinematics
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import checked_pose, inverse, transform_points
from ttgo_planner.models.cell_model import HOME, KINDS, CellModel
from ttgo_planner.models.motion_primitives import BUMPS, primitive_paths
from ttgo_planner.query.query import MotionQuery

_FORMAT, _VERSION = "tt_motion.cell_model", 1
_NEAR_HOME_RAD = 0.5
_NEAR_REGION_M = 0.15  # a leg may end an approach's length short of its target
_SEED_ALPHA, _PATH_ALPHA = 0.5, 0.8


@dataclass(frozen=True)
class CellTask:
    """What a model was trained for, and where each variable lies among its axes.

    Per target come its position in its region's frame and its configuration; the weights of a
    leg follow the first target that it touches.
    """

    kind: str
    robot_name: str
    robot_fingerprint: str
    link: str
    offset: list[float]
    T_base_regions: list[list[list[float]]]
    home: list[float]

    def __post_init__(self) -> None:
        if self.kind not in KINDS or len(self.T_base_regions) != KINDS[self.kind][0]:
            raise InputError(f"{self.kind!r} with {len(self.T_base_regions)} regions is no task")
        for pose in self.T_base_regions:
            checked_pose(pose, "a region's pose")
        if len(self.offset) != 3 or not np.isfinite([*self.offset, *self.home]).all():
            raise InputError("the offset must be three finite numbers, and the start finite")

    @cached_property
    def axes(self) -> dict[tuple[str, int], range]:
        """The axes of each ("position", target), ("joints", target) and ("weights", leg)."""
        targets, legs = KINDS[self.kind]
        sizes: dict[tuple[str, int], int] = {}
        for target in range(targets):
            sizes |= {("position", target): 3, ("joints", target): len(self.home)}
            touching = (k for k, leg in enumerate(legs) if target in leg)
            sizes |= {("weights", k): BUMPS * len(self.home) for k in touching}
        ends = np.cumsum(list(sizes.values())).tolist()
        return {key: range(end - sizes[key], end) for key, end in zip(sizes, ends, strict=True)}

    def tool_in_region(self, kinematics: Kinematics, q: Floats, target: int) -> Floats:
        """Return the tool point of configurations, in the frame of a target's region."""
        tool = (kinematics.pose(q, self.link) @ (*self.offset, 1))[..., :3]
        return self.in_region(tool, target)

    def in_region(self, points: Floats, target: int) -> Floats:
        """Transform points from the base frame to the frame of a target's region."""
        return transform_points(inverse(np.array(self.T_base_regions[target])), points)


class CrossedModel(CellModel):
    """A train of exp(−cost) over targets, configurations and motion primitives."""

    def __init__(self, task: CellTask, density: TensorTrain) -> None:
        if len(density.grid) != sum(map(len, task.axes.values())):
            raise InputError(f"a train of {len(density.grid)} axes is no {task.kind} model")
        super().__init__(task.kind, task.robot_name, task.robot_fingerprint, len(task.home))
        self.task, self.density = task, density
        self._targets = [
            Sampler(density.marginal([*task.axes["position", k], *task.axes["joints", k]]))
            for k in range(KINDS[task.kind][0])
        ]

    def save(self, path: Path | str) -> None:
        """Write a safetensors file."""
        self.density.save(path, {"format": _FORMAT, "version": _VERSION, "task": asdict(self.task)})

    @classmethod
    def read(cls, path: Path) -> CrossedModel:
        """Read a file of this format."""
        density, metadata = TensorTrain.load_with_metadata(path)
        check_format(path, metadata, _FORMAT, _VERSION)
        try:
            return cls(CellTask(**metadata["task"]), density)
        except MALFORMED as error:
            raise InputError(f"{path}: is a damaged model: {error}") from error

    @property
    def rank(self) -> int:  # noqa: D102
        return max(self.density.ranks)

    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        """Return seeds if the goal puts the model's tool point inside one of its regions."""
        for position in goal.positions:
            if position.link != self.task.link or not np.allclose(
                position.offset, self.task.offset
            ):
                continue
            for target, sampler in enumerate(self._targets):
                point = self.task.in_region(position.region.pose[:3, 3], target)
                if (inside := self._clipped(point, ("position", target), 1e-6)) is not None:
                    return on_host(
                        sampler.sample(count, alpha=_SEED_ALPHA, given=inside, jitter=True, rng=rng)
                    )
        return None

    def paths(self, query: MotionQuery, goal: Floats, count: int) -> Floats | None:
        """Return paths from the query's start to `goal`, if those match the ends of a leg."""
        for k, (source, target) in enumerate(KINDS[self.task.kind][1]):
            first, last = (
                self._values_at(query, query.start, source),
                self._values_at(query, goal, target),
            )
            if first is None or last is None:
                continue
            given = first | last
            kept = sorted([*given, *self.task.axes["weights", k]])
            weights = self.density.marginal(kept).condition(
                {kept.index(a): v for a, v in given.items()}
            )
            drawn = Sampler(weights).sample(count, alpha=_PATH_ALPHA, jitter=True, rng=query.rng)
            return primitive_paths(query.start, goal, on_host(drawn), query.bounds)
        return None

    def _values_at(self, query: MotionQuery, q: Floats, target: int) -> dict[int, float] | None:
        """Return the axis values that a leg's end fixes, or None if `q` is not at that end."""
        if target == HOME:
            return {} if np.abs(q - self.task.home).max() <= _NEAR_HOME_RAD else None
        point = self.task.tool_in_region(query.checker.kinematics, q, target)
        position = self._clipped(point, ("position", target), _NEAR_REGION_M)
        joints = self._clipped(q, ("joints", target), _NEAR_HOME_RAD)
        if position is None or joints is None:
            return None
        axes = [*self.task.axes["position", target], *self.task.axes["joints", target]]
        return dict(zip(axes, [*position, *joints], strict=True))

    def _clipped(self, values: Floats, part: tuple[str, int], slack: float) -> Floats | None:
        axes, grid = self.task.axes[part], self.density.grid
        inside = np.clip(values, grid.lower[axes], grid.upper[axes])
        return inside if np.abs(inside - values).max() <= slack else None
