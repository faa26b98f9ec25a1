"""One whole step of MPPI for an arm. Each column of an array is a rollout.

The first rollout's actions are zero, and the second one's are the plan.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel, leaf
from tt_robot.geometry.arrays import Floats, Floats32
from tt_robot.geometry.kernels.lanes import WIDTH, below, load_span, spread, store_span, total
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints
from ttmpc_controller.steering.kernels.expert import draw_feasible, new_expert
from ttmpc_controller.tracking.kernels.guide import REMAINING_RAD, Guide
from ttmpc_controller.tracking.kernels.guide_lanes import advance_states, route_table

# Costs are in seconds at full speed.
BLOCKED_S, DEFICIT_S_PER_M, EFFORT_S = 0.5, 30.0, 0.002
END_SHARE = 0.9
"""The share of the delay that counts at the horizon's end, so that a detour can pay."""
_LEAST_COST = 1e-12  # stands for zero in the normalisation


class Draws(NamedTuple):
    """The random numbers of a batch. Each group of rollouts holds a detour for a while."""

    groups: NDArray[np.int64]
    """Each group's first rollout, and then the number of rollouts."""
    detours: Floats
    """Groups × joints of velocities. Every other group adds its own to the plan."""
    detour_steps: Floats
    noise: Floats32
    """Unit Gaussians, of which each step reads a stretch."""
    noise_starts: NDArray[np.int64]
    column_noise: Floats
    sigma: Floats
    """The deviation of each joint's action."""


@kernel
def roll_out(
    guide: Guide,
    constraints: RolloutConstraints,
    search_radius_m: float,
    draws: Draws,
    plan: Floats,
    start: Floats,
    step_s: float,
    response: float,
) -> tuple[Floats32, Floats32, bool]:
    """Return the states and the actions at each step, and whether those are all finite.

    With a `search_radius_m` of zero, actions are Gaussian and not drawn from the product.
    """
    (horizon, dof), padded = plan.shape, WIDTH * ((draws.groups[-1] + WIDTH - 2) // WIDTH + 1)
    states = np.empty((horizon + 1, len(start), padded), np.float32)
    actions, noise = (
        np.zeros((horizon, dof, padded), np.float32),
        np.empty((dof, padded), np.float32),
    )
    for row in range(len(start)):
        for i in range(0, padded, WIDTH):
            store_span(states[0, row], i, start[row])
    expert = new_expert(constraints, search_radius_m, draws.sigma, response * step_s, padded)
    table = route_table(guide)
    for h in range(horizon):
        _set_means(draws, plan, h, actions[h], noise)
        if search_radius_m:
            draw_feasible(
                constraints,
                expert,
                guide.bounds,
                states[h],
                actions[h],
                draws.groups,
                noise,
                draws.column_noise,
            )
        if not _add_noise(draws.sigma, noise, plan[h], actions[h]):
            return states, actions, False  # the collision kernels must never see such a state
        advance_states(guide, table, states[h], actions[h], step_s, response, states[h + 1])
    return states, actions, True


@leaf
def _set_means(draws: Draws, plan: Floats, h: int, actions: Floats32, noise: Floats32) -> None:
    for j in range(len(actions)):
        for g in range(len(draws.detours)):
            mean = draws.detours[g, j] * (h < draws.detour_steps[g]) + plan[h, j] * (g % 2)
            for i in range(draws.groups[g], draws.groups[g + 1], WIDTH):
                store_span(actions[j], i, mean)
        first = draws.noise_starts[h] + j * noise.shape[1]
        for i in range(0, noise.shape[1], WIDTH):
            store_span(noise[j], i, load_span(draws.noise, first + i))


@leaf
def _add_noise(sigma: Floats, noise: Floats32, planned: Floats, actions: Floats32) -> bool:
    is_finite = True
    for j in range(len(actions)):
        for i in range(0, noise.shape[1], WIDTH):
            drawn = load_span(actions[j], i) + sigma[j] * load_span(noise[j], i)
            store_span(actions[j], i, drawn)
            is_finite &= not below(1e30, abs(drawn))
        actions[j, 0], actions[j, 1] = 0.0, planned[j]
    return is_finite


@kernel
def rollout_costs(
    states: Floats32,
    actions: Floats32,
    feasible_steps: NDArray[np.int64],
    margin_deficit_m: Floats,
    widest_margin_m: float,
    velocity_limits: Floats,
) -> Floats:
    """Return each rollout's cost of delay, of collision and of effort, summed.

    The delay is that behind the first rollout, for one that stops before any contact.
    """
    (horizon, dof, padded), full_speed = actions.shape, 0.0
    for j in range(dof):
        full_speed += velocity_limits[j] / dof
    efforts, costs = np.zeros(padded, np.float32), np.empty(len(feasible_steps))
    for h in range(horizon):
        for j in range(dof):
            for i in range(0, padded, WIDTH):
                share = load_span(actions[h, j], i) * (1 / velocity_limits[j])
                store_span(efforts, i, load_span(efforts, i) + share * share)
    # A step that is blocked must cost more than one that is only inside a preferred margin.
    blocked_s = BLOCKED_S + DEFICIT_S_PER_M * widest_margin_m
    for i in range(len(costs)):
        behind, summed = 0.0, 0.0
        for h in range(horizon + 1):
            own = states[min(h, feasible_steps[i]), REMAINING_RAD, i]
            behind = max(own - states[h, REMAINING_RAD, 0], 0.0)
            summed += behind
        delay_s = ((1 - END_SHARE) * summed / (horizon + 1) + END_SHARE * behind) / full_speed
        blocked = blocked_s * (horizon - feasible_steps[i]) + DEFICIT_S_PER_M * margin_deficit_m[i]
        costs[i] = delay_s + (blocked + EFFORT_S * efforts[i]) / horizon
    return costs


@kernel
def weighted_plan(actions: Floats32, costs: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Return the mean of the actions, weighted as `Mppi` does it, and those weights."""
    (horizon, dof, padded), least, summed = actions.shape, np.inf, 0.0
    weights, rounded_weights = np.empty(len(costs)), np.zeros(padded, np.float32)
    for i in range(len(costs)):
        least = min(least, costs[i])
    for i in range(len(costs)):
        weights[i] = math.exp((least - costs[i]) / (max(least, _LEAST_COST) * temperature))
        summed += weights[i]
    for i in range(len(costs)):
        weights[i] /= summed
        rounded_weights[i] = weights[i] if weights[i] > 1e-20 else 0.0  # subnormal ones are slow
    plan = np.empty((horizon, dof))
    for h in range(horizon):
        for j in range(dof):
            mean = spread(0.0)
            for i in range(0, padded, WIDTH):
                mean += load_span(rounded_weights, i) * load_span(actions[h, j], i)
            plan[h, j] = total(mean)
    return plan, weights
