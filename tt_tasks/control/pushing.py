"""A disc with commanded velocity pushes an object to a target."""

import functools
import math

import numpy as np
import torch
from torch import Tensor

from tt_core import Axis, Grid
from tt_tasks.control.task import ControlTask
from tt_tasks.slider import Slider, wrapped
from ttmpc_controller import FeasibilityExpert, Rollouts

_NEAR_M = 0.04
_STUCK_M = -math.log(0.96)
_BOTTLE_SIDE = ((-0.085, 0.04), (-0.03, 0.048), (0.035, 0.042), (0.06, 0.017), (0.105, 0.008))


class PushingTask(ControlTask):
    """A pushing task. A state is a `Slider`'s, and the target is the object's x, y and yaw."""

    step_s, action_size = 0.05, 2
    slider: Slider
    half_size_m: float
    """Half the side of the table, which the pusher and the object's centre must stay on."""

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        rng, limits = np.random.default_rng(rng), np.array([self.half_size_m / 2] * 2 + [math.pi])
        while True:
            begin, end = rng.uniform(-limits, limits, (2, 3))
            side, gap_m = rng.uniform(0, math.tau), 0.02
            around = (self.slider.touching_radius_m + gap_m) * np.array(
                [np.cos(side), np.sin(side)]
            )
            self.start = torch.tensor([*begin[:2] + around, *begin])
            self.target = torch.from_numpy(end)
            if self._distance_m(self.start) > self.half_size_m / 2:
                return

    def dynamics(self, states: Tensor, actions: Tensor) -> Tensor:
        """See `Slider`."""
        return self.slider.push(states, actions * self.step_s)

    def is_feasible(self, states: Tensor, actions: Tensor) -> Tensor:
        """Whether the pusher ends near the object, or nearer than it was."""
        after = self.slider.gap_m(self.dynamics(states, actions))
        return after <= self.slider.gap_m(states).clamp(min=_NEAR_M)

    def features(self, states: Tensor) -> Tensor:
        """The object's yaw, and the pusher's place beside it."""
        return torch.column_stack([wrapped(states[:, 4]), states[:, :2] - states[:, 2:4]])

    @classmethod
    @functools.cache
    def expert(cls) -> FeasibilityExpert:
        """The expert that all trials share. It knows neither table nor target."""
        task, half_size_m = cls(), cls.slider.touching_radius_m + 2 * _NEAR_M

        def is_feasible(features: Tensor, actions: Tensor) -> Tensor:
            yaw, pusher = features[:, :1], features[:, 1:]
            return task.is_feasible(torch.hstack([pusher, 0 * pusher, yaw]), actions)

        return FeasibilityExpert.from_svd(
            is_feasible,
            Grid(
                [
                    Axis.uniform(-math.pi, math.pi, 33),
                    *Grid.uniform([-half_size_m] * 2, half_size_m, 31),
                ]
            ),
            Grid.uniform([-cls.max_speed] * 2, cls.max_speed, 9),
            max_rank=24,
        ).refined(action_factor=3)

    def has_crashed(self, states: Tensor) -> Tensor:
        """Whether the pusher or the object's centre is off the table."""
        return self._is_off(states[..., :4], 0.0) > 0

    def _is_off(self, coordinates: Tensor, margin_m: float) -> Tensor:
        return (coordinates.abs().amax(-1) > self.half_size_m - margin_m).double()

    def _distance_m(self, states: Tensor) -> Tensor:
        return (states[..., 2:4] - self.target[:2]).norm(dim=-1)


