import numpy as np
import pytest
import torch
from scipy import stats

from tt_core import Axis, Grid, InputError, Sampler, TensorTrain, tt_svd

from support.trains import random_grid, random_train


@pytest.fixture(params=range(6))
def density(request):
    rng = np.random.default_rng(request.param)
    return random_train(rng, random_grid(rng), positive=True)


def assert_drawn_from(points, grid, weights):
    indices = [axis.locate(column)[0] for axis, column in zip(grid, points.numpy().T, strict=True)]
    counts = np.bincount(np.ravel_multi_index(indices, grid.shape), minlength=weights.size)
    expected = weights.ravel() / weights.sum() * len(points)
    rare = expected < 5  # pooled, or the statistic is not chi-squared
    pooled = [np.append(c[~rare], c[rare].sum() + 5) for c in (counts, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3


def test_alpha_zero_samples_the_exact_distribution(density):
    assert_drawn_from(Sampler(density).sample(100_000), density.grid, density.dense().numpy())


@pytest.mark.parametrize("alpha", [0.5, 0.7])
def test_alpha_sharpens_each_conditional(density, alpha):
    dense = density.dense().numpy()
    expected = np.ones_like(dense)
    for k in range(dense.ndim):
        sharp = dense.sum(tuple(range(k + 1, dense.ndim)), keepdims=True) ** (1 / (1 - alpha))
        expected = expected * sharp / sharp.sum(k, keepdims=True)
    assert_drawn_from(Sampler(density).sample(100_000, alpha=alpha), density.grid, expected)


def test_each_sample_can_have_its_own_condition(density):
    values = density.grid.axes[0].nodes[[0, -1]]
    points = Sampler(density).sample(100_000, given=np.tile(values, 50_000)[:, None])
    for k, value in enumerate(values):
        rest = density.condition({0: value})
        assert_drawn_from(points[k::2], rest.grid, rest.dense().numpy())


def test_top_k_finds_the_largest_entries_in_order(density):
    values = density(Sampler(density).top_k(4))
    assert np.allclose(values, density.dense().flatten().topk(4).values)


def test_alpha_one_is_greedy(density):
    sampler = Sampler(density)
    assert (sampler.sample(20, alpha=1) == sampler.top_k(1, beam=1)).all()


def test_jitter_fills_cells_but_keeps_choices():
    train = tt_svd(np.ones((3, 2)), Grid([Axis.uniform(0, 1, 3), Axis.choices(2)]))
    continuous, choice = Sampler(train).sample(500, jitter=True).numpy().T
    assert len(set(continuous)) > 300
    assert 0 <= continuous.min() < continuous.max() <= 1
    assert set(choice) == {0, 1}


@pytest.mark.parametrize("scale", [1e-310, 1e-30, 1e30])
def test_long_trains_neither_underflow_nor_overflow(scale):
    core = torch.tensor([1.0, 3.0], dtype=torch.float64).reshape(1, 2, 1) * scale
    sampler = Sampler(TensorTrain([core] * 60))
    assert sampler.sample(2000).mean() == pytest.approx(0.75, abs=0.01)
    assert sampler.top_k(1).all()


def test_a_zero_density_is_sampled_uniformly():
    train = tt_svd(np.zeros((3, 4)))
    assert_drawn_from(Sampler(train).sample(10_000), train.grid, np.ones((3, 4)))


@pytest.mark.parametrize("alpha", [0, 0.5, 0.8])
@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_draw_matches_torch(seed, alpha):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)
    sampler, leading = Sampler(random_train(rng, grid)), seed % len(grid)
    between = rng.uniform(grid.lower, grid.upper, (200, len(grid)))
    given = np.where(grid.discrete, grid.random_nodes(200, rng), between)[:, :leading]
    uniforms, shifts = np.random.default_rng(7).random((2, 200, len(grid) - leading))
    factors = [torch.from_numpy(rng.random(n)) for n in grid.shape[leading:]] if seed % 2 else None
    assert np.allclose(
        sampler.sample(200, alpha=alpha, given=given, factors=factors, jitter=True, rng=7),
        sampler.draw_torch(given, uniforms, shifts - 0.5, 1 / (1 - alpha), factors),
    )


def test_a_bad_alpha_is_refused(density):
    with pytest.raises(InputError, match="alpha"):
        Sampler(density).sample(1, alpha=1.5)
