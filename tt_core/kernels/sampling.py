"""`tt_core.sampling.draw_axis_torch`, compiled."""

import numpy as np
from numpy.typing import NDArray

from tt_core.jit import kernel, leaf

Array = NDArray[np.float64]


@kernel
def draw_axis(
    left: Array, core: Array, folded: Array, uniforms: Array, exponent: float
) -> tuple[NDArray[np.int64], Array]:
    """One node per row of `left`, and the rows carried through the chosen slices."""
    count, size = len(left), core.shape[1]
    chosen = np.empty(count, np.int64)
    carried = np.zeros((count, core.shape[2]))
    weights = np.empty(size)
    for i in range(count):
        weights[:] = 0.0
        for a in range(left.shape[1]):
            for node in range(size):
                weights[node] += left[i, a] * folded[a, node]
        occupied = _peak_normalise(weights)
        total = 0.0
        for node in range(size):
            total += _power(abs(weights[node]), exponent) if occupied else 1.0
            weights[node] = total
        node = 0
        while node < size - 1 and weights[node] <= uniforms[i] * total:
            node += 1
        chosen[i] = node
        for a in range(left.shape[1]):
            for b in range(core.shape[2]):
                carried[i, b] += left[i, a] * core[a, node, b]
        _peak_normalise(carried[i])
    return chosen, carried


@leaf
def _power(base: float, exponent: float) -> float:
    if exponent == 1.0:
        return base
    return base * base if exponent == 2.0 else float(base**exponent)


@leaf
def _peak_normalise(values: Array) -> bool:
    peak = 0.0
    for value in values:
        peak = max(peak, abs(value))
    if peak > 0.0:
        # In two steps, since the reciprocal of a subnormal number overflows.
        half = 1.0 / np.sqrt(peak)
        for _ in range(2):
            for k in range(len(values)):
                values[k] *= half
    return peak > 0.0
