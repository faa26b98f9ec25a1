"""The step of a path's refinement, against dense least squares."""

import numba
import numpy as np
import pytest

from tt_robot.motion.kernels.spline import spline_points
from ttgo_planner.search.kernels.path_step import Rows, damped_step, new_stepper, objective

PHASES = 41


@numba.njit
def step_of(controls, bounds, rows, damping):
    stepper = new_stepper(len(controls), controls.shape[1], len(rows.values))
    damped_step(stepper, controls, bounds, rows, len(rows.values), damping)
    return stepper.system.vector, stepper.smoothness, objective(controls, rows, len(rows.values))


@pytest.mark.parametrize(("points", "dof"), [(3, 1), (9, 3), (9, 7), (9, 8), (17, 14), (5, 19)])
def test_it_minimises_the_smoothness_and_the_rows_that_count(points, dof):
    rng, count, damping = np.random.default_rng(dof), 60, 2.0
    controls, at = rng.normal(size=(points, dof)), np.sort(rng.integers(PHASES, size=count))
    one_sided = np.arange(count) % 3 == 0
    # One-sided rows lie far on either side, so that it is plain which of them count.
    values = rng.normal(size=count) + one_sided * rng.choice([-300, 3000], count)
    gradients = rng.normal(size=(count, dof)) * np.where(one_sided, 1, 30)[:, None]
    rows, bounds = (
        Rows(at / (PHASES - 1), values, gradients, one_sided),
        np.outer([-1e9, 1e9], [1] * dof),
    )
    step, smoothness, cost = step_of(controls, bounds, rows, damping)

    counts = ~one_sided | (values < 0)
    assert cost == pytest.approx(
        np.trace(controls.T @ smoothness @ controls) + np.square(values[counts]).sum()
    )
    basis = spline_points(np.eye(points), PHASES)[at, 1:-1]
    jacobian = (basis[:, :, None] * gradients[:, None]).reshape(count, -1)[counts]
    normal = (1 + damping) * np.kron(smoothness[1:-1, 1:-1], np.eye(dof)) + jacobian.T @ jacobian
    pull = (smoothness @ controls)[1:-1].ravel() + jacobian.T @ values[counts]
    expected = -np.linalg.solve(normal, pull)
    assert np.allclose(step[: len(expected)], expected, rtol=0, atol=1e-3 * np.abs(expected).max())
