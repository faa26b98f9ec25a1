"""The space that the moving parts of a field are about to sweep, which steering prefers to leave.

It is only a cost. As a required margin it would hold the arm in the way of what comes, and a wrong
estimate could then block a goal. So no check of a command depends on the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt_robot import Box
from tt_robot.collision.kernels.model import ALLOWED
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints
from ttmpc_controller.steering.obstacle_motion import MOVING_HOLD_S, ShapeKey

_AHEAD_S, _FARTHEST_M = 1.0, 1.0
_REACH_M = 10.0  # within which the boxes are precise
_DEEPEST_M = 0.3  # how far a rollout may run into a path before that ends it


@dataclass(frozen=True, eq=False)
class MovingPart:
    """Something that moves within a distance field."""

    points: Floats
    """Its leading surface with the shadow of that, as N×3 points of the base frame."""
    velocity_m_s: Floats
    seen_s: float
    """When it last advanced, on the controller's clock."""
    field: ShapeKey


def swept_box(part: MovingPart) -> Box:
    """A box around a part and the way ahead of it."""
    speed_m_s = max(float(np.linalg.norm(part.velocity_m_s)), 1e-9)
    heading, across = part.velocity_m_s / speed_m_s, part.points - part.points.mean(0)
    across -= np.outer(across @ heading, heading)
    # The heading is one eigenvector, and the other two are the principal axes across it.
    axes = np.linalg.eigh(across.T @ across - np.outer(heading, heading))[1]
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    along, ahead = axes.T @ part.points.T, min(speed_m_s * _AHEAD_S, _FARTHEST_M) * heading @ axes
    low, high = along.min(1) + np.minimum(ahead, 0), along.max(1) + np.maximum(ahead, 0)
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = axes, axes @ (low + high) / 2
    return Box(tuple((high - low).tolist()), pose=pose)


class PredictedPaths:
    """The swept boxes of one scene's moving parts. `keys` are those of its obstacles, in order."""

    def __init__(self, parts: Sequence[MovingPart], keys: list[ShapeKey], margin_m: float) -> None:
        parts = [part for part in parts if part.field in keys]
        self._seen_s, self._margin_m = np.array([part.seen_s for part in parts]), margin_m
        self._fields = np.array([keys.index(part.field) for part in parts], np.int64)
        self._shapes = pack_shapes(list(map(swept_box, parts)), np.zeros(3), _REACH_M)[0]

    def added_to(self, constraints: RolloutConstraints, time_s: float) -> RolloutConstraints:
        """Return the constraints with a preferred clearance from each path that is still recent."""
        recent = time_s - self._seen_s < MOVING_HOLD_S
        if not recent.any():
            return constraints
        model, fields = constraints.model, self._fields[recent]
        # A body that may touch the field may also stay in the way.
        is_checked = model.margins[:, :, fields] != ALLOWED
        margins = np.where(is_checked, self._margin_m, ALLOWED).astype(np.float32)
        preferred_m = is_checked[0] * np.float32(self._margin_m + _DEEPEST_M)
        model = model._replace(
            shapes=np.concatenate([model.shapes, self._shapes[recent]]),
            margins=np.ascontiguousarray(np.concatenate([model.margins, margins], 2)),
        )
        preferred_m = np.ascontiguousarray(np.hstack([constraints.preferred_m, preferred_m]))
        return constraints._replace(model=model, preferred_m=preferred_m)
