"""Collision queries that reduce the contacts of `contacts.find_contacts` to an answer."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel
from tt_robot.collision.kernels.contact_records import ROUNDING_M
from tt_robot.collision.kernels.contacts import contact_gradient, find_contacts
from tt_robot.collision.kernels.model import ALLOWED, CollisionModel, new_workspace
from tt_robot.collision.kernels.narrow_phase import nearest_to_shape
from tt_robot.geometry.arrays import Floats, LaneArray, Records
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.shapes import FIELD, Surfaces
from tt_robot.geometry.kernels.vectors import compose, fill_lanes, read_pose, relative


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
def exempt_fixed_bodies(
    frames: Records,
    bodies: Records,
    clusters: LaneArray,
    leaves: LaneArray,
    shapes: Records,
    nodes: Records,
    values: NDArray[np.float32],
    margins: NDArray[np.float32],
) -> None:
    """Check the bodies that never move, once, and allow from then on what they do not touch.

    It takes the parts of a `CollisionModel` that it needs, as passing the whole takes longer.
    """
    surfaces = Surfaces(nodes, values)
    for b, body in enumerate(bodies):
        if body["frame"] != 0:
            continue
        T_base_body = compose(read_pose(frames[0]["origin"]), read_pose(body["offset"]))
        for s, shape in enumerate(shapes):
            limit = margins[0, b, s] + ROUNDING_M
            if limit == ALLOWED:
                continue
            T_shape_body = relative(read_pose(shape["pose"]), T_base_body)
            _, touching = nearest_to_shape(
                clusters, leaves, body, T_shape_body, shape, surfaces, limit, True
            )
            # A field inflates the table that the base stands on, so it cannot judge the base.
            if touching < 0 or shape["kind"] == FIELD:
                margins[0, b, s] = margins[1, b, s] = ALLOWED
