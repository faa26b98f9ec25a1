"""Small dense linear algebra without LAPACK's call overhead."""

import math

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Row


@leaf
def solve_least_squares(
    jacobian: Floats,
    residuals: Floats,
    rows: int,
    damping: float,
    frozen: int,
    factor: Floats,
    step: Floats,
) -> None:
    """Write the step that minimises |residuals + jacobian · step|² + damping · |step|².

    The variables in the bit set `frozen` stay. `factor` is square, and takes a Cholesky factor.
    """
    size = len(step)
    for j in range(size):
        inverse, pull = 0.0, 0.0
        for i in range(j, size):
            rest = damping if i == j else 0.0
            for row in range(rows):
                rest += jacobian[row, i] * jacobian[row, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j:  # the diagonal is kept as its reciprocal
                inverse = 1 / math.sqrt(1e12 if frozen >> j & 1 else max(rest, 1e-12))
            factor[i, j] = inverse if i == j else rest * inverse
        for row in range(rows):
            pull -= jacobian[row, j] * residuals[row]
        for k in range(j):
            pull -= factor[j, k] * step[k]
        step[j] = pull * inverse
    for j in range(size - 1, -1, -1):
        rest = step[j]
        for i in range(j + 1, size):
            rest -= factor[i, j] * step[i]
        step[j] = rest * factor[j, j]


@subroutine
def inverted(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, by Gauss-Jordan elimination."""
    result = matrix.copy()
    for k in range(len(result)):
        per_pivot, result[k, k] = 1 / result[k, k], 1.0
        for j in range(len(result)):
            result[k, j] *= per_pivot
        for i in range(len(result)):
            if i != k:
                factor, result[i, k] = result[i, k], 0.0
                for j in range(len(result)):
                    result[i, j] -= factor * result[k, j]
    return result


@kernel
def in_box(box: Floats, shares: Floats) -> Floats:
    """Turn rows of shares, in place, into points between the box's lower and upper rows."""
    for point in shares:
        for j in range(len(point)):
            point[j] = box[0, j] + point[j] * (box[1, j] - box[0, j])
    return shares


@inline
def copy_into(target: Row, source: Row) -> None:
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
def largest(values: Row) -> float:
    """The largest magnitude."""
    peak = 0.0
    for j in range(len(values)):
        peak = max(peak, abs(values[j]))
    return peak
