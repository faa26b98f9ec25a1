"""TTGO and tree search on functions whose minima are known."""

import numpy as np
import pytest
import torch

from tt_core import Axis, CrossOptions, Grid, InputError, tt_svd
from ttgo_planner import (
    TreeSearch,
    TreeSearchOptions,
    Ttgo,
    refine_by_cmaes,
    refine_by_gradient,
    refine_by_slsqp,
)
from ttgo_planner.solvers.refiners import CmaesRun

HIMMELBLAU_MINIMA = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]


def himmelblau(points):
    a, b, x, y = points.T
    return (x**2 + y - a) ** 2 + (x + y**2 - b) ** 2


@pytest.fixture(scope="module")
def model():
    grid = Grid.uniform([8, 5, -5, -5], [14, 9, 5, 5], [7, 5, 60, 60])
    options = CrossOptions(max_rank=40, tolerance=1e-3, rank_step=8)
    return Ttgo.train(himmelblau, grid, options, task_axes=2, temperature=8)


@pytest.mark.parametrize("refine", [refine_by_gradient, refine_by_slsqp, refine_by_cmaes])
def test_ttgo_finds_each_minimum_once(model, refine):
    modes = model.solve(himmelblau, (11, 7), solutions=6, alpha=0, refine=refine)
    assert np.allclose(sorted(mode.point.tolist() for mode in modes), HIMMELBLAU_MINIMA, atol=1e-3)


def test_one_model_serves_tasks_between_its_nodes(model):
    for task in np.random.default_rng(0).uniform((8, 5), (14, 9), (5, 2)):
        modes = model.solve(himmelblau, task, solutions=4, alpha=0)
        assert [mode.cost < 1e-8 for mode in modes] == [True] * 4


def test_a_higher_alpha_gives_cheaper_samples(model):
    cost = model.bind(himmelblau, (11, 7))
    broad, sharp = (
        cost(torch.tensor(model.propose(500, (11, 7), alpha=a))).mean() for a in (0, 0.9)
    )
    assert sharp < broad / 3


def test_infeasible_and_undefined_costs_are_avoided():
    def cost(points):
        x, y = points.T
        return torch.where(x < 0.5, torch.inf, 1e5 + (x - 0.7) ** 2 + (y - 0.2).sqrt())

    trained = Ttgo.train(cost, Grid.uniform([0, 0], 1, 21), temperature=0.05)
    (mode,) = trained.solve(cost, refine=refine_by_cmaes)
    assert np.allclose(mode.point, (0.7, 0.2), atol=0.01)


def mixed(points):
    """Each choice has its own bowl, and choice 3 the deepest."""
    choice, x, y = points.T
    return (x - 0.2 * choice) ** 2 + (y + 0.1 * choice) ** 2 + 0.05 * (choice - 3).abs()


MIXED_GRID = Grid([Axis.choices(5), Axis.uniform(-1, 1, 9), Axis.uniform(-1, 1, 9)])


@pytest.mark.parametrize("refine", [refine_by_gradient, refine_by_slsqp, refine_by_cmaes])
def test_tree_search_with_discrete_and_continuous_variables(refine):
    rough = Ttgo.train(mixed, MIXED_GRID, CrossOptions(max_rank=2), temperature=0.1)
    modes = TreeSearch(rough, mixed).solve(8, solutions=3, separation=0.2, refine=refine)
    assert np.allclose(modes[0].point, (3, 0.6, -0.3), atol=1e-3)
    assert sorted(mode.point[0] for mode in modes) == [2, 3, 4]


def test_a_paused_refinement_goes_on_where_it_stopped():
    start = np.array([3.0, 0, 0])
    run = CmaesRun(mixed, start, MIXED_GRID, np.random.default_rng(0), population=25)
    early, late = run.advance(2), run.advance(4)
    whole = refine_by_cmaes(mixed, start, MIXED_GRID, np.random.default_rng(0), generations=6)
    assert late.cost < early.cost
    assert (late.point == whole).all()


def test_tree_search_overcomes_a_model_that_points_elsewhere():
    grid = Grid.uniform([0] * 4, 1, 6)

    def cost(points):
        return (points - 0.8).square().sum(1)

    wrong = Ttgo.train(lambda points: points.square().sum(1), grid, temperature=0.02)
    assert wrong.solve(cost, samples=4000, refine=None)[0].cost > 1
    options = TreeSearchOptions(branches=16, rollouts=2)
    assert TreeSearch(wrong, cost, options=options).solve(60, refine=None)[0].cost < 1e-12


def test_selection_spreads_a_batch_and_in_the_end_visits_every_leaf():
    seen = []

    def cost(points):
        seen.append(points.numpy())
        return points.sum(1)

    search = TreeSearch(
        Ttgo(tt_svd(np.ones((4, 3, 3)))), cost, options=TreeSearchOptions(4, 1, 5.0)
    )
    assert sorted(search.step()[0][:, 0]) == [0, 1, 2, 3]
    search.solve(40, refine=None)
    assert len(np.unique(np.concatenate(seen), axis=0)) == 36


def test_tree_search_is_conditioned_on_the_task(model):
    modes = TreeSearch(model, himmelblau, (11, 7)).solve(solutions=4, refine=refine_by_gradient)
    assert np.allclose(sorted(mode.point.tolist() for mode in modes), HIMMELBLAU_MINIMA, atol=1e-3)


@pytest.mark.parametrize(
    ("task", "cause"), [((11,), "must be 2 numbers"), ((99, 7), "99 lies outside")]
)
def test_a_wrong_task_is_refused(model, task, cause):
    with pytest.raises(InputError, match=cause):
        model.solve(himmelblau, task)
