"""One sweep of TT-cross at a small rank, without torch, for a train that is sampled at once.

It gives the train of the first sweep of `tt_cross`, with log values and a rank step of 1.
"""

from collections.abc import Callable

import numpy as np

from tt_core.train.cross_points import Points, fibre_points, widened_columns
from tt_core.train.grid import Grid
from tt_core.train.kernels.maxvol import MAX_SWAPS, WEIGHT_BOUND, maxvol_columns
from tt_core.train.kernels.sampling import PackedTrain, fold

_RANK_TOLERANCE = 1e-7  # over all bonds, relative to a block's norm


def small_cross(
    log_density: Callable[[Points], Points],
    grid: Grid,
    rank: int,
    probes: int,
    rng: np.random.Generator,
) -> PackedTrain:
    """Fit a density that is positive everywhere, from the best of `probes` random nodes."""
    nodes = grid.random_nodes(probes, rng)
    seeds = nodes[np.argsort(-log_density(nodes), kind="stable")[:rank]]
    slices = np.zeros((len(grid), max(grid.shape), rank, rank))
    shapes, rows = np.empty((len(grid), 3), np.int64), np.empty((1, 0))
    for k, axis in enumerate(grid):
        is_last, columns = k == len(grid) - 1, seeds[:, k + 1 :]
        columns = columns[:1] if is_last else widened_columns(columns, 1, grid, slice(None), rng)
        fibres = fibre_points(rows, axis, columns)
        values = log_density(fibres.reshape(-1, len(grid)))
        core = np.exp(values - values.max()).reshape(-1, len(columns))
        if not is_last:
            chosen, core = _interpolation(core, rank, _RANK_TOLERANCE / len(grid))
            rows = fibres[:, :, 0, : k + 1].reshape(-1, k + 1)[chosen]
        left, size, right = shapes[k] = len(fibres), len(axis), core.shape[1]
        slices[k, :size, :left, :right] = core.reshape(left, size, right).swapaxes(0, 1)
    unfolded = np.zeros((len(grid), rank, max(grid.shape)))
    train = PackedTrain(slices, unfolded, grid.node_table, shapes, grid.discrete)
    return train._replace(folded=fold(train, np.ones(grid.node_table.shape), 0))


def _interpolation(block: Points, most: int, tolerance: float) -> tuple[np.ndarray, Points]:
    """Choose rows of a block's leading singular vectors, and write every row as a mix of those."""
    u, singular, _ = np.linalg.svd(block, full_matrices=False)
    tails = np.square(singular[::-1]).cumsum()
    rank = min(np.count_nonzero(tails > tolerance**2 * tails[-1]), most)
    weights = np.ascontiguousarray(u[:, :rank].T)
    return maxvol_columns(weights, WEIGHT_BOUND, MAX_SWAPS), weights.T
