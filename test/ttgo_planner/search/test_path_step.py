"""The step of a path's refinement, against dense least squares."""

import numba
import numpy as np
import pytest

from tt_robot.motion.kernels.spline import spline_points
from ttgo_planner.search.kernels.path_rows import (
    fill_basis,
    new_rows,
    objective,
    roughness_matrix,
    set_row,
)
from ttgo_planner.search.kernels.path_step import damped_step, new_stepper

PHASES, DAMPING = 41, 2.0


@numba.njit
def step_of(controls, bounds, phases, values, ceilings, gradients):
    (points, dof), count = controls.shape, len(values)
    rows = new_rows(count + controls.size, points, dof)
    stepper = new_stepper(points, dof, count + controls.size)
    for k in range(count):
        set_row(rows, k, phases[k], values[k], ceilings[k], gradients[k], 1.0)
    fill_basis(rows, count)
    cost = objective(controls, rows, count)
    damped_step(stepper, controls, bounds, rows, count, DAMPING)
    return stepper.step, roughness_matrix(points), cost


@pytest.mark.parametrize("count", [0, 5, 40, 400])  # fewer rows than variables, and more
@pytest.mark.parametrize(("points", "dof"), [(3, 1), (9, 3), (9, 7), (9, 8), (17, 14), (5, 19)])
def test_it_minimises_the_roughness_and_the_rows_that_count(points, dof, count):
    rng = np.random.default_rng(dof)
    controls, at = rng.normal(size=(points, dof)), rng.integers(PHASES, size=count)
    one_sided = np.arange(count) % 3 == 0
    # One-sided rows lie far on either side, so that it is plain which of them count.
    values = rng.normal(size=count) + one_sided * rng.choice([-300, 3000], count)
    gradients = rng.normal(size=(count, dof)) * np.where(one_sided, 1, 30)[:, None]
    rows = at / (PHASES - 1), values, np.where(one_sided, 0, np.inf), gradients
    step, roughness, cost = step_of(controls, np.outer([-1e9, 1e9], [1] * dof), *rows)

    counts = ~one_sided | (values < 0)
    plain_cost = np.trace(controls.T @ roughness @ controls) + np.square(values[counts]).sum()
    assert cost == pytest.approx(plain_cost)
    basis = spline_points(np.eye(points), PHASES)[at, 1:-1]
    jacobian = (basis[:, :, None] * gradients[:, None]).reshape(count, step.size)[counts]
    normal = (1 + DAMPING) * np.kron(roughness[1:-1, 1:-1], np.eye(dof)) + jacobian.T @ jacobian
    pull = (roughness @ controls)[1:-1].ravel() + jacobian.T @ values[counts]
    expected = -np.linalg.solve(normal, pull)
    assert np.allclose(step.ravel(), expected, rtol=0, atol=1e-3 * np.abs(expected).max())


def test_a_row_that_one_joint_cannot_follow_past_its_bound_moves_the_other():
    controls, bounds = np.zeros((9, 2)), np.array([[-9.0, -9.0], [0.05, 9.0]])
    row = np.array([0.5]), np.array([-100.0]), np.zeros(1), np.array([[100.0, 100.0]])
    step = step_of(controls, bounds, *row)[0]
    assert step[:, 0].max() == pytest.approx(0.05, abs=0.01)
    assert spline_points(np.pad(step, ((1, 1), (0, 0))).astype(float), 3)[1].sum() > 0.98
