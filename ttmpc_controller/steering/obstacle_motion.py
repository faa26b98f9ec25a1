"""Which obstacles move, and how fast, from one scene to the next."""

import math
from dataclasses import dataclass

import numpy as np

from tt_robot import DistanceField, Plane, Scene, Shape
from tt_robot.geometry.arrays import Floats

_RESTLESS_S = 1.0  # for how long after it moved or appeared an obstacle counts as moving
_MOVED_M = 1e-3
_LEAST_INTERVAL_S = 0.02

Key = tuple[str, int]
"""An object's name, and the number of one of its shapes."""


@dataclass(frozen=True)
class _Sighting:
    shape: Shape
    moved_s: float
    speed_m_s: float = 0.0


class Movers:
    """Arrays follow `Scene.obstacles`. Nothing moved into the first scene; no field moves."""

    def __init__(self) -> None:
        self._seen: dict[Key, _Sighting] | None = None

    @property
    def keys(self) -> list[Key]:
        """Of the obstacles."""
        return list(self._seen or ())

    def see(self, scene: Scene, time_s: float) -> None:
        """Take the next scene."""
        names = dict.fromkeys(name for name, _ in scene.obstacles)
        shapes = {(name, k): one for name in names for k, one in enumerate(scene.objects[name])}
        self._seen = {key: self._sight(key, shape, time_s) for key, shape in shapes.items()}

    def at(self, time_s: float) -> tuple[np.typing.NDArray[np.bool_], Floats]:
        """Whether each has just moved or appeared, and the speed of its fastest point."""
        seen = (self._seen or {}).values()
        moving = np.array([time_s - one.moved_s < _RESTLESS_S for one in seen], bool)
        return moving, moving * np.array([one.speed_m_s for one in seen])

    def _sight(self, key: Key, shape: Shape, time_s: float) -> _Sighting:
        if self._seen is None or isinstance(shape, DistanceField):
            return _Sighting(shape, -math.inf)
        before = self._seen.get(key)
        if before is None:
            return _Sighting(shape, time_s)
        if before.shape is shape:
            return before
        change = shape.pose - before.shape.pose
        radius_m = 1.0 if isinstance(shape, Plane) else math.hypot(*shape.half_size)
        moved_m = float(np.linalg.norm(change[:3, 3]) + radius_m * np.abs(change[:3, :3]).max())
        if moved_m < _MOVED_M:
            return before
        interval_s = min(max(time_s - before.moved_s, _LEAST_INTERVAL_S), _RESTLESS_S)
        return _Sighting(shape, time_s, moved_m / interval_s)
