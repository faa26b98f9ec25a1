"""MPPI for an arm, which proposes the next velocity. The proposal is not yet checked.

The arm follows its route by itself, and MPPI plans what to add to that. So the zero-action sample
is the route exactly, and it wins unless something is in the way.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tt_robot import JointLimits
from tt_robot.geometry.arrays import Floats, Floats32
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.solvers.mppi import NonFiniteError
from ttmpc_controller.steering.arm_sampler import ArmSampler
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints, check_rollouts
from ttmpc_controller.steering.kernels.rollouts import roll_out, rollout_costs, weighted_plan
from ttmpc_controller.tracking.kernels.guide import (
    REMAINING_RAD,
    Guide,
    first_state,
    guide_velocity,
)

_LAG_S = 0.06  # of the added velocity behind the actions, which keeps the motion smooth
_EXPERT_MARGIN_M = 0.015
_SEARCH_M_PER_RAD, _MIN_SEARCH_RADIUS_M = 0.425, 0.03  # about as far as a step takes a link


@dataclass(frozen=True, eq=False)
class Proposal:
    """A velocity, and the rollouts behind it."""

    velocity: Floats
    way_left_rad: float
    """The remaining distance to the goal, along the route."""
    positions: Floats32
    """The rollouts' positions as the kernels hold them, (horizon + 1) × joints × samples."""
    weights: Floats
    feasible_share: float
    """The share of rollout steps that come before any contact or broken constraint."""

    @property
    def rollouts(self) -> Floats:
        """The rollouts' positions, (horizon + 1) × samples × joints."""
        return self.positions.astype(np.float64).swapaxes(1, 2)


class _Step(NamedTuple):
    action: Floats
    positions: Floats32
    weights: Floats
    feasible_share: float


class Steering:
    """Runs MPPI under one set of limits. Call `set_guide` before the first `propose`."""

    def __init__(
        self, limits: JointLimits, options: ControllerOptions, rng: np.random.Generator
    ) -> None:
        self._options, self._velocity_limit = options, limits.velocity
        self._response = 1 - math.exp(-options.horizon_step_s / _LAG_S)
        self._sampler, self._search_radius_m = ArmSampler(options, limits.velocity, rng), 0.0
        if options.sampler == "poe":
            step_rad = float(limits.velocity.mean()) * options.horizon_step_s
            self._search_radius_m = max(_SEARCH_M_PER_RAD * step_rad, _MIN_SEARCH_RADIUS_M)
        self.plan = np.zeros((options.horizon, len(limits.velocity)))
        """The velocity to add to the route's, at each step of the horizon."""
        self._guide_velocity: Floats | None = None
        self._last_step: _Step | None = None
        self._periods_since_step = 0

    def set_guide(self, guide: Guide, *, restart: bool) -> None:
        """Follow a new guide. Without `restart`, the change is small and MPPI keeps its plan."""
        self.guide, self.route_index = guide, 0.0
        if restart:
            self._guide_velocity = self._last_step = None
            self.plan = np.zeros_like(self.plan)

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
        guided, self.route_index = guide_velocity(self.guide, q, self.route_index, period_s)
        added = velocity - (guided if self._guide_velocity is None else self._guide_velocity)
        self._guide_velocity = guided
        state = first_state(self.guide, q, added, self.route_index, step_s, self._response)
        self._periods_since_step += 1
        advance, step = min(self._periods_since_step * period_s / step_s, 1.0), self._last_step
        if step is None or not reuse or advance == 1:
            step = self._last_step = self._step(state, constraints, advance)
            self._periods_since_step = 0
        added += (1 - math.exp(-period_s / _LAG_S)) * (step.action - added)
        way_left_rad = float(state[REMAINING_RAD])
        return Proposal(
            guided + added, way_left_rad, step.positions, step.weights, step.feasible_share
        )

    def _step(self, state: Floats, constraints: RolloutConstraints, advance: float) -> _Step:
        """Improve the plan as `Mppi.step` does, and move it on by `advance` of its steps."""
        options, (horizon, dof) = self._options, self.plan.shape
        experts = _for_experts(constraints), self._search_radius_m, self._sampler.draw()
        states, actions, is_finite = roll_out(
            self.guide, *experts, self.plan, state, options.horizon_step_s, self._response
        )
        if not is_finite:
            raise NonFiniteError("steering drew an action that is not finite")
        steps, deficits_m = check_rollouts(constraints, states, options.samples)
        widest_m = float(constraints.preferred_m.max(initial=0))
        costs = rollout_costs(states, actions, steps, deficits_m, widest_m, self._velocity_limit)
        plan, weights = weighted_plan(actions, costs, float(options.temperature))
        if not math.isfinite(plan.sum() + weights[0]):
            raise NonFiniteError("a rollout's cost is not a number")
        action, self.plan = plan[0].copy(), plan
        plan[:-1] += advance * (plan[1:] - plan[:-1])
        positions = states[:, :dof, : options.samples]
        return _Step(action, positions, weights, int(steps.sum()) / (len(steps) * horizon))


def _for_experts(constraints: RolloutConstraints) -> RolloutConstraints:
    """Cap the preferred margins: the experts model only required ones, and then search faster."""
    cut = np.maximum(constraints.preferred_m - _EXPERT_MARGIN_M, 0)
    model = constraints.model._replace(margins=constraints.model.margins - cut)
    return RolloutConstraints(model, constraints.preferred_m - cut, constraints.path_constraints)
