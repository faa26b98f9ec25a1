"""TT-cross: the tensor train of a function, from a few of its values.

Each sweep visits the axes in turn, and the next runs the other way. At axis k it evaluates the
fibres (row points) × (all nodes of k) × (column points), keeps the leading singular vectors, and
lets maxvol choose the next row points. A few new column points per bond let the ranks grow.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tt_core.jobs.checkpoint import Checkpoint
from tt_core.support.errors import InputError
from tt_core.support.input_limits import RANK
from tt_core.train import linalg
from tt_core.train.cross_points import Points, fibre_points, widened_columns
from tt_core.train.grid import Grid
from tt_core.train.maxvol import maxvol
from tt_core.train.parallel_function import BatchFunction, parallel_function
from tt_core.train.tensor_train import TensorTrain, on_host

_MAX_PROBE_ROUNDS = 200
_AMPLIFICATION = 10  # interpolation magnifies what a bond drops, and sweeps would never agree


@dataclass(frozen=True)
class CrossOptions:
    """The rank limits and stopping criteria of `tt_cross`."""

    max_rank: int = 32
    tolerance: float = 1e-6
    """Relative Frobenius change between two sweeps at which to stop."""
    max_evaluations: int | None = None
    """A hard limit on evaluations: the last sweep that fits is the result."""
    max_sweeps: int = 20
    initial_rank: int = 2
    rank_step: int = 4
    """How much a rank may grow in one sweep."""
    probes: int = 256
    """Random nodes, the largest of which start the search. Drawn again while all are zero."""

    def __post_init__(self) -> None:
        linalg.check_truncation(self.max_rank, self.tolerance)
        if self.max_rank > RANK.most:
            raise InputError(f"max_rank must be at most {RANK.most}, not {self.max_rank}")
        for name, least in ("max_sweeps", 1), ("initial_rank", 1), ("rank_step", 0), ("probes", 1):
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}, not {getattr(self, name)}")


@dataclass(frozen=True)
class CrossResult:
    """The state of a cross after a sweep. The function is `train` · exp(`log_scale`)."""

    train: TensorTrain
    log_scale: float
    evaluations: int
    sweeps: int
    change: float
    """Relative Frobenius distance from the sweep before, which estimates the error."""


def tt_cross(
    function: BatchFunction,
    grid: Grid,
    options: CrossOptions | None = None,
    *,
    log_values: bool = False,
    warm_start: TensorTrain | ArrayLike | Tensor | None = None,
    on_sweep: Callable[[CrossResult], None] | None = None,
    rng: np.random.Generator | int = 0,
    device: torch.device | str = "cpu",
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> CrossResult:
    """Approximate `function`, which maps N×d float64 points to N values.

    With `log_values` it returns the logarithm of a density, −inf for zero, and no range of values
    can underflow. `warm_start` is a train of a similar function, or points where this one is large.
    An `executor` shares a picklable function among up to 32 workers. With a `checkpoint`, a second
    call resumes; its `job` must change with the function, which it cannot compare.
    """
    options, function = options or CrossOptions(), parallel_function(function, executor, checkpoint)
    cross = _Cross(function, grid, options, log_values, np.random.default_rng(rng), device)
    if isinstance(warm_start, TensorTrain):
        columns = _columns_of(warm_start.resample(grid).round(options.max_rank))
    else:
        seeds = cross.probe() if warm_start is None else _snapped(on_host(warm_start), grid)
        columns = [seeds[: options.max_rank, k + 1 :] for k in range(len(grid))]
        columns[-1] = columns[-1][:1]

    result = None
    for sweep in range(options.max_sweeps):
        backward = sweep % 2 == 1
        step = cross.affordable_rank_step(columns, backward)
        if step is None:
            break
        train, log_scale, columns = cross.sweep(columns, step, backward)
        change = math.inf if result is None else _change(result, train, log_scale)
        result = CrossResult(train, log_scale, cross.evaluations, sweep + 1, change)
        if on_sweep is not None:
            on_sweep(result)
        if change <= options.tolerance:
            break
    if result is None:
        raise InputError(f"{options.max_evaluations} evaluations are too few for a sweep of {grid}")
    return result


@dataclass
class _Cross:
    """A running TT-cross. Point sets are coordinates, with axes in the current sweep's order."""

    function: BatchFunction
    grid: Grid
    options: CrossOptions
    log_values: bool
    rng: np.random.Generator
    device: torch.device | str
    evaluations: int = 0

    def probe(self) -> Points:
        """Return the random nodes of largest magnitude, using at most half of the budget."""
        allowed = (self.options.max_evaluations or math.inf) / 2
        count = int(max(1, min(max(self.options.probes, self.options.initial_rank), allowed)))
        for _ in range(_MAX_PROBE_ROUNDS):
            points = self.grid.random_nodes(count, self.rng)
            values = on_host(self._evaluate(points))
            size = values if self.log_values else np.where(values == 0, -np.inf, np.abs(values))
            if size.max() > -np.inf or self.evaluations + count > allowed:
                break
        return points[np.argsort(-size, kind="stable")[: self.options.initial_rank]]

    def affordable_rank_step(self, columns: list[Points], backward: bool) -> int | None:
        """The largest rank step whose sweep is sure to fit the budget, if any does."""
        if self.options.max_evaluations is None:
            return self.options.rank_step
        sizes = self.grid.shape[::-1] if backward else self.grid.shape
        for step in range(self.options.rank_step, -1, -1):
            widths = [len(points) + step for points in columns[:-1]] + [1]
            total, rank = self.evaluations, 1
            for size, width in zip(sizes, widths, strict=True):
                total += rank * size * width
                rank = min(rank * size, width, self.options.max_rank)
            if total <= self.options.max_evaluations:
                return step
        return None

    def sweep(
        self, columns: list[Points], rank_step: int, backward: bool
    ) -> tuple[TensorTrain, float, list[Points]]:
        """Return the new train, its log scale, and the column points for the reverse sweep."""
        order = slice(None, None, -1 if backward else 1)
        axes = self.grid.axes[order]
        per_bond = self.options.tolerance / (_AMPLIFICATION * len(axes))
        cores, rows = [], [np.empty((1, 0))]
        for k, axis in enumerate(axes):
            last = k == len(axes) - 1
            right = widened_columns(
                columns[k], 0 if last else rank_step, self.grid, order, self.rng
            )
            fibres = fibre_points(rows[k], axis, right)
            block, log_scale = self._scaled(self._evaluate(fibres.reshape(-1, len(axes))[:, order]))
            if last:
                cores.append(block.reshape(-1, len(axis), 1))
                break
            u, singular, _ = torch.linalg.svd(block.reshape(-1, len(right)), full_matrices=False)
            rank = linalg.kept_rank(singular, self.options.max_rank, per_bond)
            chosen, weights = maxvol(u[:, :rank])
            cores.append(weights.reshape(-1, len(axis), rank))
            rows.append(fibres[:, :, 0, : k + 1].reshape(-1, k + 1)[chosen])
        train = TensorTrain(linalg.reverse(cores) if backward else cores, self.grid)
        return train, log_scale, [points[:, ::-1] for points in reversed(rows)]

    def _evaluate(self, points: Points) -> Tensor:
        self.evaluations += len(points)
        batch = torch.from_numpy(points.copy()).to(self.device)
        values = torch.as_tensor(self.function(batch), dtype=torch.float64).detach()
        if values.shape != (len(points),):
            raise InputError(
                f"the function gave shape {tuple(values.shape)} for {len(points)} points"
            )
        magnitudes = values if self.log_values else values.abs()
        if not float(magnitudes.max()) < math.inf:
            bad = int((magnitudes < math.inf).int().argmin())
            raise InputError(f"the function gave {float(values[bad])} at {points[bad]}")
        return values

    def _scaled(self, values: Tensor) -> tuple[Tensor, float]:
        """Plain values and their log scale. Interpolation weights do not depend on the scale."""
        if not self.log_values:
            return values, 0.0
        peak = float(values.max())
        log_scale = peak if peak > -math.inf else 0.0
        return (values - log_scale).exp(), log_scale


