"""`tt_core.train.sampling.draw_torch`, compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf

Array = NDArray[np.float64]


class PackedTrain(NamedTuple):
    """Per axis, padded with zeros to the largest rank and number of nodes."""

    slices: Array
    """Nodes × left rank × right rank."""
    folded: Array
    """Left rank × nodes: the core, summed over all later axes."""
    nodes: Array
    shapes: NDArray[np.int64]
    """Of the core."""
    discrete: NDArray[np.bool_]


@kernel
def draw(
    train: PackedTrain, given: Array, uniforms: Array, shifts: Array, exponent: float
) -> Array:
    """One point per row of `uniforms`, over the axes after the `given` ones."""
    first, rank = given.shape[1], train.slices.shape[2]
    points, weights = np.empty(uniforms.shape), np.empty(train.nodes.shape[1])
    conditioned, left, carried = np.empty(rank), np.empty(rank), np.empty(rank)
    for i in range(len(points)):
        if i < len(given):
            conditioned[0] = 1.0
            for k in range(first):
                node, fraction = _locate(train, k, given[i, k])
                _carry(train, k, node, fraction, conditioned, carried)
        for a in range(rank):
            left[a] = conditioned[a]
        for k in range(first, len(train.shapes)):
            size = train.shapes[k, 1]
            node = _choose(train, k, left, weights[:size], uniforms[i, k - first], exponent)
            _carry(train, k, node, 0.0, left, carried)
            shift = 0.0 if train.discrete[k] else shifts[i, k - first]
            neighbour = min(node + 1, size - 1) if shift > 0 else max(node - 1, 0)
            value = train.nodes[k, node]
            points[i, k - first] = value + abs(shift) * (train.nodes[k, neighbour] - value)
    return points


@kernel
def fold(train: PackedTrain, factors: Array, first: int) -> Array:
    """`train.folded` from axis `first` on, of the density times a factor per axis and node."""
    folded, tail = np.empty(train.folded.shape), np.ones(train.slices.shape[2])
    for k in range(len(train.shapes) - 1, first - 1, -1):
        height, size, width = train.shapes[k]
        for node in range(size):
            for a in range(height):
                total = 0.0
                for b in range(width):
                    total += train.slices[k, node, a, b] * tail[b]
                folded[k, a, node] = total * factors[k, node]
        for a in range(height):
            tail[a] = 0.0
            for node in range(size):  # a kernel that calls `sum` makes its loader import SciPy
                tail[a] += folded[k, a, node]
        _peak_normalise(tail[:height])
    return folded


@inline
def _locate(train: PackedTrain, k: int, value: float) -> tuple[int, float]:
    node, last = 0, train.shapes[k, 1] - 1
    while node < last and train.nodes[k, node + 1] <= value:
        node += 1
    if node == last:
        return node, 0.0
    fraction = max(value - train.nodes[k, node], 0.0) / (
        train.nodes[k, node + 1] - train.nodes[k, node]
    )
    return (node + int(fraction > 0.5), 0.0) if train.discrete[k] else (node, fraction)


@inline
def _carry(
    train: PackedTrain, k: int, node: int, fraction: float, left: Array, carried: Array
) -> None:
    """Multiply `left`, in place, by a slice that lies `fraction` of the way to the next."""
    width = train.shapes[k, 2]
    for b in range(width):
        carried[b] = 0.0
    for side in range(2 if fraction else 1):
        for a in range(train.shapes[k, 0]):
            factor = left[a] * (fraction if side else 1 - fraction)
            for b in range(width):
                carried[b] += factor * train.slices[k, node + side, a, b]
    for b in range(width):
        left[b] = carried[b]
    _peak_normalise(left[:width])


@inline
def _choose(
    train: PackedTrain, k: int, left: Array, weights: Array, uniform: float, exponent: float
) -> int:
    for node in range(len(weights)):
        weights[node] = 0.0
    for a in range(train.shapes[k, 0]):
        for node in range(len(weights)):
            weights[node] += left[a] * train.folded[k, a, node]
    occupied, total = _peak_normalise(weights), 0.0
    for node in range(len(weights)):
        weight = abs(weights[node]) if occupied else 1.0
        if exponent != 1.0:
            weight = weight * weight if exponent == 2.0 else weight**exponent
        total += weight
        weights[node] = total
    node = 0
    while node < len(weights) - 1 and weights[node] <= uniform * total:
        node += 1
    return node


@leaf
def _peak_normalise(values: Array) -> bool:
    peak = 0.0
    for k in range(len(values)):
        peak = max(peak, abs(values[k]))
    if peak > 0.0:
        # In two steps, since the reciprocal of a subnormal number overflows.
        half = 1.0 / np.sqrt(peak)
        for _ in range(2):
            for k in range(len(values)):
                values[k] *= half
    return peak > 0.0
