"""The shapes that are known exactly, and so are left out of the map."""

import functools

import numpy as np
from numpy.typing import NDArray

from tt_robot import DistanceField, Scene
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.shapes import shape_distances
from ttsdf_perception.mapping.kernels.known_shapes import free_lengths, near_shapes
from ttsdf_perception.mapping.workspace import Workspace

ABOVE_BASE = np.array([0.0, 0.0, 0.1])
"""A point on the side of a plane that is free."""
_FOOT_GAP_M = 0.002  # keeps a foot, and its shadow, outside the shape that it stands on
_GRADIENT_STEP_M = 1e-3


class KnownShapes:
    """The objects that stand in a scene. A field among them is no exact shape, and is left out."""

    def __init__(self, scene: Scene, margin_m: float, workspace: Workspace) -> None:
        shapes = [shape for _, shape in scene.obstacles if not isinstance(shape, DistanceField)]
        reach_m = float(np.linalg.norm(np.abs(workspace.box).max(0))) + margin_m
        self._packed, self._margin_m = pack_shapes(shapes, ABOVE_BASE, reach_m), float(margin_m)
        self._is_empty = not shapes

    def explain(self, points: Floats, margins: float = 1.0) -> NDArray[np.bool_]:
        """Which of N×3 points lie in a shape, or within so many margins of one."""
        if self._is_empty:
            return np.zeros(len(points), np.bool_)
        return near_shapes(*self._packed, points, margins * self._margin_m)

    def free_lengths(self, starts: Floats, directions: Floats, limit_m: float) -> Floats:
        """How far each ray runs before it is within a shape's margin, and at most `limit_m`."""
        if self._is_empty:
            return np.full(len(starts), limit_m)
        return free_lengths(*self._packed, starts, directions, self._margin_m, limit_m)

    def feet(self, points: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """Points that continue unknown objects down to the shapes that they stand on.

        The margin hides the lowest part of such an object. Each foot comes with the index of the
        point above it.
        """
        if self._is_empty:
            return points[:0], np.empty(0, np.int64)
        reach_m = 2 * self._margin_m + _FOOT_GAP_M
        heights_m = shape_distances(*self._packed, points, 2 * reach_m)
        low = np.flatnonzero(heights_m < reach_m)
        around = points[low, None] + _GRADIENT_STEP_M * np.eye(3)
        rises_m = shape_distances(*self._packed, around.reshape(-1, 3), 2 * reach_m).reshape(-1, 3)
        up = (rises_m - heights_m[low, None]) / _GRADIENT_STEP_M
        return points[low] - (heights_m[low, None] - _FOOT_GAP_M) * up, low


@functools.lru_cache(maxsize=2)
def known_shapes(scene: Scene | None, margin_m: float, workspace: Workspace) -> KnownShapes:
    """The shapes of a scene, packed once for all the clouds that come while it holds."""
    return KnownShapes(scene or Scene(), margin_m, workspace)
