"""How hard a command may accelerate, so that it is likely to keep the torque and its rate.

These are estimates that shape a candidate. The check decides.
"""

import numpy as np
from numpy.typing import ArrayLike

from tt_robot import Robot
from tt_robot.motion.dynamics import Dynamics, packed_states
from ttmpc_controller.safety.kernels.torque_share import SMOOTHING_S, allowed_share

_LEAST_SHARE = 0.02


def smoothing_periods(robot: Robot, period_s: float) -> int:
    """Over how many periods commands are averaged, in order to bound the rate of torque."""
    has_limit = robot.has_inertias and np.isfinite(robot.dynamic_limits.torque_rate).any()
    return max(round(SMOOTHING_S / period_s), 1) if has_limit else 1


def acceleration_share(dynamics: Dynamics, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> float:
    """The share of an acceleration, at most 1, that the torques allow in all of N states."""
    return max(allowed_share(dynamics.model, packed_states(q, v, a)), _LEAST_SHARE)
