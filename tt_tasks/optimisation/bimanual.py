"""Two arms turn a large box, with whatever links touch it."""

import math

import numpy as np
import torch
from torch import Tensor

from tt_core import Grid
from tt_robot.geometry.arrays import Floats
from tt_tasks.optimisation.problem import Problem
from tt_tasks.two_arms import BOX_PLACE_M, HOME, TwoArms, box_tilt_rad, box_yaw_rad

_HORIZON = 2  # moves of a second
_STEERED = [0, 1, 3]  # the joints that swing an arm and stretch it
_LOWER, _UPPER = [-0.8, 0.1, -2.7], [0.2, 0.9, -1.4]  # of the left arm
_MIRROR = np.array([[1, 1, 1], [-1, 1, 1]])


class BimanualTurn(Problem):
    """One horizon of the tree search paper's whole-body task. It begins at `state`.

    The task is the box's yaw, up to half turns, and the turn that it needs. The decision is, per
    move and arm, a command for joints 1, 2 and 4; the right arm's are mirrored. Unlike the
    paper's, the box is not lifted, and its tilt costs as much as its error in yaw.
    """

    task_axes = 2
    grid = Grid(
        [
            *Grid.uniform([-math.pi / 2] * 2, math.pi / 2, [9, 13]),
            *Grid.uniform(_LOWER, _UPPER, [9, 5, 5]).axes * 2 * _HORIZON,
        ]
    )

    def __init__(self, world: TwoArms | None = None) -> None:
        self.world = world or TwoArms()
        self.state = self.world.start

    def task(self, target_yaw_rad: float) -> Floats:
        """The task that turns the box of `state` to a yaw."""
        yaw = box_yaw_rad(self.state)
        turn = np.clip(math.remainder(target_yaw_rad - yaw, math.tau), -math.pi / 2, math.pi / 2)
        return np.array([math.remainder(yaw, math.pi), turn])

    def cost(self, points: Tensor) -> Tensor:
        """The cost of each point, from one simulation of it."""
        costs = [self._cost(row[0], row[1], row[2:]) for row in points.numpy()]
        return torch.tensor(costs, dtype=torch.float64)

    @staticmethod
    def commands(decision: Floats) -> Floats:
        """A decision's joint position commands, as moves × 14."""
        commands = np.tile(HOME, (_HORIZON, 2, 1))
        commands[..., _STEERED] = decision.reshape(_HORIZON, 2, -1) * _MIRROR
        return commands.reshape(_HORIZON, -1)

    @staticmethod
    def rest_of(decision: Floats | None) -> Floats:
        """The decision that carries on after the first move, or without one, stays at home."""
        if decision is None:
            return np.tile(HOME[_STEERED], 2 * _HORIZON)
        moves = decision.reshape(_HORIZON, -1)
        return np.concatenate([*moves[1:], moves[-1]])

    def _cost(self, yaw_rad: float, turn_rad: float, decision: Floats) -> float:
        by_rad = math.remainder(yaw_rad - box_yaw_rad(self.state), math.pi)
        state, cost = self.world.turned(self.state, by_rad), 0.0
        target_rad = box_yaw_rad(state) + turn_rad
        for commands in self.commands(decision):
            cost += 0.1 * math.dist(commands, state[-len(commands) :])
            state = self.world.move(state, commands)
            cost -= self.world.both_touch_box()
        error_rad = abs(math.remainder(box_yaw_rad(state) - target_rad, math.tau))
        error_rad += box_tilt_rad(state)  # by its yaw alone, a box that fell over would do
        too_near = self.world.tools_apart_m() < 0.3
        return cost + math.dist(state[:3], BOX_PLACE_M) + 50 * error_rad + 5 * too_near
