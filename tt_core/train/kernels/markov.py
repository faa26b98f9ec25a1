"""Conditioning and sampling of a hidden Markov chain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel

Array = NDArray[np.float64]
Singles = NDArray[np.float32]
_UNIFORM_SPREAD = math.sqrt(12.0)  # the width of a uniform distribution whose deviation is 1


class Chain(NamedTuple):
    """Each axis has its own states, as many as the rank."""

    box: Array
    """The lowest and the highest node of each axis."""
    prior: Singles
    successors: NDArray[np.int32]
    """Bonds × states × a few: the states of the next axis that each one may lead to."""
    transitions: Singles
    """Their probabilities."""
    emissions: Singles
    """Axes × nodes × states."""
    means: Singles
    """Axes × states, of the emissions, as shares of the axis."""
    spreads: Singles


@kernel
def draw_chain(chain: Chain, given: Array, uniforms: Array, spread: float) -> tuple[Array, float]:
    """See `MarkovTrain.sample`. The draws of the first state are spread evenly over its mass."""
    (axes, _, rank), (_, count, drawn) = chain.emissions.shape, uniforms.shape
    first, last, known = axes - drawn, axes - drawn, 0
    for k in range(axes):
        if not math.isnan(given[k]):
            last, known = max(last, k), known + 1
    # How likely each state makes the given values of its own axis and of all later ones.
    ahead, log_mass = np.ones((last + 1, rank), np.float32), 0.0
    for k in range(last, first - 1, -1):
        for a in range(rank if k < last else 0):
            ahead[k, a] = 0.0
            for s in range(chain.successors.shape[2]):
                ahead[k, a] += chain.transitions[k, a, s] * ahead[k + 1, chain.successors[k, a, s]]
        log_mass += _observe(chain, k, given[k], ahead[k])
    mass = chain.prior.copy()
    for k in range(first):
        log_mass += _observe(chain, k, given[k], mass)
        before, mass = mass, np.zeros(rank, np.float32)
        for a in range(rank):
            for s in range(chain.successors.shape[2]):
                mass[chain.successors[k, a, s]] += before[a] * chain.transitions[k, a, s]
    total = 0.0
    for a in range(rank):
        total += mass[a] * ahead[first, a]
        mass[a] = total
    points, start = np.empty((count, drawn)), 0
    for i in range(count):
        while start < rank - 1 and mass[start] <= (i + uniforms[0, i, 0]) / count * total:
            start += 1
        state = start
        for k in range(first, axes):
            if k > first:
                state = _step(chain, k, state, ahead, uniforms[0, i, k - first])
            offset = spread * _UNIFORM_SPREAD * (uniforms[1, i, k - first] - 0.5)
            share = min(max(chain.means[k, state] + offset * chain.spreads[k, state], 0.0), 1.0)
            value = chain.box[0, k] + share * (chain.box[1, k] - chain.box[0, k])
            points[i, k - first] = value if math.isnan(given[k]) else given[k]
    return points, (log_mass + math.log(total + 1e-300)) / max(known, 1)


@inline
def _observe(chain: Chain, k: int, value: float, mass: Singles) -> float:
    """Weigh the states by a value of their axis, normalise them, and return the factor's log."""
    if math.isnan(value):
        return 0.0
    nodes, total = chain.emissions.shape[1], np.float32(1e-30)
    place = (value - chain.box[0, k]) / (chain.box[1, k] - chain.box[0, k]) * (nodes - 1)
    node = int(min(max(place, 0.0), nodes - 2))
    upper = np.float32(min(max(place - node, 0.0), 1.0))
    below, above = chain.emissions[k, node], chain.emissions[k, node + 1]
    for a in range(len(mass)):
        mass[a] *= below[a] + upper * (above[a] - below[a])
        total += mass[a]
    for a in range(len(mass)):
        mass[a] /= total
    return math.log(total * nodes)


@inline
def _step(chain: Chain, k: int, state: int, ahead: Singles, uniform: float) -> int:
    """Draw the state of axis k, from that of the axis before it."""
    successors, transitions, total = chain.successors[k - 1], chain.transitions[k - 1], 0.0
    is_weighed, few = k < len(ahead), successors.shape[1]
    for s in range(few):
        total += transitions[state, s] * (ahead[k, successors[state, s]] if is_weighed else 1.0)
    left = uniform * total
    for s in range(few - 1):
        left -= transitions[state, s] * (ahead[k, successors[state, s]] if is_weighed else 1.0)
        if left < 0:
            return successors[state, s]
    return successors[state, few - 1]
