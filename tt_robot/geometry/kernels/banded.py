"""Positive definite banded systems in float32, with a column's entries in the vector lanes.

The solution is good to the condition number times 1e-7, which serves a step that is tested anyway.
"""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, spread, store_span, total


class BandedSystem(NamedTuple):
    """A · x = b. The arrays end in zeros, so that sixteen entries can be read from anywhere."""

    columns: Floats32
    """`columns[i, d]` is A[i + d, i]."""
    vector: Floats32
    """It holds b, and then x."""
    inverse_pivots: Floats32
    width: int
    """The number of diagonals, from the main one down."""


@subroutine
def new_system(size: int, width: int) -> BandedSystem:
    """Allocate a system of zeros."""
    padded = WIDTH * ((width + WIDTH - 1) // WIDTH + 1)
    return BandedSystem(
        np.zeros((size, padded), np.float32),
        np.zeros(size + padded, np.float32),
        np.empty(size, np.float32),
        width,
    )


@inline
def clear(system: BandedSystem) -> None:
    """Set A and b to zero."""
    for i in range(len(system.columns)):
        system.vector[i] = 0.0
        for d in range(0, system.width, WIDTH):
            store_span(system.columns[i], d, 0.0)


@inline
def add_square(system: BandedSystem, first: int, slopes: Floats32, count: int, value: float) -> None:
    """Add the normal equations of (`value` + `slopes` · x[first:])².

    There are `count` slopes, which sixteen zeros follow.
    """
    for i in range(count):
        column = system.columns[first + i]
        for d in range(0, count - i, WIDTH):
            store_span(column, d, load_span(column, d) + slopes[i] * load_span(slopes, i + d))
    for d in range(0, count, WIDTH):
        pulled = load_span(system.vector, first + d) - value * load_span(slopes, d)
        store_span(system.vector, first + d, pulled)


@leaf
def solve(system: BandedSystem) -> None:
    """Solve in place by LDLᵀ, which leaves L · D in the columns."""
    columns, vector, inverse_pivots, width = system
    for j in range(len(columns)):
        rest = vector[j]
        for d in range(0, width, WIDTH):
            entries = load_span(columns[j], d)
            for k in range(max(j + d + 1 - width, 0), j):
                factor = columns[k, j - k] * inverse_pivots[k]
                entries = entries - factor * load_span(columns[k], j - k + d)
                if d == 0:
                    rest -= factor * vector[k]
            store_span(columns[j], d, entries)
        vector[j], inverse_pivots[j] = rest, 1 / max(columns[j, 0], 1e-6)
    for j in range(len(columns) - 1, -1, -1):
        known = spread(0.0)
        for d in range(1, width, WIDTH):
            known += load_span(columns[j], d) * load_span(vector, j + d)
        vector[j] = (vector[j] - total(known)) * inverse_pivots[j]
