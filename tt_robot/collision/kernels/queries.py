"""Collision queries that reduce the contacts of `contacts.find_contacts` to an answer."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel
from tt_robot.collision.kernels.contacts import (
    ALLOWED,
    CollisionModel,
    contact_gradient,
    find_contacts,
    new_workspace,
)
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.shapes import FIELD
from tt_robot.geometry.kernels.vectors import fill_lanes


@kernel
def in_collision(model: CollisionModel, q: Floats) -> NDArray[np.bool_]:
    """For each configuration, whether any clearance is negative."""
    work, result = new_workspace(model), np.zeros(len(q), np.bool_)
    for first in range(0, len(q), WIDTH):
        for c in range(find_contacts(model, work, fill_lanes(work.q, q, first), 0.0, 0.0, True)):
            result[first + work.contacts[c]["lane"]] = True
    return result


@kernel
def least_clearance(model: CollisionModel, q: Floats, within: float) -> tuple[Floats, Floats]:
    """For each configuration, the least clearance, at most `within`, and its gradient."""
    work, least, gradients = new_workspace(model), np.full(len(q), within), np.zeros(q.shape)
    for first in range(0, len(q), WIDTH):
        for c in range(
            find_contacts(model, work, fill_lanes(work.q, q, first), within, within, False)
        ):
            contact = work.contacts[c]
            i = first + contact["lane"]
            if contact["clearance"] < least[i]:
                least[i] = contact["clearance"]
                contact_gradient(model, work, contact, gradients[i])
    return least, gradients


@kernel
def exempt_fixed_bodies(model: CollisionModel) -> None:
    """Check the bodies that never move, once, and allow from then on what they do not touch."""
    work, touched = new_workspace(model), np.zeros(model.margins.shape[1:], np.bool_)
    for c in range(find_contacts(model, work, 1, 0.0, -1e3, False)):
        if work.contacts[c]["other"] >= 0:
            touched[work.contacts[c]["body"], work.contacts[c]["other"]] = True
    for b in range(len(model.bodies)):
        for s in range(len(model.shapes)):
            # A field inflates the table that the base stands on, so it cannot judge the base.
            is_clear = not touched[b, s] or model.shapes[s]["kind"] == FIELD
            if model.bodies[b]["frame"] == 0 and is_clear:
                model.margins[0, b, s] = model.margins[1, b, s] = ALLOWED
