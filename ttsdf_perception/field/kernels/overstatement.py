"""Where a train of three cores overstates a dense field, without ever forming the dense train."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    below,
    first_lane,
    first_lanes,
    load_span,
    pick,
    select,
    smallest,
    spread,
    store_span,
)
from tt_robot.geometry.kernels.linear import copy_into

_RUN = 4 * WIDTH


@kernel
def overstated_nodes(
    rows: Floats32, last: Floats32, values: Floats32, tolerance: float
) -> tuple[NDArray[np.uint32], Floats32, float]:
    """The nodes at which `rows @ last` exceeds the flat `values` by over a tolerance.

    It also returns those errors, and the largest of all.
    """
    rank, layers = last.shape
    padded = np.zeros((rank + 2, (layers + _RUN - 1) & -_RUN), np.float32)
    for r in range(rank):
        copy_into(padded[r, :layers], last[r])
    nodes, errors = np.empty(values.size, np.uint32), np.empty(values.size, np.float32)
    count, largest = _compare(rows, padded, layers, values, tolerance, nodes, errors)
    return nodes[:count].copy(), errors[:count].copy(), largest


@leaf
def _compare(
    rows: Floats32,
    padded: Floats32,
    layers: int,
    values: Floats32,
    tolerance: float,
    nodes: NDArray[np.uint32],
    errors: Floats32,
) -> tuple[int, float]:
    """`padded` holds the last core, and two rows of scratch."""
    product, spare, count, least = padded[-1], padded[-2], 0, spread(np.inf)
    for i in range(len(rows)):
        _multiply(rows[i], padded, product)
        start, source = i * layers, values
        if start + len(spare) > len(values):  # lanes must not be read past the end
            copy_into(spare[:layers], values[start:])
            start, source = 0, spare
        for first in range(0, layers, WIDTH):
            error = load_span(product, first) - load_span(source, start + first)
            error = select(first_lanes(layers - first), error, -np.inf)
            least, over = min(least, 0 - error), below(tolerance, error)
            while over:
                lane, over = first_lane(over), over & (over - 1)
                nodes[count], errors[count] = i * layers + first + lane, pick(error, lane)
                count += 1
    return count, -smallest(least)


@inline
def _multiply(row: Floats32, columns: Floats32, product: Floats32) -> None:
    """Write `row @ columns`. Four sums at a time hide the latency of each."""
    for first in range(0, len(product), _RUN):
        a = b = c = d = spread(0.0)
        for r in range(len(row)):
            a += row[r] * load_span(columns[r], first)
            b += row[r] * load_span(columns[r], first + WIDTH)
            c += row[r] * load_span(columns[r], first + 2 * WIDTH)
            d += row[r] * load_span(columns[r], first + 3 * WIDTH)
        store_span(product, first, a)
        store_span(product, first + WIDTH, b)
        store_span(product, first + 2 * WIDTH, c)
        store_span(product, first + 3 * WIDTH, d)
