"""Fitting a non-negative tensor train to examples, by expectation-maximisation."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.errors import InputError
from tt_core.train.kernels.markov import Array, Singles
from tt_core.train.kernels.markov_counts import expected_counts
from tt_core.train.markov_train import MarkovTrain

_NODES, _SUCCESSORS = 48, 6
_MARGIN = 2.0  # around the examples, in smoothing widths
_CLUSTER_ROUNDS = 10
_FIRST_SWITCH = 0.02  # the probability, at first, of each step to another cluster's state
_FLOOR = 1e-6  # of an emission, so that one strange value does not rule a state out


def fit_markov_train(
    examples: Array,
    widths: Array,
    scales: Array,
    rank: int,
    iterations: int,
    rng: np.random.Generator,
) -> MarkovTrain:
    """Fit a train of at most `rank` to N×axes examples.

    The states begin as k-means clusters of the examples, each axis divided by its `scales`. Counts
    are smoothed by a Gaussian of each axis's `widths`, and of at least half a node. That is what
    makes the train generalise.
    """
    if not len(examples) or not np.isfinite(examples).all():
        raise InputError("a train needs at least one example to be fitted to, of finite numbers")
    box = np.array([examples.min(0) - _MARGIN * widths, examples.max(0) + _MARGIN * widths])
    box = box.astype(np.float32).astype(np.float64)  # so that single precision stores it exactly
    step = (box[1] - box[0]) / (_NODES - 1)
    places = (examples - box[0]) / step
    offsets = np.subtract.outer(*[np.arange(_NODES)] * 2)
    blur = np.exp(-0.5 * np.square(offsets / np.maximum(widths / step, 0.5)[:, None, None]))
    labels, centres = _clusters((examples / scales).astype(np.float32), rank, rng)
    rank, axes = len(centres), examples.shape[1]

    # A state may lead to those of the clusters that are most like its own.
    nearest = np.argsort(_squared_gaps(centres, centres) - np.eye(rank), 1)[:, :_SUCCESSORS]
    successors = np.tile(nearest.astype(np.int32), (axes - 1, 1, 1))
    steps = np.full(successors.shape, _FIRST_SWITCH, np.float32)
    steps[:, :, 0] = 1.0
    starts, counts = np.bincount(labels).astype(np.float32), np.zeros((axes, _NODES, rank))
    below = places.astype(np.int64)
    for node, share in (below, 1 - places + below), (below + 1, places - below):
        np.add.at(counts, (np.arange(axes), node, labels[:, None]), share)
    for iteration in range(iterations + 1):
        prior, transitions = _normalised(starts + 1e-3, 0), _normalised(steps + 1e-3, 2)
        emissions = _normalised(blur @ counts + 1e-12, 1) + np.float32(_FLOOR)
        if iteration < iterations:
            starts, steps, counts = expected_counts(
                prior, successors, transitions, emissions, places
            )
    arrays = {"box": box, "prior": prior, "successors": successors, "transitions": transitions}
    return MarkovTrain(arrays | {"emissions": emissions})


def _normalised(counts: NDArray[np.floating], axis: int) -> Singles:
    return (counts / counts.sum(axis, keepdims=True)).astype(np.float32)


def _clusters(
    points: Singles, most: int, rng: np.random.Generator
) -> tuple[NDArray[np.int64], Singles]:
    """Lloyd's k-means: each point's cluster, and the centres. None of them is empty."""
    centres = points[rng.permutation(len(points))[:most]]
    for _ in range(_CLUSTER_ROUNDS):
        labels = np.unique(_squared_gaps(points, centres).argmin(1), return_inverse=True)[1]
        sums = np.column_stack([np.bincount(labels, column) for column in points.T])
        centres = (sums / np.bincount(labels)[:, None]).astype(np.float32)
    return labels, centres


def _squared_gaps(points: Singles, centres: Singles) -> Singles:
    """Less each point's own squared length, which changes no order."""
    return np.square(centres).sum(1) - 2 * points @ centres.T
