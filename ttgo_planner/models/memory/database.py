"""Solved motions, each with its task and the descriptor of its scene."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_robot import DescriptorGrid, Robot

_FORMAT, _VERSION = "tt_motion.motion_database", 1
_ARRAYS = "tasks", "descriptors", "paths"


@dataclass(frozen=True)
class Origin:
    """The robot and the grid that a database or a memory was made for."""

    robot_name: str
    robot_fingerprint: str
    grid: DescriptorGrid

    @classmethod
    def read(cls, details: Any) -> Origin:
        """Build an origin from the details in a file's header."""
        grid = details["grid"] | {name: tuple(details["grid"][name]) for name in ("lower", "shape")}
        return cls(details["robot_name"], details["robot_fingerprint"], DescriptorGrid(**grid))

    def check_robot(self, robot: Robot) -> None:
        """Raise `InputError` for a robot with another name or other kinematics."""
        if self.robot_name != robot.name:
            raise InputError(f"the memory is for {self.robot_name}, not for {robot.name}")
        if self.robot_fingerprint != robot.fingerprint:
            raise InputError(f"the memory is for a {robot.name} with other kinematics")


@dataclass(frozen=True, eq=False)
class MotionDatabase:
    """Solved motions, with one row of each array per motion."""

    origin: Origin
    tasks: NDArray[np.float32]
    """Each row holds the start, and then the goal."""
    descriptors: NDArray[np.float32]
    paths: NDArray[np.float32]
    """Motions × points × coordinates."""

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            object.__setattr__(self, name, np.asarray(getattr(self, name), np.float32))
        shapes = [getattr(self, name).shape for name in _ARRAYS]
        if list(map(len, shapes)) != [2, 2, 3] or len({shape[0] for shape in shapes}) != 1:
            raise InputError(f"tasks, descriptors and paths of shapes {shapes} do not go together")
        if not all(np.isfinite(getattr(self, name)).all() for name in _ARRAYS):
            raise InputError("a database must hold finite numbers")

    def __len__(self) -> int:
        return len(self.tasks)

    def __getitem__(self, rows: slice) -> MotionDatabase:
        return replace(self, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    def save(self, path: Path | str) -> None:
        """Write a safetensors file."""
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        write_arrays(Path(path), _FORMAT, _VERSION, arrays, asdict(self.origin))

    @classmethod
    def load(cls, path: Path | str) -> MotionDatabase:
        """Read a file that `save` wrote."""
        arrays, details = read_arrays(Path(path), _FORMAT, _VERSION)
        try:
            return cls(Origin.read(details), *(arrays[name] for name in _ARRAYS))
        except MALFORMED as error:
            raise InputError(f"{path}: is a damaged database: {error}") from error