class PushCylinder(PushingTask):
    """Push to within 5 cm, round a post near the direct line, at the cost of equation 28.

    The post's penalty weighs 100, where the paper prints 0.01.
    """

    horizon, variance, max_steps, half_size_m = 32, 0.3, 500, 1.0
    slider = Slider(((0.0, 0.0),), gyration_m=0.067, rounding_m=0.1)
    post_radius_m = 0.08

    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        rng = np.random.default_rng(rng)
        super().__init__(rng)
        aside = torch.from_numpy(rng.uniform(-0.03, 0.03, 2))
        self.post = (self.start[2:4] + self.target[:2]) / 2 + aside

    def stage_costs(self, rollouts: Rollouts) -> Tensor:
        """See `ControlTask`."""
        states = rollouts.states[1:]
        return 10 * self._distance_m(states).square() + 0.1 * self.slider.gap_m(states).square()

    def penalties(self, states: Tensor) -> Tensor:
        """See `ControlTask`."""
        return (
            1e2 * (self._post_clearance_m(states) < 0.02)
            + 10 * self._is_off(states[..., 2:4], 0.1)
            + self._is_off(states[..., :2], 0.1)
        )

    def final_costs(self, rollouts: Rollouts) -> Tensor:
        """Zero, since this task has no final cost."""
        return torch.zeros(rollouts.states.shape[1])

    def has_arrived(self, states: Tensor) -> Tensor:
        """See `ControlTask`."""
        return self._distance_m(states) < 0.05

    def has_crashed(self, states: Tensor) -> Tensor:
        """Whether anything is off the table, or the cylinder touches the post."""
        return super().has_crashed(states) | (self._post_clearance_m(states) < 0)

    def _post_clearance_m(self, states: Tensor) -> Tensor:
        apart_m = (states[..., 2:4] - self.post).norm(dim=-1)
        return apart_m - self.post_radius_m - self.slider.rounding_m


class _PushToPose(PushingTask):
    """Push to within 10 cm and 0.2 rad of a pose. The cost is the paper's equation 29."""

    horizon, variance = 20, 0.05
    margin_m: float

    def stage_costs(self, rollouts: Rollouts) -> Tensor:
        """See `ControlTask`."""
        states = rollouts.states[1:]
        return (
            10 * self._distance_m(states).square()
            + self._turn_rad(states).square()
            + 10 * (states[..., :2] - states[..., 2:4]).square().sum(-1)
        )

    def penalties(self, states: Tensor) -> Tensor:
        """The penalty for nearing the table's edge, which is larger at earlier steps."""
        urgency = 1e5 * torch.exp(-torch.arange(len(states)) / 4)[:, None]
        pusher, centre = states[..., :2], states[..., 2:4]
        return urgency * (self._is_off(centre, self.margin_m) + self._is_off(pusher, self.margin_m))

    def final_costs(self, rollouts: Rollouts) -> Tensor:
        """The final pose error and, while no rollout gains, a cost for not circling the object."""
        first, last = rollouts.states[0], rollouts.states[-1]
        costs = 1e3 * (self._distance_m(last).square() + self._turn_rad(last).square())
        if abs(self._distance_m(last).min() - self._distance_m(first[0])) < _STUCK_M:
            before, after = (torch.view_as_complex(s[:, :2] - first[:, 2:4]) for s in (first, last))
            costs += ((after / before).angle().abs() - math.pi / 2).square()
        return costs

    def has_arrived(self, states: Tensor) -> Tensor:
        """See `ControlTask`."""
        return (self._distance_m(states) < 0.1) & (self._turn_rad(states).abs() < 0.2)

    def _turn_rad(self, states: Tensor) -> Tensor:
        return wrapped(states[..., 4] - self.target[2])


class PushBox(_PushToPose):
    """Push a square of 20 cm to a random pose."""

    max_steps, half_size_m, margin_m = 500, 1.0, 0.1
    slider = Slider.square(0.2)


class PushBottle(_PushToPose):
    """Push a lying bottle of 19 cm, with shoulders and a neck, to a random pose.

    The outline is our own.
    """

    max_steps, half_size_m, margin_m = 400, 0.4, 0.05
    slider = Slider((*_BOTTLE_SIDE, *((x, -y) for x, y in _BOTTLE_SIDE[::-1])), gyration_m=0.048)
