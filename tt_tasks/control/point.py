"""A point with commanded velocity, which must reach a target without leaving the free space."""

from abc import abstractmethod

import numpy as np
import torch
from torch import Tensor

from tt_tasks.control.task import ControlTask
from ttmpc_controller import Rollouts

_ARRIVED_M, _EFFORT_WEIGHT = 0.05, 1e-3


class PointTask(ControlTask):
    """A point task with the cost of the paper's equations 27 and 30, which differ in weights."""

    step_s = 0.1
    margin_m: float
    """The clearance that plans must keep."""
    distance_weight: float
    collision_weight: float
    final_weight: float

    @abstractmethod
    def clearance_m(self, points: Tensor) -> Tensor:
        """The clearance from the known obstacles. It is negative outside the free space."""

    def dynamics(self, states: Tensor, actions: Tensor) -> Tensor:
        """The next states of a single integrator."""
        return states.add(actions, alpha=self.step_s)

    def stage_costs(self, rollouts: Rollouts) -> Tensor:
        """The weighted squares of the distance to the target and of the action."""
        distance, effort = (rollouts.states[1:] - self.target).square(), rollouts.actions.square()
        return (self.distance_weight * distance + _EFFORT_WEIGHT * effort).sum(-1)

    def penalties(self, states: Tensor) -> Tensor:
        """See `ControlTask`."""
        return self.collision_weight * (self.clearance_m(states) < self.margin_m).double()

    def final_costs(self, rollouts: Rollouts) -> Tensor:
        """The weighted square of the final distance to the target."""
        return self.final_weight * (rollouts.states[-1] - self.target).square().sum(-1)

    def is_feasible(self, states: Tensor, actions: Tensor) -> Tensor:
        """Whether the next state keeps the margin."""
        return self.clearance_m(self.dynamics(states, actions)) >= self.margin_m

    def has_arrived(self, states: Tensor) -> Tensor:
        """Whether a state is within 5 cm of the target."""
        return (states - self.target).norm(dim=-1) < _ARRIVED_M

    def has_crashed(self, states: Tensor) -> Tensor:
        """See `ControlTask`."""
        return self.clearance_m(states) < 0

    def _draw_ends(self, rng: np.random.Generator, half_size_m: float, apart_m: float) -> None:
        """Choose a start and a target that keep the margin."""
        while True:
            size = 1000, 2, self.action_size
            ends = torch.from_numpy(rng.uniform(-half_size_m, half_size_m, size))
            is_free = self.clearance_m(ends).amin(1) > self.margin_m
            if len(good := ends[is_free & (ends.diff(dim=1)[:, 0].norm(dim=1) > apart_m)]):
                self.start, self.target = good[0]
                return

    def _degree(self, clearance_m: Tensor, width_m: float) -> Tensor:
        """Feasibility that rises over a width beyond the margin: a step would have a high rank."""
        rise = ((clearance_m - self.margin_m) / width_m).clamp(0, 1)
        return rise.square() * (3 - 2 * rise)
