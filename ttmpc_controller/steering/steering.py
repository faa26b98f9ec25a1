"""MPPI for an arm: the velocity that it would like next, which is not yet checked.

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
from ttmpc_controller.solvers.mppi import Mppi, MppiOptions, NonFiniteError, Rollouts
from ttmpc_controller.steering.arm_sampler import ArmSampler
from ttmpc_controller.steering.kernels.contacts import Surroundings, follow_rollouts
from ttmpc_controller.tracking.kernels.guide import (
    WAY_LEFT,
    Guide,
    first_state,
    guide_velocity,
    next_states,
)

_LAG_S = 0.06  # of the added velocity behind the actions, which keeps the motion smooth
# Costs are in seconds at full speed.
_BLOCKED_S, _CROWDING_S_PER_M, _EFFORT_S = 0.5, 30.0, 0.002
_EXPERT_ROOM_M = 0.015
_END_SHARE = 0.9  # of the delay that counts at the horizon's end, so that a detour can pay


@dataclass(frozen=True, eq=False)
class Proposal:
    """A velocity, and the rollouts behind it."""

    velocity: Floats
    way_left_rad: float
    rollouts: Floats
    """(horizon + 1) × samples × joints."""
    weights: Floats
    feasible_share: float
    """Of the rollouts' steps, those before the first contact or broken constraint."""


class Steering:
    """For one set of limits. Give it a `guide` before the first `propose`."""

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
                Steering._delay,
                Steering._obstruction,
                Steering._effort,
            )
        )
        self.mppi = Mppi(dynamics, costs, self._sampler, settings, rng)
        self._surveyed: Rollouts | None = None
        self._guided: Floats | None = None

    def set_guide(self, guide: Guide, *, afresh: bool) -> None:
        """Not `afresh`, it is a small change, and the plan still holds."""
        self.guide, self.place, self._sampler.bounds = guide, 0.0, guide.bounds
        if afresh:
            self._guided = None
            self.mppi.reset()

    @property
    def last_place(self) -> float:
        """How far along the route a rollout can get."""
        reach_rad = self._options.horizon * self._options.horizon_step_s * self.guide.speeds.max()
        return self.place + reach_rad / max(self.guide.spacing, 1e-9)

    def propose(self, q: Floats, velocity: Floats, around: Surroundings) -> Proposal:
        """One step of MPPI, for an arm at `q` that has that velocity."""
        period_s, step_s = self._options.period_s, self._options.horizon_step_s
        self._around, self._sampler.around = around, _narrowed(around)
        guided, self.place = guide_velocity(self.guide, q, self.place, period_s)
        added = velocity - (guided if self._guided is None else self._guided)
        self._guided = guided
        state = first_state(self.guide, q, added, self.place, step_s, self._response)
        step = self.mppi.step(state, advance=min(period_s / step_s, 1.0))
        added += (1 - math.exp(-period_s / _LAG_S)) * (step.action.numpy() - added)
        return Proposal(
            guided + added,
            float(state[WAY_LEFT]),
            step.rollouts.states.numpy()[:, :, : len(q)],
            step.weights.numpy(),
            float(self._survived.mean()) / self._options.horizon,
        )

    def _dynamics(self, states: Tensor, actions: Tensor) -> Tensor:
        if not math.isfinite(actions.numpy().sum()):  # the collision kernels must never see one
            raise NonFiniteError("steering drew an action that is not finite")
        step_s = self._options.horizon_step_s
        return torch.from_numpy(
            next_states(self.guide, states.numpy(), actions.numpy(), step_s, self._response)
        )

    def _survey(self, rollouts: Rollouts) -> None:
        """The one collision check of a batch, which two costs read."""
        if rollouts is not self._surveyed:
            self._survived, self._crowding = follow_rollouts(self._around, rollouts.states.numpy())
            self._surveyed = rollouts

    def _delay(self, rollouts: Rollouts) -> Tensor:
        """Behind the route's own pace, for a rollout that stops short of what it would hit."""
        self._survey(rollouts)
        way_left = rollouts.states.numpy()[:, :, WAY_LEFT]
        steps = np.minimum(np.arange(len(way_left))[:, None], self._survived)
        behind = np.take_along_axis(way_left, steps, 0) - way_left[:, :1]
        behind = np.maximum(behind, 0)
        return torch.from_numpy(
            ((1 - _END_SHARE) * behind.mean(0) + _END_SHARE * behind[-1]) / self._full_speed
        )

    def _obstruction(self, rollouts: Rollouts) -> Tensor:
        self._survey(rollouts)
        horizon = self._options.horizon
        # A step that is blocked must cost more than one that is merely crowded.
        blocked_s = _BLOCKED_S + _CROWDING_S_PER_M * float(self._around.wanted.max(initial=0))
        total = blocked_s * (horizon - self._survived) + _CROWDING_S_PER_M * self._crowding
        return torch.from_numpy(total / horizon)

    def _effort(self, rollouts: Rollouts) -> Tensor:
        shares = rollouts.actions.numpy() / self._velocity_limit
        return torch.from_numpy(_EFFORT_S * np.einsum("hnj,hnj->n", shares, shares) / len(shares))


def _narrowed(around: Surroundings) -> Surroundings:
    """For the experts, which model only what must be kept, and search faster near by."""
    cut = np.maximum(around.wanted - _EXPERT_ROOM_M, 0)
    model = around.model._replace(margins=around.model.margins - cut)
    return Surroundings(model, around.wanted - cut, around.rules)
