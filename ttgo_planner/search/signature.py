"""The joint path, tip path and length by which two motions are compared."""

from __future__ import annotations

from typing import NamedTuple

from tt_robot.geometry.arrays import Floats, Floats32
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.paths import resampled
from ttgo_planner.query.query import Query
from ttgo_planner.search.kernels.signatures import PATH_POINTS, farthest_point, trace_path

_DISTINCT_M = 0.105  # between the tip's paths, somewhere; a little over 10 cm, as they are sampled


class PathSignature(NamedTuple):
    """A path at evenly spaced points."""

    path: Floats
    tip_path: Floats32
    """The tip's x, y and z as rows."""
    length_rad: float

    @classmethod
    def of(cls, query: Query, points: Floats, *, is_spline: bool = True) -> PathSignature:
        """Return the signature of a spline's control points, or of a polyline's corners."""
        kinematics = query.checker.kinematics
        tip, given = kinematics.flat_mount(query.tip_link), points
        if not is_spline:
            given = resampled(points, PATH_POINTS)
        return cls._make(trace_path(kinematics.frames, *tip, given, is_spline))

    def ends_near(self, q: Floats) -> bool:
        """Whether a motion to `q` would have to take another way, to count as another one."""
        return max(map(abs, (self.path[-1] - q).tolist())) < DISTINCT_RAD

    def resembles(self, other: PathSignature) -> bool:
        """Whether both end alike, and their tips never part by much."""
        return (
            self.ends_near(other.path[-1])
            and farthest_point(self.tip_path, other.tip_path)[1] < _DISTINCT_M
            and farthest_point(other.tip_path, self.tip_path)[1] < _DISTINCT_M
        )
