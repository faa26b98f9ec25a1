"""The random numbers behind the arm's actions: detours by group, and noise within each group."""

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.steering.kernels.rollouts import Draws

_SET_BY_MPPI = 2  # the zero action and the plan itself
_DETOUR_STEPS = (0.15, 0.6)  # of the horizon
_PLAN_DETOUR_SHARE = 0.5
_NOISE_BANK = 2**15


class ArmSampler:
    """Draws what `roll_out` needs.

    Independent noise averages out, and never leads round an obstacle. So each group of rollouts
    first holds a random velocity for a while: every other group on top of the plan, the rest on top
    of the route alone. The first two groups hold none.
    """

    def __init__(
        self, options: ControllerOptions, full_speed: Floats, rng: np.random.Generator
    ) -> None:
        self._horizon, self._rng, self._sigma = options.horizon, rng, options.noise * full_speed
        count = min(options.detours, options.samples - _SET_BY_MPPI)
        self._groups = np.linspace(_SET_BY_MPPI, options.samples, count + 1).astype(np.int64)
        # Drawing afresh would be slow, so each step reads a random stretch of these.
        stretch = (options.samples + 2 * WIDTH) * len(full_speed)
        self._noise = rng.standard_normal(_NOISE_BANK + stretch, np.float32)
        shares = 1 - _PLAN_DETOUR_SHARE * (np.arange(count) % 2)
        shares[:2] = 0.0
        self._detour_speeds = options.detour_speed * shares[:, None] * full_speed

    def draw(self) -> Draws:
        """Return the numbers of one batch."""
        (count, dof), rng, (low, high) = self._detour_speeds.shape, self._rng, _DETOUR_STEPS
        uniforms, normals = (
            rng.random(2 * count + self._horizon),
            rng.standard_normal((count + WIDTH, dof)),
        )
        sizes, ends = 0.1 + 0.9 * uniforms[:count, None], uniforms[count : 2 * count]
        return Draws(
            self._groups,
            self._detour_speeds * sizes * normals[:count],
            self._horizon * (low + (high - low) * ends),
            self._noise,
            (_NOISE_BANK * uniforms[2 * count :]).astype(np.int64),
            normals[count:],
            self._sigma,
        )