def _change(before: CrossResult, train: TensorTrain, log_scale: float) -> float:
    shift = before.log_scale - log_scale
    if abs(shift) > 200:
        return math.inf
    gap, size = (train - before.train * math.exp(shift)).norm(), train.norm()
    return gap / size if size else (math.inf if gap else 0.0)


def _columns_of(train: TensorTrain) -> list[Points]:
    """The column points at which a train is best interpolated."""
    points: list[Points] = [np.empty((1, 0))]
    interface = train.cores[0].new_ones(1, 1)
    cores = linalg.orthogonalise(linalg.reverse(train.cores))
    for core, axis in zip(cores[:-1], train.grid.axes[::-1], strict=False):
        basis = torch.tensordot(interface, core, 1).flatten(0, 1)
        chosen, _ = maxvol(basis)
        interface = basis[torch.from_numpy(chosen)]
        parent, node = np.divmod(chosen, len(axis))
        points.append(np.column_stack([axis.nodes[node], points[-1][parent]]))
    return points[::-1]


def _snapped(points: Points, grid: Grid) -> Points:
    """Return the grid node nearest to each point."""
    if points.ndim != 2 or not len(points) or points.shape[1] != len(grid):
        raise InputError(f"warm-start points must have shape (N, {len(grid)}), not {points.shape}")
    nearest = [
        np.abs(column[:, None] - axis.nodes).argmin(1)
        for axis, column in zip(grid, points.T, strict=True)
    ]
    return grid.coordinates(np.column_stack(nearest))
