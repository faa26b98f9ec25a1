"""The rows of a tall matrix that interpolate all the others most stably."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core.train.kernels.maxvol import MAX_SWAPS, WEIGHT_BOUND, maxvol_columns


def maxvol(basis: Tensor) -> tuple[NDArray[np.int64], Tensor]:
    """Rows of a full-rank `basis`, and small weights such that basis = weights · basis[rows]."""
    if basis.device.type != "cpu":
        return maxvol_torch(basis)
    weights = np.array(basis.numpy().T, np.float64, order="C")
    rows = maxvol_columns(weights, WEIGHT_BOUND, MAX_SWAPS)
    return rows, torch.from_numpy(weights.T).to(basis.dtype)


def maxvol_torch(basis: Tensor) -> tuple[NDArray[np.int64], Tensor]:
    """`maxvol` on any device: Gauss-Jordan elimination, then swaps while the volume grows."""
    weights = basis.clone()
    rank = basis.shape[1]
    rows = np.empty(rank, np.int64)

    def pivot(row: int, column: int) -> None:
        scaled = weights[:, column] / weights[row, column]
        weights.sub_(torch.outer(scaled, weights[row]))
        weights[:, column] = scaled
        rows[column] = row

    for column in range(rank):
        pivot(int(weights[:, column].abs().argmax()), column)
    for _ in range(MAX_SWAPS):
        row, column = divmod(int(weights.abs().argmax()), rank)
        if abs(weights[row, column]) <= WEIGHT_BOUND:
            break
        pivot(row, column)
    return rows, weights
