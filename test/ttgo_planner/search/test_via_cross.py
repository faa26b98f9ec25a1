"""The query's compiled cross, against `tt_cross` in torch and paths made by NumPy."""

import math

import numpy as np
import pytest
import torch

from tt_core import CrossOptions, Sampler, tt_cross
from tt_core.train import cross
from ttgo_planner.query.paths import straight_lines
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search.kernels.signatures import farthest_point
from ttgo_planner.search.via_paths import TEMPERATURE_RAD, ViaPaths

from support.arms import IN_SHELF, OVER_BIN, READY, move


@pytest.fixture
def query(panda, cell):
    return MotionQuery(
        panda, move(panda, OVER_BIN, IN_SHELF), cell, np.random.default_rng(0), math.inf
    )


@pytest.mark.parametrize("seed", range(4))
def test_it_gives_the_first_sweep_of_tt_cross(query, seed, monkeypatch):
    family = ViaPaths(query, straight_lines(query.start, np.array([IN_SHELF, READY])), 1, 0.2)
    grid, draws = family.grid, np.random.default_rng(seed).random((len(family.grid), 3))

    def widened(points, count, *_):
        if not count:
            return points
        first = len(grid) - points.shape[1]
        parent, axis, node = draws[first - 1]
        column, changed = points[int(parent * len(points))].copy(), int(axis * points.shape[1])
        nodes = grid.axes[first + changed].nodes
        column[changed] = nodes[int(node * len(nodes))]
        return np.vstack([points, column])

    def log_density(points):
        return torch.from_numpy(family.costs(points.numpy()) / -TEMPERATURE_RAD)

    monkeypatch.setattr(cross, "widened_columns", widened)
    options = CrossOptions(2, max_sweeps=1, initial_rank=2, rank_step=1, probes=32)
    expected = Sampler(tt_cross(log_density, grid, options, log_values=True, rng=seed).train).packed
    train = family.crossed(grid.random_nodes(32, np.random.default_rng(seed)), draws)
    assert np.array_equal(train.shapes, expected.shapes)
    for k, (left, size, right) in enumerate(train.shapes):
        ours, theirs = (t.slices[k, :size, :left, :right] for t in (train, expected))
        assert np.allclose(ours, theirs, atol=1e-6)


def test_offsets_bend_the_base_at_each_via_and_stay_within_the_limits(query):
    (base,) = bases = straight_lines(query.start, np.array([IN_SHELF]))
    offsets = np.random.default_rng(0).uniform(-1, 1, (7, 2))
    (path,) = ViaPaths(query, bases, 2, 0.5).controls(np.array([[0, *offsets.ravel()]]))
    knots = np.pad(offsets * 0.5 * np.ptp(query.bounds, axis=0)[:, None], ((0, 0), (1, 1)))
    bends = [np.interp(np.linspace(0, 3, len(base)), range(4), row) for row in knots]
    assert np.allclose(path, (base + np.transpose(bends)).clip(*query.bounds))


def test_the_farthest_point_is_that_of_the_whole_distance_matrix():
    points, others = np.random.default_rng(0).normal(size=(2, 48, 3)).astype(np.float32)
    gaps = np.linalg.norm(points[:, None] - others, axis=2).min(1)
    assert farthest_point(points.T.copy(), others.T.copy()) == (
        gaps.argmax(),
        pytest.approx(gaps.max()),
    )
