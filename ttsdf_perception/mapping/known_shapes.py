"""Which points of a cloud a known shape accounts for."""

import numpy as np
from numpy.typing import NDArray

from tt_robot import Scene
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.shapes import shape_distances
from ttsdf_perception.mapping.workspace import Workspace

ABOVE_BASE = np.array([0.0, 0.0, 0.1])
"""A point on the side of a plane that is free."""


def near_shapes(
    points: Floats, scene: Scene, margin_m: float, workspace: Workspace
) -> NDArray[np.bool_]:
    """Which of N×3 points lie in, or within a margin of, an object that stands in the scene."""
    shapes = [shape for _, shape in scene.obstacles]
    if not shapes or not len(points):
        return np.zeros(len(points), np.bool_)
    reach_m = float(np.linalg.norm(np.abs(workspace.box).max(0))) + margin_m
    packed, rows = (
        pack_shapes(shapes, ABOVE_BASE, reach_m),
        np.ascontiguousarray(points, np.float64),
    )
    return shape_distances(*packed, rows, 2.0 * margin_m + 1e-3) <= margin_m
