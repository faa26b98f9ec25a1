"""The box that perception covers, and its voxels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import EXTENT_M, FIELD_NODES
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import MIN_VOXEL_M
from ttsdf_perception.mapping.kernels.voxels import nearest_voxels, voxel_centres


@dataclass(frozen=True)
class Workspace:
    """The mapped box, in the base frame. It must cover the arm's reach: all else is dropped.

    The default does for a Franka, and puts a table at z = 0 in the middle of a layer of voxels.
    """

    lower: tuple[float, ...] = (-1.2, -1.2, -0.59)
    upper: tuple[float, ...] = (1.2, 1.2, 1.51)
    voxel_m: float = 0.02

    def __post_init__(self) -> None:
        sides = np.subtract(self.upper, self.lower) if len(self.lower) == len(self.upper) else []
        if len(sides) != 3 or not all(0 < side < math.inf for side in sides):
            raise InputError(
                f"{self.lower} and {self.upper} are no lower and upper corner of a box"
            )
        if not MIN_VOXEL_M <= self.voxel_m <= 1:
            raise InputError(f"the voxel size must be 0.001 to 1 m, not {self.voxel_m}")
        with blamed_on(f"the workspace, in voxels of {self.voxel_m:g} m"):
            EXTENT_M.check(np.abs([self.lower, self.upper]).max())
            FIELD_NODES.check(math.prod(n + 1 for n in self.shape))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of voxels per axis. The box grows at its upper corner to a whole number."""
        pairs = zip(self.lower, self.upper, strict=True)
        return tuple(max(math.ceil((high - low) / self.voxel_m - 1e-6), 1) for low, high in pairs)

    @cached_property
    def box(self) -> Floats:
        """The lower and upper corner of the voxels."""
        return np.array([self.lower, self.lower + self.voxel_m * np.array(self.shape)], np.float64)

    def centres(self, voxels: NDArray[np.int64]) -> Floats:
        """The centres of voxels that are given by flat index."""
        flat = np.require(voxels, np.int64, ["C", "W"])
        return voxel_centres(flat, self.box[0], float(self.voxel_m), *self.shape[1:])

    def voxels_at(self, points: Floats) -> NDArray[np.int64]:
        """The flat index of the voxel nearest to each point."""
        rows = np.require(points, np.float64, ["C", "W"])
        return nearest_voxels(rows, self.box[0], float(self.voxel_m), self.shape)
