"""Relaxed collision margins, which let an arm back away from a contact, or set its load down."""

import numpy as np

from tt_robot import CollisionChecker
from tt_robot.collision.checker import clearances_outside_funnels
from tt_robot.collision.kernels.contacts import contacts_at
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.collision.resting import resting_at
from tt_robot.geometry.arrays import Floats

STANDOFF_M = 2e-4
"""The least clearance of a command. From nearer, no way out could be proven free."""
_SLACK_M = 5e-4


def resting_between(
    checker: CollisionChecker, q_start: Floats, q_goal: Floats | None
) -> CollisionChecker:
    """Return a checker in which held objects may rest where they do at the start and the goal."""
    checker = resting_at(checker, q_start, is_start=True, standoff_m=STANDOFF_M)
    return checker if q_goal is None else resting_at(checker, q_goal, standoff_m=STANDOFF_M)


def relaxed_model(exact: CollisionModel, inflated: CollisionModel, q: Floats) -> CollisionModel:
    """Return `inflated`, with each margin that `q` breaks lowered to about the distance at `q`.

    A pair that keeps its `exact` margin at `q` must go on keeping it, and one that is merely inside
    its padding must not touch.
    """
    contacts = contacts_at(inflated, q[None].copy(), STANDOFF_M / 2)
    if not len(contacts):
        return inflated
    margins, pairs = inflated.margins.copy(), inflated.pairs.copy()
    plain = clearances_outside_funnels(inflated, q, STANDOFF_M)
    for body, other, clearance in contacts[["body", "other", "clearance"]].tolist():
        if other >= 0:
            distance = margins[0, body, other] + clearance
            if distance < exact.margins[0, body, other]:  # no lower margin would widen a funnel
                distance = margins[0, body, other] + plain.get((body, other), clearance)
            kept = [m for m in (exact.margins[0, body, other], 0.0) if m <= distance]
            lowered = max([distance - _SLACK_M, *kept[:1]])
            margins[:, body, other] = min(lowered, margins[0, body, other])
        elif clearance < 0 and body < len(exact.bodies):
            row = (pairs["bodies"] == (body, ~other)).all(1)
            distance = pairs["margin"][row] + clearance
            pairs["margin"][row] = np.maximum(
                distance - _SLACK_M, np.where(distance > 0, 0.0, -np.inf)
            )
    return inflated._replace(margins=margins, pairs=pairs)
