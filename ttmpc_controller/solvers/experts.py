"""Which actions are feasible in which states, as a tensor train."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tt_core import CrossOptions, Grid, InputError, TensorTrain, tt_cross, tt_svd

Feasibility = Callable[[Tensor, Tensor], Tensor]
"""From N states and N actions to N truth values, or degrees from 0 to 1."""
_MAX_DENSE_NODES = 10**8
_CHUNK = 2**18
_EXACT = 1e-9  # rounding to this tolerance drops only the ranks that a combination repeats


@dataclass(frozen=True, eq=False)
class FeasibilityExpert:
    """About 1 where an action is feasible and 0 where not. The state's axes come first.

    `a & b` is feasible where both are, `a | b` where either is, and `~a` where `a` is not.
    """

    train: TensorTrain
    state_size: int

    def __post_init__(self) -> None:
        if not 0 <= self.state_size < len(self.train.grid):
            raise InputError(f"a state of {self.state_size} leaves no action in {self.train.grid}")

    @classmethod
    def from_svd(
        cls,
        feasible: Feasibility,
        states: Grid,
        actions: Grid,
        *,
        max_rank: int | None = None,
        tolerance: float = 1e-3,
    ) -> FeasibilityExpert:
        """Build an expert from every node of the grids, within a relative Frobenius `tolerance`."""
        grid = Grid([*states, *actions])
        if (count := int(np.prod(grid.shape, dtype=object))) > _MAX_DENSE_NODES:
            raise InputError(f"{count:.1e} nodes are too many for TT-SVD; use from_cross")
        function, dense = _of_points(feasible, len(states)), torch.empty(count, dtype=torch.float64)
        for first in range(0, count, _CHUNK):
            nodes = np.unravel_index(np.arange(first, min(first + _CHUNK, count)), grid.shape)
            points = grid.coordinates(np.column_stack(nodes))
            dense[first : first + _CHUNK] = function(torch.from_numpy(points))
        train = tt_svd(dense.reshape(grid.shape), grid, max_rank=max_rank, tolerance=tolerance)
        return cls(train, len(states))

    @classmethod
    def from_cross(
        cls,
        feasible: Feasibility,
        states: Grid,
        actions: Grid,
        options: CrossOptions | None = None,
        *,
        warm_start: FeasibilityExpert | None = None,
        rng: np.random.Generator | int = 0,
    ) -> FeasibilityExpert:
        """Build an expert by TT-cross. To rebuild one after a change, give it as `warm_start`."""
        result = tt_cross(
            _of_points(feasible, len(states)),
            Grid([*states, *actions]),
            options or CrossOptions(tolerance=1e-2),
            warm_start=warm_start.train if warm_start else None,
            rng=rng,
        )
        return cls(result.train, len(states))

    @property
    def states(self) -> Grid:
        """The grid of the states."""
        return Grid(self.train.grid.axes[: self.state_size])

    @property
    def actions(self) -> Grid:
        """The grid of the actions."""
        return Grid(self.train.grid.axes[self.state_size :])

    def __call__(self, states: Tensor, actions: Tensor) -> Tensor:
        """The interpolated feasibility of N states and actions."""
        return self.train(torch.cat([states, actions], 1))

    def refined(self, action_factor: int, state_factor: int = 1) -> FeasibilityExpert:
        """Return an expert with that many times the intervals. It only interpolates the cores."""
        axes = (
            axis.refined(state_factor if k < self.state_size else action_factor)
            for k, axis in enumerate(self.train.grid)
        )
        return FeasibilityExpert(self.train.resample(Grid(axes)), self.state_size)

    def __and__(self, other: FeasibilityExpert) -> FeasibilityExpert:
        if self.state_size != other.state_size:
            raise InputError(
                f"the experts' states have {self.state_size} and {other.state_size} axes"
            )
        return self._like(self.train * other.train)

    def __or__(self, other: FeasibilityExpert) -> FeasibilityExpert:
        return self._like(self.train + other.train - (self & other).train)

    def __invert__(self) -> FeasibilityExpert:
        cores = (core.new_ones(1, core.shape[1], 1) for core in self.train.cores)
        return self._like(TensorTrain(cores, self.train.grid) - self.train)

    def _like(self, train: TensorTrain) -> FeasibilityExpert:
        return FeasibilityExpert(train.round(tolerance=_EXACT), self.state_size)


def _of_points(feasible: Feasibility, state_size: int) -> Callable[[Tensor], Tensor]:
    return lambda points: feasible(points[:, :state_size], points[:, state_size:]).double()
