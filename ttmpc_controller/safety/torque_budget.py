"""How hard a command may accelerate, so that it is likely to keep the torque and its rate.

These are estimates that shape a candidate. The check decides.
"""

import numpy as np
from numpy.typing import ArrayLike

from tt_robot import Robot
from tt_robot.motion.dynamics import Dynamics

_SMOOTHING_S = 0.06
_RATE_SHARE = 0.85  # of the torque rate; the rest is for the change of gravity and of inertia
_TORQUE_SHARE = 0.9
_LEAST_SHARE = 0.02


def smoothing_periods(robot: Robot, period_s: float) -> int:
    """Over how many periods commands are averaged, in order to bound the rate of torque."""
    has_limit = robot.has_inertias and np.isfinite(robot.dynamic_limits.torque_rate).any()
    return max(round(_SMOOTHING_S / period_s), 1) if has_limit else 1


def acceleration_share(dynamics: Dynamics, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> float:
    """The share of an acceleration, at most 1, that the torques allow in all of N states."""
    bias = dynamics.torques(q, v)
    added = dynamics.torques(q, v, a) - bias
    usable, opposed = dynamics.usable_torque, np.sign(added) * bias
    free = np.maximum(_TORQUE_SHARE * usable - opposed, (usable - opposed) / 2)
    # Within the time of smoothing, the torque may swing from one side to the other.
    free = np.minimum(free, _RATE_SHARE * dynamics.usable_torque_rate * _SMOOTHING_S / 2)
    return float(np.clip((free / (np.abs(added) + 1e-9)).min(), _LEAST_SHARE, 1.0))
