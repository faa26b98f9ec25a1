"""A tensor train with non-negative, sparse cores: a hidden Markov chain over its axes.

Core k is `G[a, x, b] = transition(a → b) · emission(b, x)`. In this form a sample costs the same at
any rank, and any of the axes can be given.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tt_core.support.errors import InputError
from tt_core.train.kernels.markov import Chain, draw_chain

Array = NDArray[np.float64]


class MarkovTrain:
    """A density on a uniform grid. It comes from `fit_markov_train`, or from stored `arrays`."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = {name: np.array(arrays[name], dtype) for name, dtype in _STORED.items()}
        box, prior, successors, transitions, emissions = self.arrays.values()
        axes, nodes, rank = emissions.shape
        shapes = box.shape, prior.shape, successors.shape[:2], transitions.shape
        if shapes != ((2, axes), (rank,), (axes - 1, rank), successors.shape) or nodes < 2:
            raise InputError("the arrays of a Markov train do not go together")
        masses = prior, transitions.sum(2), emissions.sum(1)
        if not all(np.isfinite(one).all() for one in (box, *masses)) or (box[0] >= box[1]).any():
            raise InputError("a Markov train must hold finite numbers, on axes of some length")
        is_negative = any((one < 0).any() for one in (prior, successors, transitions, emissions))
        if is_negative or (successors >= rank).any() or not all(one.all() for one in masses):
            raise InputError("a Markov train must hold probabilities of its own states")
        self.lower, self.upper, self.rank = box[0], box[1], rank
        shares = np.linspace(0, 1, nodes, dtype=np.float32)[:, None]
        means = (emissions * shares).sum(1) / masses[2]
        spreads = np.sqrt((emissions * np.square(shares - means[:, None])).sum(1) / masses[2])
        self._chain = Chain(box, prior, successors, transitions, emissions, means, spreads)

    def sample(
        self, given: Array, first: int, count: int, spread: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Draw the axes from `first` on, given each value of `given` that is not NaN.

        States are drawn exactly. Each value then lies about the mean of its state's emission, by
        `spread` times that one's deviation, and within its axis. Also returns how likely the given
        values are: the mean logarithm of their densities, each relative to a uniform one.
        """
        if given.shape != self.lower.shape or not 0 <= first < len(given):
            raise InputError(f"a Markov train of {len(self.lower)} axes needs a value for each")
        uniforms = rng.random((2, count, len(self.lower) - first))
        return draw_chain(self._chain, given, uniforms, spread)


_STORED = {
    "box": np.float64,
    "prior": np.float32,
    "successors": np.int32,
    "transitions": np.float32,
    "emissions": np.float32,
}
