"""The clearance that the arm must keep, and prefers to keep, from each obstacle.

One figure cannot serve: a moving obstacle needs a wide margin, and a grasp needs none. So the arm
prefers most of its route's own clearance, up to a cap, and the whole clearance margin from a moving
obstacle. Motion in a field shows late or not at all, so from a field the arm prefers the clearance
that the route had when it was set.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tt_robot import CollisionChecker, DistanceField
from tt_robot.collision.kernels.model import CollisionModel
from ttmpc_controller.steering.kernels.contacts import clearance_table
from ttmpc_controller.steering.obstacle_motion import ObstacleMotion, ShapeKey
from ttmpc_controller.steering.predicted_paths import MovingPart, PredictedPaths
from ttmpc_controller.tracking.kernels.guide import Guide

_STATIC_CAP_M = 0.015
_ROUTE_SHARE = 0.7
_TABLE_ROWS = 64


class ClearanceMargins:
    """Required and preferred clearance for each pair of body and obstacle."""

    def __init__(self, clearance_margin_m: float) -> None:
        self._clearance_margin_m, self._obstacle_motion = clearance_margin_m, ObstacleMotion()
        self._fields: dict[ShapeKey, NDArray[np.float32]] = {}
        self._table: NDArray[np.float32] | None = None

    def set_scene(
        self, checker: CollisionChecker, time_s: float, moving_parts: Sequence[MovingPart] = ()
    ) -> None:
        """Use the scene of `checker`, which was observed at `time_s`, and its fields' motion."""
        self._checker, self._table = checker, None
        self._obstacle_motion.update(checker.scene, time_s)
        keys = self._obstacle_motion.keys
        self.predicted_paths = PredictedPaths(moving_parts, keys, self._clearance_margin_m)

    def set_route(self, guide: Guide) -> None:
        """Use a new route. The arm will give way to a field that comes nearer to it."""
        count = min(len(guide.points), _TABLE_ROWS)
        self._route_indices = np.linspace(0, len(guide.points) - 1, count).round().astype(int)
        self._points, self._fields, self._table = guide.points[self._route_indices], {}, None

    def inflated_model(
        self, model: CollisionModel, time_s: float, reaction_s: float
    ) -> CollisionModel:
        """Return `model` with each obstacle inflated by how far it moves in `reaction_s`."""
        if self._obstacle_motion.is_still(time_s):
            return model
        speeds = self._obstacle_motion.at(time_s)[1]
        inflation_m = np.minimum(speeds * reaction_s, self._clearance_margin_m).astype(np.float32)
        return model._replace(margins=model.margins + inflation_m) if speeds.any() else model

    def preferred_m(
        self, first_route_index: float, last_route_index: float, time_s: float
    ) -> NDArray[np.float32]:
        """Return the preferred clearance beyond the required one, for a stretch of the route.

        The result is bodies × shapes.
        """
        if self._table is None:
            self._table = self._tabulate()
        first, end = np.searchsorted(self._route_indices, (first_route_index, last_route_index))
        preferred_m = self._table[max(first - 1, 0) : end + 1].min(0)
        # A blocked stretch has no clearance to go by, so the goal's own keeps it within reach.
        preferred_m = np.maximum(np.where(preferred_m < 0, self._table[-1], preferred_m), 0)
        if not self._obstacle_motion.is_still(time_s):
            preferred_m[:, self._obstacle_motion.at(time_s)[0]] = self._clearance_margin_m
        return preferred_m

    def _tabulate(self) -> NDArray[np.float32]:
        table = self._clearances(min(_STATIC_CAP_M, self._clearance_margin_m))
        for k, key in enumerate(self._obstacle_motion.keys):
            if isinstance(self._checker.scene.objects[key[0]][key[1]], DistanceField):
                if key not in self._fields or self._fields[key].shape != table.shape[:2]:
                    self._fields[key] = self._clearances(self._clearance_margin_m)[:, :, k]
                table[:, :, k] = self._fields[key]
        return table

    def _clearances(self, cap_m: float) -> NDArray[np.float32]:
        table = clearance_table(self._checker.model, self._points, cap_m / _ROUTE_SHARE)
        return table * np.float32(_ROUTE_SHARE)
