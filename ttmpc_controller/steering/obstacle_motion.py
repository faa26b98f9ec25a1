"""Which obstacles move, and how fast, from one scene to the next."""

import math
from dataclasses import dataclass

import numpy as np

from tt_robot import DistanceField, Plane, Scene, Shape
from tt_robot.geometry.arrays import Floats

MOVING_HOLD_S = 1.0
"""For how long after it moved or appeared an obstacle counts as moving."""
_MOVED_M = 1e-3
_LEAST_INTERVAL_S = 0.02

ShapeKey = tuple[str, int]
"""An object's name, and the number of one of its shapes."""


@dataclass(frozen=True)
class _Observation:
    shape: Shape
    moved_s: float
    speed_m_s: float = 0.0


class ObstacleMotion:
    """Estimates each obstacle's speed. Arrays are in the order of `Scene.obstacles`.

    The obstacles of the first scene count as static, and so does every distance field.
    """

    def __init__(self) -> None:
        self._observations: dict[ShapeKey, _Observation] | None = None
        self._moved_s = -math.inf

    @property
    def keys(self) -> list[ShapeKey]:
        """The key of each obstacle."""
        return list(self._observations or ())

    def update(self, scene: Scene, time_s: float) -> None:
        """Compare the next scene with the last one."""
        names = dict.fromkeys(name for name, _ in scene.obstacles)
        shapes = {(name, k): one for name in names for k, one in enumerate(scene.objects[name])}
        self._observations = {
            key: self._observe(key, shape, time_s) for key, shape in shapes.items()
        }
        self._moved_s = max((one.moved_s for one in self._observations.values()), default=-math.inf)

    def is_still(self, time_s: float) -> bool:
        """Whether no obstacle counts as moving."""
        return time_s - self._moved_s >= MOVING_HOLD_S

    def at(self, time_s: float) -> tuple[np.typing.NDArray[np.bool_], Floats]:
        """Return whether each obstacle just moved or appeared, and its fastest point's speed."""
        observations = (self._observations or {}).values()
        moving = np.array([time_s - one.moved_s < MOVING_HOLD_S for one in observations], bool)
        return moving, moving * np.array([one.speed_m_s for one in observations])

    def _observe(self, key: ShapeKey, shape: Shape, time_s: float) -> _Observation:
        if self._observations is None or isinstance(shape, DistanceField):
            return _Observation(shape, -math.inf)
        before = self._observations.get(key)
        if before is None:
            return _Observation(shape, time_s)
        if before.shape is shape:
            return before
        change = shape.pose - before.shape.pose
        radius_m = 1.0 if isinstance(shape, Plane) else math.hypot(*shape.half_size)
        moved_m = float(np.linalg.norm(change[:3, 3]) + radius_m * np.abs(change[:3, :3]).max())
        if moved_m < _MOVED_M:
            return before
        interval_s = min(max(time_s - before.moved_s, _LEAST_INTERVAL_S), MOVING_HOLD_S)
        return _Observation(shape, time_s, moved_m / interval_s)
