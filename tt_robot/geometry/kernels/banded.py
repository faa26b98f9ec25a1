"""Positive definite banded systems in float32, with a column's entries in the vector lanes.

The solution is good to the condition number times 1e-7, which serves a step that is tested anyway.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, pick, store_span


class BandedSystem(NamedTuple):
    """A · x = b. The arrays end in zeros, so that lanes can be read from anywhere."""

    entries: Floats32
    """A[i + d, i] is at i · `stride` + d."""
    vector: Floats32
    """It holds b, and then x."""
    inverse_diagonal: Floats32
    width: int
    """The number of diagonals, from the main one down."""
    stride: int


@subroutine
def new_system(size: int, width: int) -> BandedSystem:
    """Allocate a system of zeros."""
    stride = WIDTH * ((width + WIDTH - 1) // WIDTH + 2)
    return BandedSystem(
        np.zeros(size * stride, np.float32),
        np.zeros(size + stride, np.float32),
        np.empty(size, np.float32),
        width,
        stride,
    )


@inline
def clear(system: BandedSystem) -> None:
    """Set A to zero."""
    for first in range(0, len(system.entries), system.stride):
        for d in range(0, system.width, WIDTH):
            store_span(system.entries, first + d, 0.0)


@inline
def add_square(
    system: BandedSystem, first: int, slopes: Floats32, count: int, value: float
) -> None:
    """Add the normal equations of (`value` + `slopes` · x[first:])².

    There are `count` slopes, which sixteen zeros follow.
    """
    entries, vector, _, _, stride = system
    for d in range(0, count, WIDTH):
        for i in range(count - d):
            at, added = (first + i) * stride + d, slopes[i] * load_span(slopes, i + d)
            store_span(entries, at, load_span(entries, at) + added)
        store_span(vector, first + d, load_span(vector, first + d) - value * load_span(slopes, d))


@leaf
def solve(system: BandedSystem) -> None:
    """Solve in place by Cholesky. Unsigned indices spare the test for negative ones."""
    entries, vector, inverse_diagonal, width, stride = system
    for j in range(len(inverse_diagonal)):
        for d in range(0, width, 2 * WIDTH):
            own, rest = j * stride + d, vector[j]
            upper, lower = load_span(entries, own), load_span(entries, own + WIDTH)
            for k in range(max(j + d + 1 - width, 0), j):
                at = k * stride + j - k
                factor = entries[np.uint64(at)]
                upper = upper - factor * load_span(entries, at + d)
                lower = lower - factor * load_span(entries, at + d + WIDTH)
                rest -= factor * vector[np.uint64(k)]
            if d == 0:
                pivot = max(pick(upper, 0), np.float32(1e-6))
                inverse_diagonal[j] = np.float32(1) / math.sqrt(pivot)
                vector[j] = rest * inverse_diagonal[j]
            store_span(entries, own, upper * inverse_diagonal[j])
            store_span(entries, own + WIDTH, lower * inverse_diagonal[j])
    for j in range(len(inverse_diagonal) - 1, -1, -1):
        rest = vector[j]
        for d in range(width - 1, 0, -1):
            rest -= entries[np.uint64(j * stride + d)] * vector[np.uint64(j + d)]
        vector[j] = rest * inverse_diagonal[j]
