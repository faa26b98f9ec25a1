"""A Markov train written out as a tensor train, for the solvers that sample one axis by axis."""

import numpy as np
import torch

from tt_core.support.errors import InputError
from tt_core.train.grid import Axis, Grid
from tt_core.train.markov_train import Array, MarkovTrain
from tt_core.train.tensor_train import TensorTrain

_FLOOR = 1e-9  # of a node's mass, so that a value beyond all examples rules no state out


def as_tensor_train(markov: MarkovTrain, grid: Grid) -> TensorTrain:
    """The chain on any grid. A node holds the mass of the values that are nearest to it."""
    box, prior, successors, transitions, emissions = markov.arrays.values()
    if len(grid) != len(emissions):
        raise InputError(f"a Markov train of {len(emissions)} axes does not fit {grid}")
    steps = np.zeros((len(successors), markov.rank, markov.rank))
    np.add.at(steps, (*np.indices(successors.shape)[:2], successors), transitions)
    cores = [
        step[:, None] * _masses(axis, lower, upper, emission)
        for axis, (lower, upper), step, emission in zip(
            grid, box.T, [prior[None], *steps], emissions.astype(np.float64), strict=True
        )
    ]
    cores[-1] = cores[-1].sum(2, keepdims=True)
    return TensorTrain(map(torch.from_numpy, cores), grid)


def _masses(axis: Axis, lower: float, upper: float, emission: Array) -> Array:
    """Nodes × states, from an emission on even nodes between `lower` and `upper`."""
    half = (upper - lower) / (len(emission) - 1) / 2
    edges = np.linspace(lower - half, upper + half, len(emission) + 1)
    wanted = np.r_[-np.inf, (axis.nodes[1:] + axis.nodes[:-1]) / 2, np.inf]
    below = [np.interp(wanted, edges, np.r_[0, column.cumsum()]) for column in emission.T]
    return np.diff(below).T + _FLOOR
