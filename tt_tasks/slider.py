"""A flat object on a table, pushed slowly by a disc."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_tasks.kernels import slider as kernels


@dataclass(frozen=True)
class Slider:
    """A polygon about its centre of friction, with its edges moved outward by `rounding_m`.

    Pushing is quasi-static, with an ellipsoidal limit surface.
    A state is the pusher's x and y, then the object's x, y and yaw.
    """

    corners_m: Sequence[tuple[float, float]]
    gyration_m: float
    """The table's largest friction torque over its largest friction force."""
    rounding_m: float = 0.0
    pusher_radius_m: float = 0.02
    friction: float = 0.3
    """The friction coefficient between pusher and object."""

    def __post_init__(self) -> None:
        if not (self.corners_m and self.gyration_m > 0 and self.pusher_radius_m > 0):
            raise InputError("a slider needs a corner, and a positive gyration and pusher radius")

    @classmethod
    def square(cls, side_m: float) -> Slider:
        """A square whose weight is spread evenly."""
        h = side_m / 2
        return cls(((h, h), (-h, h), (-h, -h), (h, -h)), gyration_m=0.383 * side_m)

    @property
    def touching_radius_m(self) -> float:
        """The farthest that the pusher's centre can be from the object's while they touch."""
        return float(np.abs(self._polygon).max()) + self._reach_m

    def push(self, states: Tensor, moves_m: Tensor) -> Tensor:
        """The N states after the pusher has moved by N vectors."""
        if not math.isfinite(moves_m.sum()):
            raise InputError("the pusher's moves must be finite")
        shape = self._polygon, self._reach_m, self.gyration_m, self.friction
        return torch.from_numpy(kernels.push(*shape, _rows(states, 5), _rows(moves_m, 2)))

    def gap_m(self, states: Tensor) -> Tensor:
        """The gap between pusher and object, for any batch of states."""
        gaps = kernels.gaps(self._polygon, self._reach_m, _rows(states, 5))
        return torch.from_numpy(gaps).reshape(states.shape[:-1])

    @property
    def _reach_m(self) -> float:
        return self.rounding_m + self.pusher_radius_m

    @cached_property
    def _polygon(self) -> kernels.Polygon:
        return np.array([complex(*corner) for corner in self.corners_m])


def wrapped(angles_rad: Tensor) -> Tensor:
    """The angles wrapped into −π to π."""
    return (angles_rad + math.pi) % math.tau - math.pi


def _rows(values: Tensor, width: int) -> Floats:
    return np.ascontiguousarray(values.numpy(), np.float64).reshape(-1, width)
