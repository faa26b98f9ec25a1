"""Small dense linear algebra without LAPACK's call overhead, and without allocation."""

import math

from tt_core.support.jit import inline, leaf
from tt_robot.geometry.arrays import Floats, Row


@leaf
def solve_banded(matrix: Floats, vector: Floats, bandwidth: int) -> None:
    """Solve a positive definite system by Cholesky, in place: `vector` becomes the solution.

    Only the lower triangle is read, and of that only `bandwidth` entries beside the diagonal.
    """
    for i in range(len(vector)):
        first = max(0, i - bandwidth)
        row = matrix[i, first:]
        for j in range(first, i + 1):
            rest, other = matrix[i, j], matrix[j, first:]
            for k in range(j - first):
                rest -= row[k] * other[k]
            # The diagonal is kept as its reciprocal.
            matrix[i, j] = rest * matrix[j, j] if j < i else 1 / math.sqrt(max(rest, 1e-12))
        for k in range(first, i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] *= matrix[i, i]
    for i in range(len(vector) - 1, -1, -1):
        vector[i] *= matrix[i, i]
        for k in range(max(0, i - bandwidth), i):
            vector[k] -= matrix[i, k] * vector[i]


@inline
def copy_into(target: Row, source: Floats) -> None:
    """`target[:] = source`, which Numba would compile slowly and guard against overlap."""
    for j in range(len(target)):
        target[j] = source[j]


@inline
def distance(a: Floats, b: Floats) -> float:
    """The Euclidean distance between two vectors."""
    total = 0.0
    for j in range(len(a)):
        total += (a[j] - b[j]) ** 2
    return math.sqrt(total)


@inline
def largest(values: Floats) -> float:
    """The largest magnitude."""
    peak = 0.0
    for j in range(len(values)):
        peak = max(peak, abs(values[j]))
    return peak
