"""The general controller, its samplers and its experts, on a point in the plane."""

import numpy as np
import pytest
import torch

from tt_core import CrossOptions, Grid, InputError
from ttmpc_controller import (
    FeasibilityExpert,
    GaussianSampler,
    Mppi,
    MppiOptions,
    NonFiniteError,
    ProductOfExperts,
    ProjectedSampler,
)

STATES, ACTIONS = Grid.uniform([-1, -1], 1, 33), Grid.uniform([-1, -1], 1, 9)
SIGMA, GOAL = [0.4, 0.4], torch.tensor([0.8, 0.0], dtype=torch.float64)


def move(states, actions):
    return states + 0.1 * actions


def off_the_disc(states, actions, radius=0.35):
    return move(states, actions).norm(dim=1) > radius


def above(states, actions):
    return move(states, actions)[:, 1] > 0.01


def distance(rollouts):
    return (rollouts.states - GOAL).square().sum((0, 2))


def collisions(rollouts):
    return 1e3 * (rollouts.states.norm(dim=2) < 0.3).sum(0)


@pytest.fixture(scope="module")
def expert():
    return FeasibilityExpert.from_svd(off_the_disc, STATES, ACTIONS)


@pytest.fixture
def samplers(expert):
    gaussian = GaussianSampler(SIGMA, -1, 1)
    return {
        "gaussian": gaussian,
        "projected": ProjectedSampler(gaussian, off_the_disc),
        "product": ProductOfExperts(expert.refined(4), SIGMA),
    }


@pytest.mark.parametrize("name", ["gaussian", "projected", "product"])
def test_each_sampler_steers_round_the_disc(samplers, name):
    mppi = Mppi(move, [distance, collisions], samplers[name], MppiOptions(samples=128, horizon=12))
    state = torch.tensor([-0.8, 0.02], dtype=torch.float64)
    for _ in range(60):
        state = move(state, mppi.step(state).action)
        assert state.norm() > 0.27
    assert (state - GOAL).norm() < 0.05


def test_the_product_is_drawn_exactly_given_each_rows_own_state(expert):
    places = torch.tensor([[-0.375, 0.0], [0.0, 0.375]], dtype=torch.float64)
    mean, count = torch.tensor([0.3, -0.2], dtype=torch.float64), 20_000
    drawn = ProductOfExperts(expert, SIGMA).draw(
        0, places.repeat(count, 1), mean, np.random.default_rng(0)
    )
    nodes = torch.cartesian_prod(*(torch.from_numpy(axis.nodes) for axis in ACTIONS))
    for k, route_index in enumerate(places):
        gaussian = (-(nodes - mean).square().sum(1) / (2 * 0.4**2)).exp()
        exact = gaussian * off_the_disc(route_index.expand(len(nodes), 2), nodes)
        seen = (drawn[k::2, None] == nodes).all(2).double().mean(0)
        assert (seen - exact / exact.sum()).abs().max() < 0.01


def test_a_clipped_product_reaches_the_bounds_as_often_as_a_clipped_gaussian(expert, samplers):
    free, mean = torch.full((20_000, 2), 0.8, dtype=torch.float64), torch.tensor([1.0, -0.7])
    cut, clipped, plain = (
        (sampler.draw(0, free, mean, np.random.default_rng(0)).abs() > 0.875).double().mean(0)
        for sampler in (
            ProductOfExperts(expert, SIGMA),
            ProductOfExperts(expert, SIGMA, clip=True),
            samplers["gaussian"],
        )
    )
    assert (clipped - plain).abs().max() < 0.015
    assert (cut < plain - 0.05).all()


def test_projection_shrinks_only_what_is_infeasible(samplers):
    states = torch.tensor([[-0.38, 0.0]], dtype=torch.float64).repeat(500, 1)
    free, shrunk = (
        samplers[name].draw(0, states, torch.tensor([0.5, 0.0]), np.random.default_rng(0))
        for name in ("gaussian", "projected")
    )
    was_feasible = off_the_disc(states, free)
    assert 0.1 < was_feasible.double().mean() < 0.6
    assert off_the_disc(states, shrunk).all()
    assert torch.equal(free[was_feasible], shrunk[was_feasible])


def test_an_expert_can_be_replaced_online_and_read_other_features(expert):
    sampler = ProductOfExperts(expert, SIGMA, features=lambda states: states[:, 1:])
    states = torch.tensor([[7.0, 5.0, 0.0]], dtype=torch.float64).repeat(300, 1)  # off the grid

    def least_upward():
        return sampler.draw(0, states, torch.zeros(2), np.random.default_rng(0))[:, 1].min()

    assert least_upward() < 0
    sampler.expert = FeasibilityExpert.from_svd(above, STATES, ACTIONS)
    assert least_upward() > 0


def test_experts_combine_as_logic_does():
    coarse = Grid.uniform([-1, -1], 1, 9)
    a, b = (
        FeasibilityExpert.from_svd(f, coarse, ACTIONS, tolerance=0) for f in (off_the_disc, above)
    )
    x, y = (one.train.dense() > 0.5 for one in (a, b))
    for combined, truth in (a & b, x & y), (a | b, x | y), (~a, ~x):
        assert torch.allclose(combined.train.dense(), truth.double(), atol=1e-6)


def test_cross_builds_and_rebuilds_an_expert():
    def smooth(radius):
        return lambda states, actions: torch.sigmoid(
            8 * (move(states, actions).norm(dim=1) - radius)
        )

    first = FeasibilityExpert.from_cross(smooth(0.4), STATES, ACTIONS, CrossOptions(tolerance=1e-3))
    again = FeasibilityExpert.from_cross(smooth(0.5), STATES, ACTIONS, warm_start=first)
    points = torch.from_numpy(first.train.grid.random_nodes(500, np.random.default_rng(0)))
    for built, radius in (first, 0.4), (again, 0.5):
        assert (built(*points.split(2, 1)) - smooth(radius)(*points.split(2, 1))).abs().max() < 0.05


