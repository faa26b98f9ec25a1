"""Planar pushing in stages, each on a face of the solver's choice."""

import itertools
import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core import Axis, Grid
from tt_robot.geometry.arrays import Floats
from tt_tasks.optimisation.problem import Problem
from tt_tasks.slider import Slider, wrapped

_SIDE_M, _STAGES, _MOVES = 0.1, 3, 5


class FaceSwitching(Problem):
    """Push a square from the task's x, y and yaw to the origin, in three stages.

    A stage is a face, the contact's offset along it, the push's angle to its normal, and the push's
    length. The pusher keeps that angle as the square turns, and may slide.
    """

    slider, task_axes = Slider.square(_SIDE_M), 3
    grid = Grid(
        [
            *Grid.uniform([-0.25, -0.25, -math.pi], [0.25, 0.25, math.pi], [11, 11, 25]),
            *[Axis.choices(4), *Grid.uniform([-0.03, -0.3, 0], [0.03, 0.3, 0.3], [13, 5, 16])]
            * _STAGES,
        ]
    )

    def cost(self, points: Tensor) -> Tensor:
        """The error of the last pose, and a little for the length of the pushes."""
        last = self.states(points)[-1]
        lengths_m = points[:, self.task_axes + 3 :: 4].sum(1)
        return last[:, 2:4].norm(dim=1) + 0.1 * wrapped(last[:, 4]).abs() + 0.01 * lengths_m

    def solves(self, points: Floats) -> NDArray[np.bool_]:
        """Whether the square ends within 1 cm and 3°."""
        last = self.states(torch.from_numpy(points))[-1]
        is_turned = wrapped(last[:, 4]).abs() < math.radians(3)
        return (is_turned & (last[:, 2:4].norm(dim=1) < 0.01)).numpy()

    def faces(self, point: Floats) -> tuple[int, ...]:
        """The faces that are pushed for over 1 cm, in order, without consecutive repeats."""
        pushed = (
            int(face)
            for face, *_, length_m in point[self.task_axes :].reshape(-1, 4)
            if length_m > 0.01
        )
        return tuple(face for face, _ in itertools.groupby(pushed))

    def states(self, points: Tensor) -> Tensor:
        """Moves × N states of the `Slider`. Each stage begins with the pusher set down."""
        state, states = torch.hstack([points[:, :2], points[:, :3]]), []
        behind_m = _SIDE_M / 2 + self.slider.pusher_radius_m
        for stage in points[:, self.task_axes :].split(4, dim=1):
            face, offset_m, angle, length_m = stage.T
            normal = face * (math.pi / 2)
            contact = (1j * offset_m - behind_m) * torch.exp(1j * (normal + state[:, 4]))
            state = torch.hstack([state[:, 2:4] + torch.view_as_real(contact), state[:, 2:]])
            states.append(state)
            direction, step_m = normal + angle, length_m / _MOVES
            for _ in range(_MOVES):
                move = torch.polar(step_m, direction + state[:, 4])
                state = self.slider.push(state, torch.view_as_real(move))
                states.append(state)
        return torch.stack(states)
