"""The record in which the collision kernels report a contact."""

import numpy as np

from tt_core.support.jit import inline
from tt_robot.geometry.arrays import Record

CONTACT = np.dtype(
    [
        ("lane", "i4"),
        ("body", "i4"),  # the capsules are numbered after the bodies
        ("other", "i4"),  # a shape, or for ~other a body
        ("clearance", "f4"),  # distance less the margin
        ("point", "f8", 3),  # in the base frame
        ("normal", "f8", 3),  # the direction in which the body gains clearance
    ],
    align=True,
)
ROUNDING_M = 2e-5
"""The amount taken off every distance, to cover float32 rounding within metres of the base."""


@inline
def record_contact(contact: Record, lane: int, body: int, other: int, clearance: float) -> None:
    """Fill in all of a contact but its point and normal."""
    contact["lane"], contact["body"], contact["other"] = lane, body, other
    contact["clearance"] = clearance - ROUNDING_M