def test_refinement_changes_the_nodes_and_not_the_function(expert):
    finer, points = expert.refined(10, 2), torch.rand(100, 4, dtype=torch.float64) * 2 - 1
    assert finer.train.shape == (65, 65, 81, 81)
    assert torch.allclose(finer(*points.split(2, 1)), expert(*points.split(2, 1)))


def test_costs_are_normalised_by_the_least(samplers):
    weights = [
        Mppi(move, [lambda r, k=k: k * distance(r)], samplers["gaussian"]).step([0, 0]).weights
        for k in (1e-6, 1e6)
    ]
    assert torch.allclose(*weights)
    assert 1.5 / 64 < weights[0].max() < 1


@pytest.mark.parametrize("penalty", [1e9, torch.inf])
def test_the_zero_sample_halts_a_system_that_may_not_move(samplers, penalty):
    def trapped(rollouts):
        return torch.where(
            rollouts.actions.any(2).any(0), penalty, 1.0 if penalty < torch.inf else penalty
        )

    assert not Mppi(move, [trapped], samplers["gaussian"]).step([0, 0]).action.any()


def uneven_sampler(name, lower=-0.2, upper=1.0):
    """Of two actions, each held between the bounds in that sampler's own way."""

    def feasible(states, actions):
        return ((actions > lower - 1e-9) & (actions < upper + 1e-9)).all(1)

    if name == "product":
        grids = Grid.uniform([-1, -1], 1, 2), Grid.uniform([-1, -1], 1, 21)
        return ProductOfExperts(FeasibilityExpert.from_svd(feasible, *grids), [0.5, 0.5])
    if name == "projected":
        return ProjectedSampler(GaussianSampler([0.5, 0.5]), feasible)
    return GaussianSampler([0.5, 0.5], lower, upper)


def chosen_actions(sampler, cost, steps, **options):
    mppi = Mppi(move, [cost], sampler, MppiOptions(**{"horizon": 4, **options}))
    return torch.stack([mppi.step([0, 0]).action for _ in range(steps)])


@pytest.mark.parametrize("name", ["gaussian", "projected", "product"])
@pytest.mark.parametrize(
    ("bounds", "options"),
    [((-0.2, 1), {}), ((-1, 0), {"plan_sample": True}), ((-0.2, 1), {"zero_sample": False})],
)
def test_a_flat_cost_moves_nothing_between_uneven_bounds(name, bounds, options):
    actions = chosen_actions(
        uneven_sampler(name, *bounds), lambda r: torch.ones(64), 200, **options
    )
    assert actions.mean(0).abs().max() < 0.05


@pytest.mark.parametrize("name", ["gaussian", "projected", "product"])
def test_a_weak_cost_settles_at_its_optimum_beside_a_bound(name):
    def cost(rollouts):
        return 100 + rollouts.actions.square().sum((0, 2))

    assert chosen_actions(uneven_sampler(name), cost, 120)[50:].mean().abs() < 0.1


@pytest.mark.parametrize("name", ["gaussian", "projected", "product"])
@pytest.mark.parametrize(("wanted", "bound"), [(-0.5, -0.2), (1.3, 1.0)])
def test_a_cost_that_pulls_past_a_bound_reaches_it_and_no_more(name, wanted, bound):
    def cost(rollouts):
        return (rollouts.actions - wanted).square().sum((0, 2))

    options = {"horizon": 1, "temperature": 0.01, "plan_sample": True}
    actions = chosen_actions(uneven_sampler(name), cost, 60, **options)
    assert (actions[40:].mean(0) - bound).abs().max() < 0.05
    assert actions.min() >= -0.2 - 1e-9
    assert actions.max() <= 1 + 1e-9


def test_an_expert_still_moves_a_plan_that_is_infeasible():
    sampler = ProductOfExperts(FeasibilityExpert.from_svd(above, STATES, ACTIONS), SIGMA)
    assert chosen_actions(sampler, lambda r: torch.ones(64), 5)[:, 1].min() > 0.1


def test_the_plan_moves_on_by_part_of_a_step(samplers):
    mppi = Mppi(move, [distance], samplers["gaussian"])
    step = mppi.step([0, 0], advance=0.25)
    chosen = step.weights @ step.rollouts.actions
    assert torch.allclose(mppi.plan[0], 0.75 * chosen[0] + 0.25 * chosen[1])


@pytest.mark.parametrize(
    ("cost", "error", "words"),
    [
        (lambda r: distance(r) * torch.nan, NonFiniteError, "not a number"),
        (lambda r: -distance(r), InputError, "cannot be negative"),
        (lambda r: r.states[:, :, 0], InputError, "shape"),
    ],
)
def test_a_bad_cost_is_named_and_leaves_the_plan_alone(samplers, cost, error, words):
    mppi = Mppi(move, [cost], samplers["gaussian"])
    with pytest.raises(error, match=words):
        mppi.step([0, 0])
    assert not mppi.plan.any()


def test_bad_settings_are_refused(expert):
    for make, words in (
        (lambda: GaussianSampler([0.0]), "sigma"),
        (lambda: ProductOfExperts(expert, [1.0]), "2 actions"),
        (lambda: MppiOptions(temperature=0), "temperature"),
        (lambda: FeasibilityExpert.from_svd(above, Grid.uniform([0] * 7, 1, 99), ACTIONS), "cross"),
    ):
        with pytest.raises(InputError, match=words):
            make()
