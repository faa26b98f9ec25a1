import numpy as np
import pytest
import torch
from torch.testing import assert_close

from tt_core import CrossOptions, Grid, InputError, Sampler, tt_cross
from tt_core.train.maxvol import maxvol, maxvol_torch

from support.trains import random_grid, random_train

CUBE = Grid.uniform([-1] * 5, 1, 11)


def smooth(x):
    return 1 / (1 + (x - 0.2).square().sum(1))


def error_on_nodes(train, function):
    points = torch.from_numpy(train.grid.random_nodes(2000, np.random.default_rng(9)))
    return float((train(points) - function(points)).norm() / function(points).norm())


@pytest.mark.parametrize("seed", range(10))
def test_a_low_rank_tensor_is_recovered_at_its_own_ranks(seed):
    rng = np.random.default_rng(seed)
    truth = random_train(rng, random_grid(rng))
    found = tt_cross(truth, truth.grid, CrossOptions(tolerance=1e-10), rng=seed).train
    assert_close(found.dense(), truth.dense())
    assert found.round(tolerance=1e-10).ranks == truth.round(tolerance=1e-10).ranks


def test_ranks_adapt_to_the_tolerance():
    rough, fine = (tt_cross(smooth, CUBE, CrossOptions(tolerance=t)) for t in (1e-2, 1e-8))
    assert error_on_nodes(rough.train, smooth) < 1e-2
    assert error_on_nodes(fine.train, smooth) < 1e-7
    assert max(rough.train.ranks) < max(fine.train.ranks)
    assert fine.evaluations < np.prod(CUBE.shape) / 4


def test_coupling_across_an_idle_axis_is_found():
    def ends(x):
        return torch.sin(3 * x[:, 0] * x[:, 4])

    assert error_on_nodes(tt_cross(ends, CUBE, CrossOptions(initial_rank=1)).train, ends) < 1e-5


@pytest.mark.parametrize("budget", [400, 1500, 6000])
def test_the_budget_is_kept_and_progress_is_reported(budget):
    calls, reports = [], []

    def counted(x):
        calls.append(len(x))
        return smooth(x)

    options = CrossOptions(tolerance=0, max_evaluations=budget)
    result = tt_cross(counted, CUBE, options, on_sweep=reports.append)
    assert budget / 2 < sum(calls) == result.evaluations <= budget
    assert [report.sweeps for report in reports] == list(range(1, result.sweeps + 1))


def test_a_warm_start_is_accurate_after_one_sweep():
    similar = tt_cross(lambda x: smooth(1.05 * x), CUBE).train
    once = CrossOptions(max_sweeps=1, rank_step=0)
    assert error_on_nodes(tt_cross(smooth, CUBE, once).train, smooth) > 1e-3
    assert error_on_nodes(tt_cross(smooth, CUBE, once, warm_start=similar).train, smooth) < 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_a_density_that_is_zero_almost_everywhere(seed):
    def island(x):  # 32 of 161,051 nodes
        return ((x - 0.5).abs() < 0.15).all(1).double()

    train = tt_cross(island, CUBE, rng=seed).train
    assert train.sum() == pytest.approx(32)
    assert island(Sampler(train).sample(200)).all()


def test_warm_start_points_reveal_a_needle():
    def needle(x):
        return (x.abs().sum(1) < 0.01).double()

    grid = Grid.uniform([-1] * 12, 1, 11)
    assert tt_cross(needle, grid, warm_start=[[0.03] * 12]).train.sum() == pytest.approx(1)


def test_a_density_that_underflows():
    def log_density(x):
        return -5000 - 3000 * (x - 0.4).square().sum(1)

    result = tt_cross(log_density, CUBE, log_values=True)
    peak = Sampler(result.train).top_k(1)
    assert np.allclose(peak, 0.4)
    assert float(result.train(peak).log()) + result.log_scale == pytest.approx(-5000)


@pytest.mark.parametrize(("zero", "log_values"), [(0.0, False), (-np.inf, True)])
def test_a_density_that_is_zero_everywhere(zero, log_values):
    result = tt_cross(lambda x: torch.full((len(x),), zero), CUBE, log_values=log_values)
    assert result.train.norm() == 0


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x: x[:, 0].log(), CrossOptions(), "gave (nan|-inf) at"),
        (lambda x: x, CrossOptions(), "gave shape"),
        (smooth, CrossOptions(max_evaluations=20), "too few"),
    ],
)
def test_mistakes_are_named(function, options, cause):
    with pytest.raises(InputError, match=cause):
        tt_cross(function, CUBE, options)


@pytest.mark.parametrize("shape", [(5, 5), (40, 1), (300, 12)])
def test_compiled_maxvol_matches_torch_and_bounds_the_weights(shape):
    basis = torch.from_numpy(np.random.default_rng(0).normal(size=shape))
    rows, weights = maxvol(basis)
    plain_rows, plain_weights = maxvol_torch(basis)
    assert rows.tolist() == plain_rows.tolist()
    assert_close(weights, plain_weights)
    assert_close(weights @ basis[rows], basis)
    assert weights.abs().max() <= 1.05
