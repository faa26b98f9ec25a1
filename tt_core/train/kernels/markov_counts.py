"""The expectation step of fitting a hidden Markov chain: the forward-backward algorithm."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel

Singles = NDArray[np.float32]
_NEGLIGIBLE = 1e-12  # of the forward mass; skipping such states makes most of the work sparse


@kernel
def expected_counts(
    prior: Singles,
    successors: NDArray[np.int32],
    transitions: Singles,
    emissions: Singles,
    places: NDArray[np.float64],
) -> tuple[Singles, Singles, NDArray[np.float64]]:
    """How often each first state, transition and emission occurs, given N×axes places in nodes."""
    axes, _, rank = emissions.shape
    starts, steps = np.zeros(rank, np.float32), np.zeros(transitions.shape, np.float32)
    counts, totals = np.zeros(emissions.shape), np.empty(axes)
    forward, likely, backward = np.empty((3, axes, rank))
    for place in places:
        forward[:], backward[:] = 0.0, 0.0
        for a in range(rank):
            forward[0, a], backward[axes - 1, a] = prior[a], 1.0
        for k in range(axes):
            node, total = int(place[k]), 0.0
            below, above, upper = emissions[k, node], emissions[k, node + 1], place[k] - node
            for a in range(rank):
                likely[k, a] = below[a] + upper * (above[a] - below[a])
                total += forward[k, a] * likely[k, a]
            totals[k] = total
            for a in range(rank):
                forward[k, a] *= likely[k, a] / total
            for a in range(rank if k < axes - 1 else 0):
                if forward[k, a] > _NEGLIGIBLE:
                    for s in range(successors.shape[2]):
                        forward[k + 1, successors[k, a, s]] += forward[k, a] * transitions[k, a, s]
        for k in range(axes - 1, -1, -1):
            node = int(place[k])
            for a in range(rank):
                if forward[k, a] <= _NEGLIGIBLE:
                    continue
                for s in range(successors.shape[2] if k < axes - 1 else 0):
                    b = successors[k, a, s]
                    onward = transitions[k, a, s] * likely[k + 1, b] * backward[k + 1, b]
                    backward[k, a] += onward / totals[k + 1]
                    steps[k, a, s] += forward[k, a] * onward / totals[k + 1]
                share = forward[k, a] * backward[k, a]
                counts[k, node, a] += share * (node + 1 - place[k])
                counts[k, node + 1, a] += share * (place[k] - node)
                starts[a] += share * (k == 0)
    return starts, steps, counts
