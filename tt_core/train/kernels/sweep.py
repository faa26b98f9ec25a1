"""The steps of one sweep of TT-cross at a small rank, for a kernel that evaluates its own function.

They give the train of the first sweep of `tt_cross`, with log values and a rank step of 1.
"""

import math

import numpy as np

from tt_core.support.jit import leaf, subroutine
from tt_core.train.kernels.maxvol import MAX_SWAPS, WEIGHT_BOUND, maxvol_columns
from tt_core.train.kernels.sampling import Array, PackedTrain

_RANK_TOLERANCE = 1e-7  # over all bonds, relative to a block's norm
_JACOBI_SWEEPS = 12


@subroutine
def largest_rows(points: Array, values: Array, count: int) -> Array:
    """The points of the largest values, which are overwritten."""
    best = np.empty((count, points.shape[1]))
    for i in range(count):
        chosen = _largest(values)
        values[chosen] = -np.inf
        for axis in range(points.shape[1]):
            best[i, axis] = points[chosen, axis]
    return best


@subroutine
def fibres_of(train: PackedTrain, k: int, rows: Array, seeds: Array, draws: Array) -> Array:
    """The points for core k: each row up to axis k, each of its nodes, and then each column.

    The columns are the seeds, and a copy of one with one other node. Three uniform `draws` choose
    that seed, axis and node. The last core has one column.
    """
    axes, size = len(train.shapes), train.shapes[k, 1]
    columns = 1 if k == axes - 1 else len(seeds) + 1
    points = np.empty((len(rows) * size * columns, axes))
    for i in range(len(points)):
        row, node, column = i // (size * columns), i // columns % size, i % columns
        seed = column if column < len(seeds) else int(draws[0] * len(seeds))
        for axis in range(axes):
            points[i, axis] = rows[row, axis] if axis < k else seeds[seed, axis]
        points[i, k] = train.nodes[k, node]
        if column == len(seeds):
            axis = k + 1 + int(draws[1] * (axes - k - 1))
            points[i, axis] = train.nodes[axis, int(draws[2] * train.shapes[axis, 1])]
    return points


@subroutine
def set_core(train: PackedTrain, k: int, points: Array, log_values: Array) -> Array:
    """Write core k from the values at its fibres, and return the rows for the next one."""
    left, size = train.shapes[k - 1, 2] if k else 1, train.shapes[k, 1]
    columns, peak = len(points) // (left * size), log_values[_largest(log_values)]
    block, chosen = np.empty((columns, left * size)), np.zeros(1, np.int64)
    for i in range(len(points)):
        block[i % columns, i // columns] = math.exp(log_values[i] - peak)
    if k < len(train.shapes) - 1:
        block = _leading_vectors(block, train.slices.shape[2], _RANK_TOLERANCE / len(train.shapes))
        chosen = maxvol_columns(block, WEIGHT_BOUND, MAX_SWAPS)
    train.shapes[k, 0], train.shapes[k, 2] = left, len(block)
    rows = np.empty((len(block), points.shape[1]))
    for b in range(len(block)):
        for i in range(left * size):
            train.slices[k, i % size, i // size, b] = block[b, i]
        for axis in range(points.shape[1]):
            rows[b, axis] = points[chosen[b] * columns, axis]
    return rows


@subroutine
def _leading_vectors(block: Array, most: int, tolerance: float) -> Array:
    """The leading right singular vectors of a few rows, by one-sided Jacobi rotations."""
    for _ in range(_JACOBI_SWEEPS):
        is_orthogonal = True
        for a in range(len(block)):
            for b in range(a):
                is_orthogonal &= not _rotate(block[a], block[b])
        if is_orthogonal:
            break
    energies, total = np.empty(len(block)), 0.0
    for a in range(len(block)):
        energies[a] = _dot(block[a], block[a])
        total += energies[a]
    vectors, rank, tail = np.empty((most, block.shape[1])), 0, total
    while rank < most and tail > tolerance**2 * total:
        a, tail = _largest(energies), 0.0
        for i in range(block.shape[1]):
            vectors[rank, i] = block[a, i] / math.sqrt(energies[a])
        energies[a], rank = 0.0, rank + 1
        for energy in energies:
            tail += energy
    return vectors[:rank]


@leaf
def _rotate(first: Array, second: Array) -> bool:
    """Make two vectors orthogonal. False if they already are."""
    alpha, beta, gamma = _dot(first, first), _dot(second, second), _dot(first, second)
    if abs(gamma) <= 1e-14 * math.sqrt(alpha * beta) + 1e-200:
        return False
    zeta = (beta - alpha) / (2 * gamma)
    tangent = math.copysign(1.0, zeta) / (abs(zeta) + math.hypot(1.0, zeta))
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    for i in range(len(first)):
        x, y = first[i], second[i]
        first[i], second[i] = cosine * (x - tangent * y), cosine * (y + tangent * x)
    return True


@leaf
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@leaf
def _largest(values: Array) -> int:
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best
