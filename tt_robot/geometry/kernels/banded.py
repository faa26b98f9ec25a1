"""Positive definite banded systems in float32, with a column's entries in the vector lanes.

The solution is good to the condition number times 1e-7, which serves a step that is tested anyway.
"""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import WIDTH, first_lanes, load_span, select, store_span


class BandedSystem(NamedTuple):
    """A · x = b. Lanes start at multiples of sixteen, as a load must not overlap two stores."""

    entries: Floats32
    """A[i, k] is at [k, i]. Only the band on and below the diagonal counts."""
    vector: Floats32
    """It holds b, and then x."""
    inverse_pivots: Floats32


@subroutine
def new_system(size: int) -> BandedSystem:
    """Allocate a system of up to this size, without initialising it."""
    padded = (size + WIDTH - 1) & -WIDTH
    return BandedSystem(
        np.empty((size, padded), np.float32),
        np.zeros(padded, np.float32),
        np.empty(size, np.float32),
    )


@inline
def clear(system: BandedSystem, size: int, width: int) -> None:
    """Set A to zero, on `width` diagonals from the main one down."""
    for k in range(size):
        for i in range(k & -WIDTH, min(k + width, size), WIDTH):
            store_span(system.entries[k], i, 0.0)


@inline
def add_square(system: BandedSystem, slopes: Floats32, first: int, end: int, value: float) -> None:
    """Add the normal equations of (`value` + `slopes` · x)². Slopes outside the range are zero."""
    entries, vector, _ = system
    for i in range(first & -WIDTH, end, WIDTH):
        lanes = load_span(slopes, i)
        store_span(vector, i, load_span(vector, i) - value * lanes)
        for k in range(np.uint64(first), np.uint64(min(end, i + WIDTH))):
            store_span(entries[k], i, load_span(entries[k], i) + slopes[k] * lanes)


@leaf
def solve(system: BandedSystem, size: int, width: int) -> None:
    """Solve in place by LDLᵀ. Unsigned indices spare the test for negative ones."""
    entries, vector, inverse_pivots = system
    for k in range(size):
        column, end, known = entries[k], min(k + width, size), vector[k]
        inverse = inverse_pivots[k] = np.float32(1) / max(column[k], np.float32(1e-6))
        for i in range((k + 1) & -WIDTH, end, WIDTH):
            in_band = first_lanes(end - i) & ~first_lanes(k + 1 - i)
            factors = select(in_band, load_span(column, i) * inverse, 0)
            store_span(vector, i, load_span(vector, i) - known * factors)
            for j in range(np.uint64(k + 1), np.uint64(min(end, i + WIDTH))):
                store_span(entries[j], i, load_span(entries[j], i) - column[j] * factors)
    for k in range(size - 1, -1, -1):
        column, rest = entries[k], vector[k]
        for i in range(min(k + width, size) - 1, k, -1):
            rest -= column[np.uint64(i)] * vector[np.uint64(i)]
        vector[k] = rest * inverse_pivots[k]
