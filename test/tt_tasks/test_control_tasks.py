import numpy as np
import pytest
import torch

from benchmarks.papers.poe import PAPER, trial
from tt_tasks import ObstacleGrid, OnlineObstacles, SinusoidManifold, run_episode
from ttmpc_controller import GaussianSampler, MppiOptions, ProductOfExperts, Rollouts

pytestmark = pytest.mark.slow

NOISE = {
    "sphere manifold": 0.25,
    "pushing a cylinder": 2,
    "pushing a box": 4,
    "pushing a bottle": 4,
}


@pytest.mark.parametrize("name", PAPER)
def test_the_product_solves_a_trial_of_each_task_on_sixteen_samples(name):
    kind = PAPER[name].task
    episode = trial(name, "product", 16, NOISE.get(name, 1), seed=1)
    task, states = kind(1), torch.from_numpy(episode.states)
    assert episode.success
    assert task.has_arrived(states).tolist() == [False] * episode.steps + [True]
    assert not task.has_crashed(states).any()
    steps_m = np.abs(np.diff(episode.states[:, : task.action_size], axis=0))
    assert steps_m.max() <= task.max_speed * task.step_s + 1e-9


def test_the_product_stays_on_a_manifold_that_gaussian_samples_leave():
    task, sigma = SinusoidManifold(0), [0.3] * 3
    states, shares = task.start.repeat(500, 1), []
    for sampler in GaussianSampler(sigma), ProductOfExperts(task.expert(), sigma, task.features):
        actions = sampler.draw(0, states, torch.zeros(3), np.random.default_rng(0))
        shares.append(task.is_feasible(states, actions).double().mean())
    assert shares[0] < 0.5 < 0.9 < shares[1]


def test_a_rollout_pays_nothing_once_it_has_arrived():
    task = ObstacleGrid(0)
    inside_a_square = torch.tensor([0.3, 0.3], dtype=torch.float64)
    ways = [[task.start, middle, inside_a_square] for middle in (task.target, task.start)]
    states = torch.stack([torch.stack(way) for way in ways], 1)
    arrived, strayed = task.cost(Rollouts(states, 0 * states[1:]))
    assert arrived == 0
    assert strayed >= task.collision_weight


def test_an_unseen_disc_is_no_part_of_the_cost_but_ends_the_episode():
    task = OnlineObstacles(0)
    task.sight_m, task.centres[3], task.radii_m[3] = 0.0, (task.start + task.target) / 2, 0.4
    assert task.clearance_m(task.centres).min() > 0
    episode = run_episode(task, GaussianSampler([0.3, 0.3], -1, 1), MppiOptions(64, task.horizon))
    assert episode.crashed
    assert not episode.success
