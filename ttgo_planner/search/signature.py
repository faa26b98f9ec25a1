"""The joint path, tip path and length by which two motions are compared."""

from __future__ import annotations

from functools import cached_property

from tt_robot.geometry.arrays import Floats, Floats32
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.paths import resampled
from ttgo_planner.query.query import Query
from ttgo_planner.search.kernels.signatures import PATH_POINTS, farthest_point, trace_path

_DISTINCT_M = 0.105  # between the tip's paths, somewhere; a little over 10 cm, as they are sampled


class PathSignature:
    """A spline's control points, or a polyline's corners, at evenly spaced points.

    It is traced when it is first asked for, which a query for one solution seldom does.
    """

    def __init__(self, query: Query, points: Floats, *, is_spline: bool = True) -> None:
        self._query, self._points, self._is_spline = query, points, is_spline

    @cached_property
    def _traced(self) -> tuple[Floats, Floats32, float]:
        kinematics, is_spline = self._query.checker.kinematics, self._is_spline
        points = self._points if is_spline else resampled(self._points, PATH_POINTS)
        tip = kinematics.flat_mount(self._query.tip_link)
        return trace_path(kinematics.frames, *tip, points, is_spline)

    @property
    def path(self) -> Floats:
        """The configurations."""
        return self._traced[0]

    @property
    def tip_path(self) -> Floats32:
        """The tip's x, y and z as rows."""
        return self._traced[1]

    @property
    def length_rad(self) -> float:
        """The length in joint space."""
        return self._traced[2]

    def ends_near(self, q: Floats) -> bool:
        """Whether a motion to `q` would have to take another way, to count as another one."""
        return max(map(abs, (self._points[-1] - q).tolist())) < DISTINCT_RAD

    def resembles(self, other: PathSignature) -> bool:
        """Whether both end alike, and their tips never part by much."""
        return (
            self.ends_near(other._points[-1])
            and farthest_point(self.tip_path, other.tip_path)[1] < _DISTINCT_M
            and farthest_point(other.tip_path, self.tip_path)[1] < _DISTINCT_M
        )
