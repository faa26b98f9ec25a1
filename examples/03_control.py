"""Steer a point round a disc, with MPPI that draws only feasible actions."""

import torch
from torch import Tensor

from tt_core import Grid
from ttmpc_controller import FeasibilityExpert, Mppi, MppiOptions, ProductOfExperts, Rollouts

goal = torch.tensor([0.8, 0.0])


def move(positions: Tensor, velocities: Tensor) -> Tensor:
    """The dynamics."""
    return positions + 0.1 * velocities


def is_feasible(positions: Tensor, velocities: Tensor) -> Tensor:
    """The disc has a radius of 0.3; the rest is a margin for the grid."""
    return move(positions, velocities).norm(dim=1) > 0.35


def cost(rollouts: Rollouts) -> Tensor:
    """Distance from the goal, and a penalty inside the disc."""
    inside = rollouts.states.norm(dim=2) < 0.3
    return ((rollouts.states - goal).square().sum(2) + 1e3 * inside).sum(0)


positions, velocities = Grid.uniform([-1, -1], 1, 33), Grid.uniform([-1, -1], 1, 9)
expert = FeasibilityExpert.from_svd(is_feasible, positions, velocities).refined(action_factor=4)
mppi = Mppi(move, [cost], ProductOfExperts(expert, sigma=[0.4, 0.4]), MppiOptions(16, horizon=12))

position = torch.tensor([-0.8, 0.0])
for step in range(100):
    position = move(position, mppi.step(position).action)
    if (position - goal).norm() < 0.05:
        print(f"at the goal after {step + 1} steps")
        break
else:
    raise SystemExit("the goal was not reached")
