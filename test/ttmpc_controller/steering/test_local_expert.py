"""The arm's compiled product of experts, against rejection sampling."""

import numba
import numpy as np
import pytest
from scipy.stats import ks_2samp

from tt_robot import CollisionChecker
from ttmpc_controller import ArmController, ControllerOptions
from ttmpc_controller.steering.kernels.product import draw_product, new_buffers
from ttmpc_controller.steering.kernels.window import CELLS, RANK, fit_window, new_window

from support.arms import IN_SHELF, move

DOF, COUNT = 7, 20_000


@numba.njit
def fit_and_draw(rows, columns, means, noise):
    window = new_window(DOF)
    depth = fit_window(rows, columns, window)
    draw_product(window, depth, means, noise, 0, means.shape[1], new_buffers(DOF))
    return depth, window


def train_at(window, depth, points):
    left = np.ones((len(points), 1))
    for k in range(depth):
        cells = ((points @ window.axes[k] - window.cells[k, 0]) // window.cells[k, 1]).clip(
            0, CELLS - 1
        )
        core = window.cores[k * RANK :][: window.ranks[k], : window.ranks[k + 1]].swapaxes(1, 2)
        left = np.einsum("na,anb->nb", left, core[:, cells.astype(int)])
    return left[:, 0]


@pytest.mark.parametrize("half_spaces", [1, 2, 3, 4])
def test_draws_follow_each_gaussian_times_the_train_and_keep_the_half_spaces(half_spaces):
    rng = np.random.default_rng(half_spaces)
    normals = np.eye(DOF)[:half_spaces] + 0.2 * rng.normal(size=(half_spaces, DOF))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    rows = np.column_stack([normals, rng.uniform(0, 1, half_spaces)])
    centres = 0.5 * rng.normal(size=(2, DOF))
    means, noise = np.tile(centres, (COUNT, 1)), rng.normal(size=(2 * COUNT, DOF))
    columns = (means[:16] + 1.4 * rng.normal(size=(16, DOF))).T[None].astype(np.float32, order="C")
    in_columns = [one.T.astype(np.float32, order="C") for one in (means, noise)]
    depth, window = fit_and_draw(rows, columns, *in_columns)
    noise = in_columns[1].T
    assert depth == half_spaces
    assert ((means + noise) @ normals.T + rows[:, DOF] > 0).all(1).mean() > 0.97
    for k, centre in enumerate(centres):
        plain = centre + rng.normal(size=(20 * COUNT, DOF))
        values = train_at(window, depth, plain)
        kept = plain[rng.random(len(plain)) * values.max() < values]
        for direction in *normals, rng.normal(size=DOF):
            drawn = (centre + noise[k::2]) @ direction
            assert ks_2samp(drawn, kept @ direction).statistic < 0.025


def test_in_the_shelf_the_product_is_feasible_where_the_gaussian_is_not(panda, cell):
    shares = {}
    for sampler in "poe", "gaussian":
        options = ControllerOptions(samples=256, sampler=sampler)
        controller = ArmController(panda, IN_SHELF, cell, options)
        controller.reach(move(panda, IN_SHELF, IN_SHELF))
        rollouts = controller.step().proposal.rollouts[1:, 2:]
        shares[sampler] = 1 - CollisionChecker(panda, cell).in_collision(rollouts).mean()
    assert shares["gaussian"] < 0.5
    assert shares["poe"] > 0.9
