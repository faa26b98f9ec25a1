"""Every operation against the dense tensor, on seeded random trains."""

import itertools

import numpy as np
import pytest
import torch
from scipy.interpolate import RegularGridInterpolator
from torch.testing import assert_close

from tt_core import Axis, Grid, InputError, TensorTrain, tt_svd

from support.trains import random_grid, random_train


@pytest.fixture(params=range(12))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def train(rng):
    return random_train(rng, random_grid(rng))


def interpolator(train):
    return RegularGridInterpolator([axis.nodes for axis in train.grid], train.dense().numpy())


def random_points(grid, rng, count=40):
    between = rng.uniform(grid.lower, grid.upper, (count, len(grid)))
    return np.where(grid.discrete, grid.random_nodes(count, rng), between)


def test_entries_are_products_of_core_slices(train):
    indices = list(itertools.product(*map(range, train.shape)))
    products = [
        np.linalg.multi_dot([core[:, i].numpy() for core, i in zip(train.cores, row, strict=True)])
        for row in indices
    ]
    assert np.allclose(train.at(indices), np.ravel(products))
    assert np.allclose(train.dense().flatten(), np.ravel(products))


def test_interpolation_is_multilinear(train, rng):
    points = random_points(train.grid, rng)
    assert np.allclose(train(points), interpolator(train)(points))


def test_refinement_keeps_the_function_and_the_discrete_axes(train, rng):
    fine = train.refine(3)
    points = random_points(train.grid, rng)
    assert_close(fine(points), train(points))
    assert fine.shape == tuple(len(a) if a.discrete else 3 * len(a) - 2 for a in train.grid)


def test_algebra(train, rng):
    other = random_train(rng, train.grid)
    a, b = train.dense(), other.dense()
    assert_close((train + other).dense(), a + b)
    assert_close((train - 2.5 * other).dense(), a - 2.5 * b)
    assert_close((train * other).dense(), a * b)
    assert train.sum() == pytest.approx(float(a.sum()))
    assert train.norm() == pytest.approx(float(a.norm()))


def test_conditioning_on_any_subset(train, rng):
    points = random_points(train.grid, rng)
    fixed = rng.permutation(len(train.grid))[: rng.integers(1, len(train.grid))]
    points[:, fixed] = points[0, fixed]
    rest = train.condition({k: points[0, k] for k in fixed})
    assert np.allclose(rest(np.delete(points, fixed, axis=1)), interpolator(train)(points))


def test_marginals(train, rng):
    axes = rng.permutation(len(train.grid)).tolist()
    split = rng.integers(1, len(axes))
    assert_close(train.marginal(axes[:split]).dense(), train.dense().sum(axes[split:]))


def test_rounding_removes_redundant_rank(train):
    doubled = (train + train).round(tolerance=1e-12)
    assert all(np.less_equal(doubled.ranks, train.ranks))
    assert_close(doubled.dense(), 2 * train.dense())


@pytest.mark.parametrize("tolerance", [0.1, 0.5])
def test_svd_and_rounding_keep_their_tolerance_and_use_it(rng, tolerance):
    dense = torch.from_numpy(rng.normal(size=(6, 7, 5, 6)))
    exact = tt_svd(dense)
    assert_close(exact.dense(), dense)
    for rough in tt_svd(dense, tolerance=tolerance), exact.round(tolerance=tolerance):
        assert (rough.dense() - dense).norm() <= tolerance * dense.norm()
        assert max(rough.ranks) < max(exact.ranks)


def test_svd_by_rank_is_optimal_for_a_matrix(rng):
    matrix = rng.normal(size=(9, 8))
    error = np.linalg.norm(tt_svd(matrix, max_rank=3).dense().numpy() - matrix)
    assert error == pytest.approx(np.linalg.norm(np.linalg.svd(matrix)[1][3:]))


def test_the_canonical_form_is_orthogonal_and_unique(train):
    canonical = train.canonical()
    for core in canonical.cores[:-1]:
        basis = core.flatten(0, 1)
        assert_close(basis.T @ basis, torch.eye(core.shape[2], dtype=torch.float64))
    assert_close(canonical.dense(), train.dense())
    assert_close(tt_svd(train.dense(), tolerance=1e-12).canonical().cores, canonical.cores)


@pytest.mark.parametrize("scale", [0.0, 1e-250])
def test_zero_and_tiny_tensors_survive(train, scale):
    tiny = (train * scale).round(tolerance=1e-10)
    assert_close(tiny.dense(), train.dense() * scale, atol=1e-8 * scale, rtol=0)
    assert tiny.norm() == pytest.approx(train.norm() * scale, rel=1e-9, abs=0)


def test_one_axis_and_one_node():
    line = tt_svd(np.array([1.0, 3.0]))
    assert (line + line).round()([[0.5]]).item() == 4.0
    assert tt_svd(np.array([[2.0, 4.0]]))([[0.0, 0.25]]).item() == pytest.approx(2.5)


def test_float32_stays_float32(train, rng):
    single = train.to(torch.float32)
    assert (single * single + single).round(3)(
        random_points(train.grid, rng)
    ).dtype == torch.float32


MIXED = TensorTrain([torch.ones(1, 3, 1)] * 2, Grid([Axis.uniform(0, 1, 3), Axis.choices(3)]))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: MIXED([[1.5, 0]]), "1.5 lies outside"),
        (lambda: MIXED([[np.nan, 0]]), "nan lies outside"),
        (lambda: MIXED([[0.5, 0.5]]), "none of the choices"),
        (lambda: MIXED([[0.5]]), r"shape \(N, 2\)"),
        (lambda: MIXED.condition({2: 0.0}), "no axis 2"),
        (lambda: MIXED.condition({0: 0.0, 1: 0.0}), "one axis must remain"),
        (lambda: MIXED + tt_svd(torch.ones(3, 3)), "different grids"),
        (lambda: MIXED.round(max_rank=0), "max_rank"),
        (lambda: TensorTrain([torch.ones(1, 3, 2), torch.ones(3, 3, 1)]), "chain"),
        (lambda: Axis(np.array([1.0, 0.0])), "must increase"),
        (lambda: tt_svd(np.array([np.inf])), "finite"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(InputError, match=cause):
        mistake()
