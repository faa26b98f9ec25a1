"""Model predictive path integral control, over any dynamics, costs and sampler."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tt_core import InputError, TtMotionError
from ttmpc_controller.solvers.sampling_bias import BoundedSampler, unbiased

_LEAST_COST = 1e-12  # stands for zero in the normalisation


@dataclass(frozen=True, eq=False)
class Rollouts:
    """One batch, which all costs share. Action h leads from state h to state h + 1."""

    states: Tensor
    """(horizon + 1) × samples × state size."""
    actions: Tensor
    """Horizon × samples × action size."""


Dynamics = Callable[[Tensor, Tensor], Tensor]
"""From N states and N actions to the next N states."""
Cost = Callable[[Rollouts], Tensor]
"""Gives a cost per rollout: not negative, and infinite for one that must get no weight."""


class ActionSampler(Protocol):
    """Where the rollouts' actions come from."""

    @property
    def action_size(self) -> int:
        """The length of one action."""

    def draw(self, step: int, states: Tensor, mean: Tensor, rng: np.random.Generator) -> Tensor:
        """One action per row of `states`, about the plan's action `mean` at that step."""


@dataclass(frozen=True)
class MppiOptions:
    """How `Mppi` samples and weighs."""

    samples: int = 64
    horizon: int = 20
    temperature: float = 0.05
    """A rollout that costs this share more than the best one weighs 1/e as much."""
    step_size: float = 1.0
    """How far the plan moves toward the weighted mean in one step."""
    normalise_costs: bool = True
    """Divide the costs by the least one. Without it, `temperature` is in their units."""
    zero_sample: bool = True
    """Make the first rollout's actions zero, so that the system can always halt."""
    plan_sample: bool = False
    """Make the second rollout the plan itself, so that noise cannot spoil a good one."""

    def __post_init__(self) -> None:
        if self.samples < 2 or self.horizon < 1:
            raise InputError(
                f"need at least 2 samples and 1 step, not {self.samples} and {self.horizon}"
            )
        if not (0 < self.temperature < math.inf and 0 < self.step_size <= 1):
            raise InputError("the temperature must be positive, and the step size in (0, 1]")


@dataclass(frozen=True, eq=False)
class MppiStep:
    """The action that one step chose, and the rollouts, costs and weights behind it."""

    action: Tensor
    rollouts: Rollouts
    costs: Tensor
    """Cost terms × samples, for tuning."""
    weights: Tensor


class NonFiniteError(TtMotionError):
    """Dynamics or a cost gave something that is no number."""


class Mppi:
    """Keeps a plan of actions, and improves it once per call of `step`.

    If the sampler has `admits(states, actions)`, the bias that its bounds cause is corrected. An
    action axis that the cost ignores can still drift.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        costs: Sequence[Cost],
        sampler: ActionSampler,
        options: MppiOptions | None = None,
        rng: np.random.Generator | int = 0,
    ) -> None:
        if not costs:
            raise InputError("MPPI needs at least one cost")
        self.dynamics, self.costs, self.sampler = dynamics, list(costs), sampler
        self.options, self._rng = options or MppiOptions(), np.random.default_rng(rng)
        self.plan = torch.zeros(self.options.horizon, sampler.action_size, dtype=torch.float64)

    def reset(self) -> None:
        """Forget the plan."""
        self.plan = torch.zeros_like(self.plan)

    def step(self, state: ArrayLike | Tensor, advance: float = 1.0) -> MppiStep:
        """The action to apply now. The plan then moves on by `advance` of its steps, 0 to 1."""
        start = torch.as_tensor(state, dtype=torch.float64)
        if start.ndim != 1 or not start.isfinite().all() or not 0 <= advance <= 1:
            raise InputError("need a state of finite numbers, and an advance of 0 to 1")
        bounded = self.sampler if isinstance(self.sampler, BoundedSampler) else None
        rollouts, drawn_means = self._roll_out(start, with_means=bounded is not None)
        costs = torch.stack([self._checked(cost, rollouts) for cost in self.costs])
        weights = self._weights(costs.sum(0))
        plan, target = self.plan.to(start), weights @ rollouts.actions
        if bounded is not None and target.isfinite().all():
            shifts = torch.stack(drawn_means) - plan
            states = weights @ rollouts.states[:-1]
            drawn = torch.ones_like(weights, dtype=torch.bool)
            drawn[0], drawn[1] = not self.options.zero_sample, not self.options.plan_sample
            target = unbiased(
                bounded, states, rollouts.actions[:, drawn], weights[drawn], target, shifts
            )
        plan = plan.lerp(target, self.options.step_size)
        if not plan.isfinite().all():
            raise NonFiniteError("the sampler gave an action that is not finite")
        self.plan = plan.lerp(torch.cat([plan[1:], plan[-1:]]), advance)
        return MppiStep(plan[0], rollouts, costs, weights)

    def roll_out(self, state: Tensor) -> Rollouts:
        """Return a batch about the current plan. Each action is drawn at its rollout's state."""
        return self._roll_out(state, with_means=False)[0]

    def _roll_out(self, state: Tensor, with_means: bool) -> tuple[Rollouts, list[Tensor]]:
        """The batch, and if wanted the mean of what the sampler drew at each step."""
        states, actions, means = [state.repeat(self.options.samples, 1)], [], []
        for step, mean in enumerate(self.plan.to(state)):
            drawn = self.sampler.draw(step, states[-1], mean, self._rng)
            if with_means:
                means.append(drawn.mean(0))
            if self.options.zero_sample:
                drawn[0] = 0.0
            if self.options.plan_sample:
                drawn[1] = mean
            actions.append(drawn)
            states.append(self.dynamics(states[-1], drawn))
        return Rollouts(torch.stack(states), torch.stack(actions)), means

    def _checked(self, cost: Cost, rollouts: Rollouts) -> Tensor:
        values, name = cost(rollouts).double(), getattr(cost, "__name__", type(cost).__name__)
        if values.shape != (self.options.samples,):
            raise InputError(f"the cost {name} gave shape {tuple(values.shape)}, not one a rollout")
        least = float(values.min())
        if math.isnan(least):
            raise NonFiniteError(f"the cost {name} is not a number")
        if least < 0 and self.options.normalise_costs:
            raise InputError(f"the cost {name} gave {least:g}; normalised costs cannot be negative")
        return values

    def _weights(self, totals: Tensor) -> Tensor:
        least = float(totals.min())
        if math.isinf(least):  # nothing is allowed, so halt, or else keep to the mean
            totals, least = torch.zeros_like(totals), 0.0
            totals[1:] = math.inf if self.options.zero_sample else 0.0
        scale = max(least, _LEAST_COST) if self.options.normalise_costs else 1.0
        return torch.softmax((least - totals) / (scale * self.options.temperature), 0)
