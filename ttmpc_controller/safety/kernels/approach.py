"""Whether a motion brings the arm nearer to what it almost touches."""

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, new_workspace
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.vectors import fill_lanes

_FLOAT32_NOISE_M = 2e-7


@kernel
def comes_nearer(model: CollisionModel, q: Floats, within: float) -> bool:
    """Whether any pair's clearance falls below both `within` and what it is in the first row."""
    work, bodies = new_workspace(model), len(model.bodies) + len(model.guard.capsules)
    floors = np.full((bodies, len(model.shapes) + bodies), within)
    for first in range(0, len(q), WIDTH):
        found = find_contacts(model, work, fill_lanes(work.q, q, first), within, within, False)
        for contact in work.contacts[:found]:
            if first + contact["lane"] == 0:
                floors[contact["body"], contact["other"]] = contact["clearance"] - _FLOAT32_NOISE_M
        for contact in work.contacts[:found]:
            if contact["clearance"] < floors[contact["body"], contact["other"]]:
                return True
    return False
