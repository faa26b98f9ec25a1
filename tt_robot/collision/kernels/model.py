"""A robot and its scene as the collision kernels read them, and those kernels' scratch arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, subroutine
from tt_robot.collision.kernels.broad_phase import boxes_in_lanes
from tt_robot.collision.kernels.capsules import CapsuleModel
from tt_robot.collision.kernels.contact_records import CONTACT, ROUNDING_M
from tt_robot.collision.kernels.rests import NO_RESTS
from tt_robot.geometry.arrays import Floats, LaneArray, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    load,
    spread,
)
from tt_robot.geometry.kernels.shapes import Surfaces

BODY = np.dtype(
    [
        ("offset", "f4", 12),  # in its frame
        ("centre", "f4", 3),  # of the bounding sphere
        ("radius", "f4"),
        ("cluster_radius", "f4"),  # about that centre: clusters may stick out of the sphere
        ("frame", "i4"),
        ("first_packet", "i4"),
        ("end_packet", "i4"),  # which is also the number of its `SphereTree.coarse_packets`
    ],
    align=True,
)
PAIR = np.dtype(
    [
        ("bodies", "i4", 2),
        ("table", "i4"),
        ("variables", "i4", 2),
        ("spread", "f4"),
        ("margin", "f4"),  # below zero only while the two back out of a contact
    ],
    align=True,
)
"""Two bodies to check against each other. Their distance lies within `spread` above its bound in
`table`, which is −1 if they have none."""
TABLE_CELLS = 128  # per turn of a joint; a power of two
ALLOWED = -np.inf
"""The margin of a body and a shape that may touch."""
CENTRE = 12
"""Where a placed body's bounding centre follows its pose."""


class CollisionModel(NamedTuple):
    """A robot and its scene, as the arrays that the collision kernels read."""

    frames: Records
    bodies: Records
    clusters: LaneArray
    leaves: LaneArray
    pairs: Records
    tables: NDArray[np.float32]
    """Lower bounds on a pair's distance, per cell of the two joints that lie between them."""
    reach: NDArray[np.float32]
    """The most metres that each body, then each pair, moves per unit of each variable."""
    shapes: Records
    surfaces: Surfaces
    margins: NDArray[np.float32]
    """The 2×bodies×shapes distances to keep: the usual ones, then those in `start_region`."""
    start_region: Floats
    """The corners of the box of configurations in which the second, no larger, margins hold."""
    guard: CapsuleModel
    """The self-collision capsules. There are none unless they count as contacts."""
    rests: Records = NO_RESTS
    """Where held objects may rest on shapes."""

    # Each query needs these two, and `_replace` takes four times as long.
    def in_world(
        self, shapes: Records, surfaces: Surfaces, margins: NDArray[np.float32]
    ) -> "CollisionModel":
        """A copy with other obstacles."""
        return tuple.__new__(CollisionModel, (*self[:7], shapes, surfaces, margins, *self[10:]))

    def with_guard(self, guard: CapsuleModel) -> "CollisionModel":
        """A copy with other capsules."""
        return tuple.__new__(CollisionModel, (*self[:-2], guard, self.rests))


class Workspace(NamedTuple):
    """Scratch arrays of one thread, for one model."""

    q: LaneArray
    """The configurations, then the half-widths of their sweeps."""
    frames: LaneArray
    bodies: LaneArray
    contacts: Records
    boxes: LaneArray
    widest_margins: NDArray[np.float32]
    """Of each body."""
    needs_normals: bool
    """Whether contacts with shapes get their points and normals."""


@subroutine
def new_workspace(model: CollisionModel, needs_normals: bool = True) -> Workspace:
    """Allocate scratch arrays that can hold every contact of sixteen lanes."""
    pairs = len(model.pairs) + len(model.guard.capsules) ** 2 // 4
    most = WIDTH * (len(model.bodies) * len(model.shapes) + pairs)
    widest_margins = np.full(len(model.bodies), ALLOWED, np.float32)
    for b in range(len(model.bodies)):
        for s in range(len(model.shapes)):
            widest_margins[b] = max(widest_margins[b], model.margins[0, b, s])
    return Workspace(
        np.zeros((2, model.reach.shape[1], WIDTH), np.float32),
        np.empty((len(model.frames), 12, WIDTH), np.float32),
        np.empty((len(model.bodies), CENTRE + 3, WIDTH), np.float32),
        np.empty(most, CONTACT),
        boxes_in_lanes(model.shapes),
        widest_margins,
        bool(needs_normals),
    )


@inline
def has_sweeps(work: Workspace) -> bool:
    """Whether any lane stands for more than one configuration."""
    swept = 0
    for j in range(work.q.shape[1]):
        swept |= below(0, load(work.q, 1, j))
    return swept != 0


@inline
def motion_bound(model: CollisionModel, work: Workspace, row: int, is_swept: bool) -> Lanes:
    """The farthest that a row of `model.reach` moves within each lane's sweep, with rounding."""
    total = spread(ROUNDING_M)
    for j in range(model.reach.shape[1] * is_swept):
        total += model.reach[row, j] * load(work.q, 1, j)
    return total
