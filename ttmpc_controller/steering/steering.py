"""MPPI for an arm, which proposes the next velocity. The proposal is not yet checked.

The arm follows its route by itself, and MPPI plans what to add to that. So the zero-action sample
is the route exactly, and it wins unless something is in the way.
"""

import functools
import math
import weakref
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tt_robot import JointLimits
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.solvers.mppi import Mppi, MppiOptions, MppiStep, NonFiniteError, Rollouts
from ttmpc_controller.steering.arm_sampler import ArmSampler
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints, check_rollouts
from ttmpc_controller.tracking.kernels.guide import (
    REMAINING_RAD,
    Guide,
    first_state,
    guide_velocity,
    next_states,
)

_LAG_S = 0.06  # of the added velocity behind the actions, which keeps the motion smooth
# Costs are in seconds at full speed.
_BLOCKED_S, _DEFICIT_S_PER_M, _EFFORT_S = 0.5, 30.0, 0.002
_EXPERT_MARGIN_M = 0.015
_END_SHARE = 0.9  # of the delay that counts at the horizon's end, so that a detour can pay


@dataclass(frozen=True, eq=False)
class Proposal:
    """A velocity, and the rollouts behind it."""

    velocity: Floats
    way_left_rad: float
    """The remaining distance to the goal, along the route."""
    rollouts: Floats
    """The rollouts' positions, (horizon + 1) × samples × joints."""
    weights: Floats
    feasible_share: float
    """The share of rollout steps that come before any contact or broken constraint."""


class Steering:
    """Runs MPPI under one set of limits. Call `set_guide` before the first `propose`."""

    def __init__(
        self, limits: JointLimits, options: ControllerOptions, rng: np.random.Generator
    ) -> None:
        self._options, self._velocity_limit = options, limits.velocity
        self._full_speed = float(limits.velocity.mean())
        self._response = 1 - math.exp(-options.horizon_step_s / _LAG_S)
        self._sampler = ArmSampler(
            options, limits.velocity, self._response * options.horizon_step_s, rng
        )
        settings = MppiOptions(
            options.samples, options.horizon, options.temperature, plan_sample=True
        )
        # Bound methods would form a cycle, and keep each goal's field until a full collection.
        dynamics, *costs = (
            functools.partial(method, weakref.proxy(self))
            for method in (
                Steering._dynamics,
                Steering._delay_cost,
                Steering._collision_cost,
                Steering._effort_cost,
            )
        )
        self.mppi = Mppi(dynamics, costs, self._sampler, settings, rng)
        self._checked_rollouts: Rollouts | None = None
        self._guide_velocity: Floats | None = None
        self._last_step: MppiStep | None = None
        self._periods_since_step = 0

    def set_guide(self, guide: Guide, *, restart: bool) -> None:
        """Follow a new guide. Without `restart`, the change is small and MPPI keeps its plan."""
        self.guide, self.route_index, self._sampler.bounds = guide, 0.0, guide.bounds
        if restart:
            self._guide_velocity = self._last_step = None
            self.mppi.reset()

    @property
    def last_route_index(self) -> float:
        """The farthest route index that a rollout can reach."""
        reach_rad = self._options.horizon * self._options.horizon_step_s * self.guide.speeds.max()
        return self.route_index + reach_rad / max(self.guide.spacing, 1e-9)

    def propose(
        self, q: Floats, velocity: Floats, constraints: RolloutConstraints, reuse: bool = False
    ) -> Proposal:
        """One step of MPPI, for an arm at `q` that has that velocity.

        With `reuse`, it draws no rollouts while the last action has not run for a horizon step.
        """
        period_s, step_s = self._options.period_s, self._options.horizon_step_s
        self._constraints, self._sampler.constraints = constraints, _for_experts(constraints)
        guided, self.route_index = guide_velocity(self.guide, q, self.route_index, period_s)
        added = velocity - (guided if self._guide_velocity is None else self._guide_velocity)
        self._guide_velocity = guided
        state = first_state(self.guide, q, added, self.route_index, step_s, self._response)
        self._periods_since_step += 1
        advance, step = min(self._periods_since_step * period_s / step_s, 1.0), self._last_step
        if step is None or not reuse or advance == 1:
            step = self._last_step = self.mppi.step(state, advance=advance)
            self._periods_since_step = 0
        added += (1 - math.exp(-period_s / _LAG_S)) * (step.action.numpy() - added)
        return Proposal(
            guided + added,
            float(state[REMAINING_RAD]),
            step.rollouts.states.numpy()[:, :, : len(q)],
            step.weights.numpy(),
            float(self._feasible_steps.mean()) / self._options.horizon,
        )

    def _dynamics(self, states: Tensor, actions: Tensor) -> Tensor:
        if not math.isfinite(actions.numpy().sum()):  # the collision kernels must never see one
            raise NonFiniteError("steering drew an action that is not finite")
        step_s = self._options.horizon_step_s
        return torch.from_numpy(
            next_states(self.guide, states.numpy(), actions.numpy(), step_s, self._response)
        )

    def _check_once(self, rollouts: Rollouts) -> None:
        """Check a batch for collisions once, since two costs read the result."""
        if rollouts is not self._checked_rollouts:
            self._feasible_steps, self._margin_deficit_m = check_rollouts(
                self._constraints, rollouts.states.numpy()
            )
            self._checked_rollouts = rollouts

    def _delay_cost(self, rollouts: Rollouts) -> Tensor:
        """Return each rollout's delay behind the route's pace, if it stops before any contact."""
        self._check_once(rollouts)
        remaining_rad = rollouts.states.numpy()[:, :, REMAINING_RAD]
        steps = np.minimum(np.arange(len(remaining_rad))[:, None], self._feasible_steps)
        behind = np.take_along_axis(remaining_rad, steps, 0) - remaining_rad[:, :1]
        behind = np.maximum(behind, 0)
        return torch.from_numpy(
            ((1 - _END_SHARE) * behind.mean(0) + _END_SHARE * behind[-1]) / self._full_speed
        )

    def _collision_cost(self, rollouts: Rollouts) -> Tensor:
        self._check_once(rollouts)
        horizon = self._options.horizon
        # A step that is blocked must cost more than one that is only inside a preferred margin.
        blocked_s = _BLOCKED_S + _DEFICIT_S_PER_M * float(
            self._constraints.preferred_m.max(initial=0)
        )
        total = (
            blocked_s * (horizon - self._feasible_steps) + _DEFICIT_S_PER_M * self._margin_deficit_m
        )
        return torch.from_numpy(total / horizon)

    def _effort_cost(self, rollouts: Rollouts) -> Tensor:
        shares = rollouts.actions.numpy() / self._velocity_limit
        return torch.from_numpy(_EFFORT_S * np.einsum("hnj,hnj->n", shares, shares) / len(shares))


def _for_experts(constraints: RolloutConstraints) -> RolloutConstraints:
    """Cap the preferred margins: the experts model only required ones, and then search faster."""
    cut = np.maximum(constraints.preferred_m - _EXPERT_MARGIN_M, 0)
    model = constraints.model._replace(margins=constraints.model.margins - cut)
    return RolloutConstraints(model, constraints.preferred_m - cut, constraints.path_constraints)
