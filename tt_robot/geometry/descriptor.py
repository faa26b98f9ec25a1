"""The grid of a scene's descriptor. Descriptors of different grids cannot be compared."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import FIELD_NODES
from tt_robot.geometry.distance_field import DistanceField

_SAME_M = 1e-4


@dataclass(frozen=True)
class DescriptorGrid:
    """A box of cubic voxels in the base frame, and how its distances are compressed."""

    lower: tuple[float, ...]
    shape: tuple[int, ...]
    """Voxels per axis."""
    voxel_m: float
    max_distance_m: float
    rank: int

    def __post_init__(self) -> None:
        counts, lengths = (*self.shape, self.rank), (self.voxel_m, self.max_distance_m)
        if not (
            len(self.lower) == len(self.shape) == 3
            and all(isinstance(count, Integral) and count > 0 for count in counts)
            and np.isfinite([*self.lower, *lengths]).all()
            and min(lengths) > 0
        ):
            raise InputError("a descriptor's grid needs three axes, and positive, finite sizes")
        FIELD_NODES.check(math.prod(size + 1 for size in self.shape))

    def __str__(self) -> str:
        corner = ", ".join(f"{value:.4g}" for value in self.lower)
        return f"{'×'.join(map(str, self.shape))} voxels of {self.voxel_m:g} m from ({corner})"

    @property
    def length(self) -> int:
        """The number of values in a descriptor on this grid."""
        x, y, z = (size + 1 for size in self.shape)
        return self.rank * (x + self.rank * y + z)

    def check(self, field: DistanceField) -> None:
        """Refuse a field that perception made on another grid."""
        lower = field.node_positions(np.zeros((1, 3), np.int64))[0]
        shape = tuple(size - 1 for size in field.train.shape)
        gaps_m = [*lower - self.lower, field.voxel_m - self.voxel_m]
        if shape != self.shape or np.abs(gaps_m).max() > _SAME_M:
            other = DescriptorGrid(
                tuple(lower), shape, field.voxel_m, self.max_distance_m, self.rank
            )
            raise InputError(f"the memory is for {self}, and perception has {other}")
