"""The share of an acceleration that keeps the torques, and their rate, with some to spare."""

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.kernels.dynamics import DynamicsModel, inverse_dynamics

SMOOTHING_S = 0.06
"""The time over which commands are averaged. At 50 Hz, that delays the motion by 20 ms."""
_RATE_SHARE = 0.85  # of the torque rate; the rest is for the change of gravity and of inertia
_TORQUE_SHARE = 0.9


@kernel
def allowed_share(model: DynamicsModel, states: Floats) -> float:
    """The least over N×3×dof states, at most 1. Their accelerations are set to zero."""
    (count, _, dof), share = states.shape, 1.0
    torques = inverse_dynamics(model, states)[0]
    for i in range(count):
        for j in range(dof):
            states[i, 2, j] = 0.0
    bias = inverse_dynamics(model, states)[0]
    for i in range(count):
        for j in range(dof):
            usable, added = model.limits[0, j], torques[i, j] - bias[i, j]
            opposed = np.sign(added) * bias[i, j]
            free = max(_TORQUE_SHARE * usable - opposed, (usable - opposed) / 2)
            # Within the time of smoothing, the torque may swing from one side to the other.
            free = min(free, _RATE_SHARE * model.limits[1, j] * SMOOTHING_S / 2)
            share = min(share, free / (abs(added) + 1e-9))
    return share
