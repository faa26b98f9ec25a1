"""The rectangular domain that a tensor train is defined on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core.support.errors import InputError

if TYPE_CHECKING:
    from torch import Tensor

_ROUNDING = 1e-6  # of an axis's span: how far a value may miss it, so that float32 points pass


@dataclass(frozen=True, eq=False)
class Axis:
    """One variable's nodes. A continuous axis interpolates between them; a discrete one cannot."""

    nodes: NDArray[np.float64]
    discrete: bool = False

    def __post_init__(self) -> None:
        nodes = np.array(self.nodes, dtype=np.float64)
        object.__setattr__(self, "nodes", nodes)
        if nodes.ndim != 1 or not nodes.size or not np.isfinite(nodes).all():
            raise InputError(f"an axis needs a flat list of finite nodes, not {nodes}")
        if not (nodes[1:] > nodes[:-1]).all():
            raise InputError(f"an axis's nodes must increase, and {nodes} do not")

    @classmethod
    def uniform(cls, lower: float, upper: float, size: int) -> Axis:
        """A continuous axis of evenly spaced nodes, both ends included."""
        if size < 1:
            raise InputError(f"an axis needs at least one node, not {size}")
        return cls(lower + np.arange(size) * ((upper - lower) / max(size - 1, 1)))

    @classmethod
    def choices(cls, count: int) -> Axis:
        """A discrete axis with the values 0 to `count - 1`."""
        return cls(np.arange(count, dtype=np.float64), discrete=True)

    def __len__(self) -> int:
        return len(self.nodes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Axis):
            return NotImplemented
        return self.discrete == other.discrete and np.array_equal(self.nodes, other.nodes)

    def __hash__(self) -> int:
        return hash((self.discrete, len(self)))

    def locate(self, values: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """For each value, the node at or below it and the fraction of the way to the next."""
        values, low, high = np.asarray(values, np.float64), self.nodes[0], self.nodes[-1]
        slack = _ROUNDING * max(high - low, abs(low), abs(high))
        inside = (values >= low - slack) & (values <= high + slack)
        if not inside.all():
            raise InputError(f"{values[~inside][0]:g} lies outside the axis [{low:g}, {high:g}]")
        position = np.interp(values, self.nodes, np.arange(len(self)))
        if self.discrete:
            position = position.round()
            missed = np.abs(self.nodes[position.astype(np.int64)] - values) > slack
            if missed.any():
                raise InputError(f"{values[missed][0]:g} is none of the choices {self.nodes}")
        below = position.astype(np.int64)
        return below, position - below

    def refined(self, factor: int) -> Axis:
        """Each interval cut into `factor` parts; a discrete axis stays as it is."""
        if factor < 1:
            raise InputError(f"the refinement factor must be at least 1, not {factor}")
        if self.discrete:
            return self
        positions = np.arange((len(self) - 1) * factor + 1) / factor
        return Axis(np.interp(positions, np.arange(len(self)), self.nodes))


class Grid:
    """The product of several axes."""

    def __init__(self, axes: Iterable[Axis]) -> None:
        self.axes = tuple(axes)
        if not self.axes:
            raise InputError("a grid needs at least one axis")
        self.shape = tuple(len(axis) for axis in self.axes)

    @classmethod
    def uniform(cls, lower: ArrayLike, upper: ArrayLike, size: ArrayLike) -> Grid:
        """Continuous axes from per-axis bounds and node counts; scalars apply to every axis."""
        columns = np.broadcast_arrays(np.atleast_1d(lower), upper, size)
        return cls(map(Axis.uniform, *(column.tolist() for column in columns)))

    def __len__(self) -> int:
        return len(self.axes)

    def __iter__(self) -> Iterator[Axis]:
        return iter(self.axes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self.axes == other.axes

    def __hash__(self) -> int:
        return hash(self.axes)

    def __repr__(self) -> str:
        return f"Grid(shape={self.shape})"

    @property
    def lower(self) -> NDArray[np.float64]:
        """The first node of each axis."""
        return np.array([axis.nodes[0] for axis in self.axes])

    @property
    def upper(self) -> NDArray[np.float64]:
        """The last node of each axis."""
        return np.array([axis.nodes[-1] for axis in self.axes])

    @property
    def discrete(self) -> NDArray[np.bool_]:
        """Which axes are discrete."""
        return np.array([axis.discrete for axis in self.axes])

    def points(self, indices: Tensor) -> Tensor:
        """The coordinates of N×d node indices."""
        import torch  # the caller has loaded it; all else here works without

        return torch.from_numpy(self.coordinates(indices.cpu().numpy())).to(indices.device)

    def coordinates(self, indices: NDArray[np.int64], first_axis: int = 0) -> NDArray[np.float64]:
        """`points` for arrays, whose columns may cover only the axes from `first_axis` on."""
        return self.node_table[np.arange(first_axis, first_axis + indices.shape[-1]), indices]

    def check_leading(self, values: NDArray[np.float64]) -> None:
        """Refuse N×m values that the first m axes cannot take."""
        for axis, column in zip(self.axes, values.T, strict=False):
            low, high = axis.nodes[0], axis.nodes[-1]
            if axis.discrete or np.count_nonzero((low <= column) & (column <= high)) < len(column):
                axis.locate(column)

    def random_nodes(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """The coordinates of uniformly drawn nodes."""
        return self.coordinates((rng.random((count, len(self))) * self.shape).astype(np.int64))

    @cached_property
    def node_table(self) -> NDArray[np.float64]:
        """One row of nodes per axis, padded with NaN."""
        table = np.full((len(self), max(self.shape)), np.nan)
        for row, axis in zip(table, self.axes, strict=True):
            row[: len(axis)] = axis.nodes
        return table
