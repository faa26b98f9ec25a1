"""The sweep without torch, against `tt_cross`."""

import numpy as np
import pytest
import torch

from tt_core import Axis, CrossOptions, Grid, Sampler, tt_cross
from tt_core.train.small_cross import small_cross

GRID = Grid([Axis.choices(3), *[Axis.uniform(-1, 1, 5)] * 4])


def coupled(points):
    return -np.square(np.diff(points, axis=1) - 0.1 * np.arange(1, 5)).sum(1) - points[:, 1] ** 3


def separable(points):
    return -np.square(points - 0.3).sum(1)


@pytest.mark.parametrize("log_density", [coupled, separable])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_it_gives_the_first_sweep_of_tt_cross(log_density, rank):
    options = CrossOptions(rank, max_sweeps=1, initial_rank=rank, rank_step=1, probes=32)

    def function(points):
        return torch.from_numpy(log_density(points.numpy()))

    expected = Sampler(tt_cross(function, GRID, options, log_values=True, rng=5).train).packed
    train = small_cross(log_density, GRID, rank, 32, np.random.default_rng(5))
    assert np.array_equal(train.shapes, expected.shapes)
    for k, (left, size, right) in enumerate(train.shapes):
        assert np.allclose(*(t.slices[k, :size, :left, :right] for t in (train, expected)))
        assert np.allclose(*(t.folded[k, :left, :size] for t in (train, expected)))
