"""The arm's actions: detours by group, and within each group the product of experts."""

import numpy as np
import torch
from torch import Tensor

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints
from ttmpc_controller.steering.kernels.expert import draw_feasible

_SET_BY_MPPI = 2  # the zero action and the plan itself
_DETOUR_STEPS = (0.15, 0.6)  # of the horizon
_PLAN_DETOUR_SHARE = 0.5
_SEARCH_M_PER_RAD, _MIN_SEARCH_RADIUS_M = 0.425, 0.03  # about as far as a step takes a link
_NOISE_BANK = 2**15


class ArmSampler:
    """An `ActionSampler` for the states of `kernels.guide`.

    Independent noise averages out, and never leads round an obstacle. So each group of rollouts
    first holds a random velocity for a while: every other group on top of the plan, the rest on top
    of the route alone. The first two groups hold none. An action moves the next positions by
    `action_gain_s` times itself.
    """

    constraints: RolloutConstraints
    bounds: Floats

    def __init__(
        self,
        options: ControllerOptions,
        full_speed: Floats,
        action_gain_s: float,
        rng: np.random.Generator,
    ) -> None:
        self.action_size, self._options, self._action_gain_s = (
            len(full_speed),
            options,
            action_gain_s,
        )
        self._full_speed, self._sigma = full_speed, options.noise * full_speed
        step_rad = float(full_speed.mean()) * options.horizon_step_s
        self._search_radius_m = max(_SEARCH_M_PER_RAD * step_rad, _MIN_SEARCH_RADIUS_M)
        count = min(options.detours, options.samples - _SET_BY_MPPI)
        self._groups = np.linspace(_SET_BY_MPPI, options.samples, count + 1).astype(np.int64)
        self._group_of = np.searchsorted(self._groups[1:], np.arange(options.samples), "right")
        # Drawing afresh costs a tenth of the time, so each step reads a random stretch of these.
        self._noise = rng.standard_normal(_NOISE_BANK + options.samples * self.action_size)
        self._on_plan = (np.arange(count) % 2.0)[:, None]

    def draw(self, step: int, states: Tensor, mean: Tensor, rng: np.random.Generator) -> Tensor:
        """See `ActionSampler`."""
        if step == 0:
            self._choose_detours(rng)
        actions = (self._detours[step] + self._on_plan * mean.numpy())[self._group_of]
        first = self._noise_starts[step]
        noise = self._noise[first : first + actions.size].reshape(actions.shape).copy()
        if self._options.sampler == "gaussian":
            return torch.from_numpy(actions + noise * self._sigma)
        draw_feasible(
            self.constraints,
            self._search_radius_m,
            self.bounds,
            states.numpy(),
            self._groups,
            actions,
            self._action_gain_s,
            self._action_gain_s * self._sigma,
            noise,
            self._column_noise,
        )
        return torch.from_numpy(actions)

    def _choose_detours(self, rng: np.random.Generator) -> None:
        count, options = len(self._on_plan), self._options
        sizes = rng.uniform(0.1, 1, (count, 1)) * (1 - _PLAN_DETOUR_SHARE * self._on_plan)
        sizes[:2] = 0.0
        held = options.detour_speed * sizes * self._full_speed
        held *= rng.standard_normal(held.shape)
        ends = options.horizon * rng.uniform(*_DETOUR_STEPS, (count, 1))
        self._detours = held * (np.arange(options.horizon)[:, None, None] < ends)
        self._noise_starts = rng.integers(_NOISE_BANK, size=options.horizon)
        self._column_noise = rng.standard_normal((WIDTH, self.action_size))
