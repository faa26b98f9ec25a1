"""A trained memory of motion. Its paths are proposals, which the caller must check.

It differs from the TT-SDF paper's in three ways. The part of a path that is linear in the start and
the goal is fitted first, and PCA encodes the rest. The networks train on inputs with added noise.
The mixture's modes share their deviations, and are sampled twice as widely as they were learnt.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_robot import Robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner.models.memory.coding import Coding
from ttgo_planner.models.memory.database import MotionDatabase, Origin
from ttgo_planner.models.memory.predictors import PREDICTORS, Predictor

_FORMAT, _VERSION = "tt_motion.motion_memory", 1
LEAST_MOTIONS = 10
_MAX_DEVIATIONS, _TASK_SLACK_RAD = 4.0, 0.1


@dataclass(frozen=True, eq=False)
class MotionMemory:
    """A predictor of paths from a task and a scene descriptor. It comes from `train` or `load`."""

    origin: Origin
    kind: str
    examples: int
    _coding: Coding
    _predictor: Predictor

    @classmethod
    def train(cls, database: MotionDatabase, kind: str = "mdn", seed: int = 0) -> MotionMemory:
        """Train a memory of `kind` `knn`, `mlp`, `mdn` (mixture density) or `tt`."""
        check_kind(kind)
        if len(database) < LEAST_MOTIONS:
            raise InputError(f"need at least {LEAST_MOTIONS} motions, not {len(database)}")
        coding, codes = Coding.fit(database, PREDICTORS[kind].descriptor_components)
        features = coding.features(*map(torch.from_numpy, (database.tasks, database.descriptors)))
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            predictor = PREDICTORS[kind](features.shape[1], codes.shape[1], len(database))
            predictor.fit(features, codes)
        return cls(database.origin, kind, len(database), coding, predictor.requires_grad_(False))

    def predict(
        self,
        tasks: ArrayLike,
        descriptors: ArrayLike,
        count: int = 10,
        rng: np.random.Generator | int = 0,
    ) -> Floats:
        """Predict up to `count` paths for each task and descriptor. An `mlp` gives only one."""
        coding = self._coding
        asked, scenes = (
            torch.tensor(np.asarray(rows, np.float32)) for rows in (tasks, descriptors)
        )
        for name, rows, mean in (
            ("task", asked, coding.task_mean),
            ("descriptor", scenes, coding.descriptor_mean),
        ):
            if rows.shape != (len(asked), len(mean)) or not rows.isfinite().all():
                shape = tuple(rows.shape)
                raise InputError(
                    f"each {name} must be {len(mean)} finite numbers; got shape {shape}"
                )
        if count < 1:
            raise InputError(f"at least one path must be asked for, not {count}")
        features = coding.features(asked, scenes)
        codes = self._predictor.propose(features, count, np.random.default_rng(rng))
        return coding.paths(asked, codes).double().numpy()

    def check_robot(self, robot: Robot) -> None:
        """Raise `InputError` for a robot that the memory was not trained for."""
        self.origin.check_robot(robot)
        joints, coding = len(robot.joint_names), self._coding
        if (coding.task_mean.shape, coding.path_mean.shape[1:]) != ((2 * joints,), (joints,)):
            raise InputError(f"the memory does not hold motions of {joints} joints")

    def is_in_distribution(self, task: Floats) -> bool:
        """Whether a task lies near those that it was trained on."""
        apart = np.abs(task - self._coding.task_mean.numpy()) - _TASK_SLACK_RAD
        return bool((apart <= _MAX_DEVIATIONS * self._coding.task_spread.numpy()).all())

    def save(self, path: Path | str) -> None:
        """Write a safetensors file."""
        weights = {f"predictor.{name}": one for name, one in self._predictor.weights().items()}
        arrays = {name: one.numpy() for name, one in (self._coding._asdict() | weights).items()}
        details = asdict(self.origin) | {"kind": self.kind, "examples": self.examples}
        write_arrays(Path(path), _FORMAT, _VERSION, arrays, details)

    @classmethod
    def load(cls, path: Path | str) -> MotionMemory:
        """Read a file that `save` wrote."""
        arrays, details = read_arrays(Path(path), _FORMAT, _VERSION)
        try:
            tensors = {name: torch.from_numpy(array).float() for name, array in arrays.items()}
            if not all(tensor.isfinite().all() for tensor in tensors.values()):
                raise InputError("it holds something other than finite numbers")
            coding = Coding(*(tensors.pop(name) for name in Coding._fields))
            kind, examples = details["kind"], details["examples"]
            features = len(coding.task_mean) + coding.descriptor_basis.shape[1]
            with torch.device("meta"):  # nothing is allocated before the sizes are checked
                predictor = PREDICTORS[kind](features, len(coding.path_basis), examples)
            weights = {name.removeprefix("predictor."): one for name, one in tensors.items()}
            predictor.assign(weights)
            memory = cls(
                Origin.read(details), kind, examples, coding, predictor.requires_grad_(False)
            )
            memory.predict(coding.task_mean[None], coding.descriptor_mean[None])
        except MALFORMED as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{path}: is a damaged memory: {cause}") from error
        return memory


def check_kind(kind: str) -> None:
    """Refuse an unknown predictor."""
    if kind not in PREDICTORS:
        raise InputError(f"the predictor must be one of {', '.join(PREDICTORS)}, not {kind!r}")
