"""Seeded random grids and tensor trains."""

import numpy as np
import torch

from tt_core import Axis, Grid, TensorTrain


def random_grid(rng):
    """Two to four unevenly spaced axes, some of them discrete."""
    return Grid(
        Axis(np.cumsum(rng.uniform(0.1, 1, rng.integers(2, 6))), discrete=bool(rng.random() < 0.3))
        for _ in range(rng.integers(2, 5))
    )


def random_train(rng, grid, max_rank=4, positive=False):
    ranks = [1, *rng.integers(1, max_rank + 1, len(grid) - 1), 1]
    cores = [rng.normal(size=(ranks[k], size, ranks[k + 1])) for k, size in enumerate(grid.shape)]
    return TensorTrain([torch.from_numpy(np.abs(c) if positive else c) for c in cores], grid)
