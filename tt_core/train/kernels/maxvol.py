"""`tt_core.train.maxvol.maxvol_torch`, compiled."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel, leaf

WEIGHT_BOUND = 1.05  # on the weights' magnitude; nearer 1 costs swaps and gains little
MAX_SWAPS = 200


@kernel
def maxvol_columns(weights: NDArray[np.float64], bound: float, max_swaps: int) -> NDArray[np.int64]:
    """Pick columns of a wide matrix, which is overwritten with the interpolation weights."""
    rank, size = weights.shape
    chosen = np.empty(rank, np.int64)
    for k in range(rank):
        chosen[k] = _largest(weights, k, k + 1)[1]
        _pivot(weights, k, chosen[k])
    for _ in range(max_swaps if size > rank else 0):
        k, column = _largest(weights, 0, rank)
        if abs(weights[k, column]) <= bound:
            break
        chosen[k] = column
        _pivot(weights, k, column)
    return chosen


@leaf
def _largest(matrix: NDArray[np.float64], first_row: int, end_row: int) -> tuple[int, int]:
    peak, row, column = -1.0, first_row, 0
    for i in range(first_row, end_row):
        for j in range(matrix.shape[1]):
            if abs(matrix[i, j]) > peak:
                peak, row, column = abs(matrix[i, j]), i, j
    return row, column


@leaf
def _pivot(matrix: NDArray[np.float64], row: int, column: int) -> None:
    scale = 1.0 / matrix[row, column]
    for j in range(matrix.shape[1]):
        matrix[row, j] *= scale
    for i in range(len(matrix)):
        if i != row:
            factor = matrix[i, column]
            for j in range(matrix.shape[1]):
                matrix[i, j] -= factor * matrix[row, j]
