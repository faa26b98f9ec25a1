"""The compiled step of the arm's MPPI, against `Mppi` and the model of one rollout."""

import numpy as np
import pytest
import torch

from tt_robot import CollisionChecker
from tt_robot.geometry.kernels.lanes import WIDTH
from ttmpc_controller import ArmController, ControllerOptions, Mppi, MppiOptions
from ttmpc_controller.steering import steering
from ttmpc_controller.steering.kernels import rollouts as kernels
from ttmpc_controller.tracking.kernels.guide import REMAINING_RAD, ROUTE_INDEX, first_state

from support.arms import IN_SHELF, OVER_BIN, move

SAMPLES, DOF = 37, 7


@pytest.fixture(params=["poe", "gaussian"])
def calls(request, panda, cell, planner, monkeypatch):
    """The arguments and the result of each kernel, in a step on the way into the shelf."""
    seen = {}

    def record(name):
        kernel = getattr(steering, name)

        def recorded(*arguments):
            result = kernel(*arguments)
            seen[name] = (
                arguments,
                [part.copy() for part in result] if name == "weighted_plan" else result,
            )
            return result

        monkeypatch.setattr(steering, name, recorded)

    for name in "roll_out", "check_rollouts", "rollout_costs", "weighted_plan":
        record(name)
    options, goal = (
        ControllerOptions(samples=SAMPLES, sampler=request.param),
        move(panda, OVER_BIN, IN_SHELF),
    )
    controller = ArmController(panda, OVER_BIN, cell, options)
    controller.reach(goal, planner.plan(goal, cell).solutions[0].trajectory.positions)
    for step in range(200):
        controller.step()
        if step >= 39 and np.ptp(seen["check_rollouts"][1][0]):  # some rollouts are blocked
            break
    return seen


def assert_follows_the_model(guide, states, actions, step_s, response):
    for h, i in np.ndindex(len(actions), SAMPLES):
        (q, added, drift), action = (
            states[h, : 3 * DOF, i].reshape(3, DOF).astype(float),
            actions[h, :, i],
        )
        step = (drift + response * step_s * action).clip(*guide.bounds[:2]) - q
        q = q + step / max(np.abs(step / (guide.bounds[2] * step_s)).max(), 1)
        added, index = added + response * (action - added), float(states[h, ROUTE_INDEX, i])
        expected = first_state(guide, q, added, index, step_s, response)
        assert np.allclose(states[h + 1, :, i], expected, rtol=0, atol=2e-3)


def test_each_rollout_follows_the_model(calls):
    (guide, _, _, _, plan, start, step_s, response), (states, actions, _) = calls["roll_out"]
    assert np.allclose(states[0].T, start)
    assert not actions[:, :, 0].any()
    assert np.allclose(actions[:, :, 1], plan)
    assert_follows_the_model(guide, states, actions, step_s, response)


def test_rollouts_that_spread_along_a_long_route_follow_the_model(calls):
    (guide, *sampling, plan, start, step_s, response), _ = calls["roll_out"]
    points, spacing = np.linspace(OVER_BIN, IN_SHELF, 400, retstep=True)
    guide = guide._replace(points=points, speeds=np.full(400, 0.3), spacing=np.linalg.norm(spacing))
    start = first_state(guide, points[0], np.zeros(DOF), 0.0, step_s, response)
    states, actions, _ = kernels.roll_out(guide, *sampling, plan, start, step_s, response)
    assert np.ptp(states[-1, ROUTE_INDEX, :WIDTH]) > 2 * WIDTH  # too far apart for one load
    assert_follows_the_model(guide, states, actions, step_s, response)


def test_a_rollout_is_feasible_up_to_its_first_contact(calls, panda, cell):
    (constraints, states, _), (steps, _) = calls["check_rollouts"]
    required = constraints.model._replace(
        margins=constraints.model.margins - constraints.preferred_m
    )
    collides = (
        CollisionChecker(panda, cell)
        .with_model(required)
        .in_collision(states[1:, :DOF, :SAMPLES].swapaxes(1, 2))
    )
    assert np.array_equal(steps, (~collides).cumprod(0).sum(0))
    assert steps.min() < steps.max()


def test_the_costs_are_those_of_delay_collision_and_effort(calls):
    (states, actions, steps, deficits_m, widest_m, limits), costs = calls["rollout_costs"]
    horizon, remaining = len(actions), states[:, REMAINING_RAD, :SAMPLES]
    halted = np.take_along_axis(remaining, np.minimum(np.arange(horizon + 1)[:, None], steps), 0)
    behind = (halted - remaining[:, :1]).clip(0) / limits.mean()
    delay = (1 - kernels.END_SHARE) * behind.mean(0) + kernels.END_SHARE * behind[-1]
    blocked = (kernels.BLOCKED_S + kernels.DEFICIT_S_PER_M * widest_m) * (horizon - steps)
    effort = kernels.EFFORT_S * np.square(actions[:, :, :SAMPLES] / limits[:, None]).sum((0, 1))
    expected = delay + (blocked + kernels.DEFICIT_S_PER_M * deficits_m + effort) / horizon
    assert np.allclose(costs, expected, rtol=1e-4)


def test_the_new_plan_is_that_of_mppi(calls):
    (actions, costs, _), _ = calls["weighted_plan"]
    costs, drawn = costs + 1, torch.from_numpy(actions[:, :, :SAMPLES].swapaxes(1, 2)).double()

    class Replay:
        action_size = DOF

        def draw(self, step, states, mean, rng):
            return drawn[step]

    mppi = Mppi(
        lambda x, _: x,
        [lambda _: torch.from_numpy(costs)],
        Replay(),
        MppiOptions(SAMPLES, len(actions), 0.3),
    )
    plan, weights = kernels.weighted_plan(actions, costs, 0.3)
    assert np.allclose(weights, mppi.step([0.0], advance=0).weights)
    assert np.allclose(plan, mppi.plan, atol=1e-5)
    assert np.abs(plan).max() > 0.01
