"""The solutions of one query. Nothing enters without being timed and checked."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tt_robot import CollisionChecker, Constraints, Fault, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.kernels.spline import spline_points
from tt_robot.problem.kernels.constraints import CONSTRAINT
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.paths import gaps_between, polyline_length, resampled
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion
from ttgo_planner.search.kernels.refine import refine_path

_DISTINCT_M = 0.105  # between the tip's routes, somewhere; a little over 10 cm, as they are sampled
_DETOUR_M = 0.125  # how far from the known routes a detour is pinned
_LONG_WAY = 1.48  # times the shortest; longer ones are returned only for lack of others
_ROUTE_POINTS = 64
_NO_WAYPOINT = np.empty(0, CONSTRAINT)


@dataclass(frozen=True, eq=False)
class _Way:
    """What tells one motion from another."""

    path: Floats
    route: Floats
    length_rad: float

    def resembles(self, other: _Way) -> bool:
        if np.abs(self.path[-1] - other.path[-1]).max() >= DISTINCT_RAD:
            return False
        gaps = gaps_between(self.route, other.route)
        return max(gaps.min(0).max(), gaps.min(1).max()) < _DISTINCT_M


class SolutionPool:
    """Keeps the shortest motion of each distinct way."""

    def __init__(self, query: MotionQuery, wanted: int) -> None:
        self._query, self._wanted = query, wanted
        self._kept: list[tuple[_Way, Motion]] = []
        self.last_fault: Fault | None = None
        """Why the last clear path was refused."""

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def is_full(self) -> bool:
        """Whether enough motions are there that are not much longer than the best."""
        if len(self) < self._wanted:
            return False
        return self._kept[self._wanted - 1][0].length_rad <= _LONG_WAY * self._kept[0][0].length_rad

    @property
    def motions(self) -> list[Motion]:
        """The wanted number at most, shortest first."""
        return [motion for _, motion in self._kept[: self._wanted]]

    @property
    def paths(self) -> list[Floats]:
        """Their paths, as polylines."""
        return [way.path for way, _ in self._kept]

    def offer(self, seed: Floats, source: str) -> bool:
        """Refine rough control points and keep the result if it is new. True if it was valid."""
        return self._refine(seed, source, _NO_WAYPOINT, 0.0)

    def offer_detour(self, seed: Floats, source: str) -> None:
        """As `offer`, with the tip held away from the known routes where the seed strays most.

        Pulled tight, most seeds would fall onto a route that is already known.
        """
        query, route = self._query, self._way(spline_points(seed, _ROUTE_POINTS)).route
        apart = gaps_between(route, np.concatenate([way.route for way, _ in self._kept])).min(1)
        farthest = int(apart.argmax())
        if apart[farthest] > _DETOUR_M:
            pin = Constraints.at_position(
                query.robot.tip_link, route[farthest], apart[farthest] - _DETOUR_M
            )
            waypoint = pack_constraints(pin, query.robot, query.checker.kinematics).records
            self._refine(seed, source, waypoint, farthest / (_ROUTE_POINTS - 1))

    def offer_polyline(self, corners: Floats, source: str) -> bool:
        """Keep a clear polyline as it is, with a stop at each corner. True if it was valid."""
        paths = [np.array(ends) for ends in pairwise(corners)]
        way = self._way(resampled(corners, _ROUTE_POINTS))
        return self._admit(way, paths, self._query.checker_to(corners[-1]), source)

    def _refine(self, seed: Floats, source: str, waypoint: np.ndarray, phase: float) -> bool:
        query, checker = self._query, self._query.checker_to(seed[-1])
        is_clear, controls = refine_path(
            checker.model, query.rules.records, query.bounds, waypoint, phase, seed
        )
        if not is_clear:
            return False
        way = self._way(spline_points(controls, _ROUTE_POINTS))
        return self._is_outdone(way) or self._admit(way, [controls], checker, source)

    def _is_outdone(self, way: _Way) -> bool:
        """Taking it would gain little, or would cost more ways than it adds."""
        alike = [known for known, _ in self._kept if way.resembles(known)]
        return len(alike) > 1 or any(way.length_rad > 0.98 * known.length_rad for known in alike)

    def _admit(
        self, way: _Way, paths: list[Floats], checker: CollisionChecker, source: str
    ) -> bool:
        """Time and check each spline path, from rest to rest, and keep them as one motion."""
        legs = []
        for controls in paths:
            if isinstance(leg := self._query.time_and_check(controls, checker), Fault):
                self.last_fault = leg
                return False
            legs.append(leg)
        trajectory = Trajectory.concatenate(legs) if len(legs) > 1 else legs[0]
        if not self._is_outdone(way):
            self._kept = [entry for entry in self._kept if not way.resembles(entry[0])]
            self._kept.append((way, Motion(trajectory, source)))
            self._kept.sort(key=lambda entry: entry[1].trajectory.length_rad)
        return True

    def _way(self, path: Floats) -> _Way:
        route = self._query.checker.kinematics.position(path, self._query.robot.tip_link)
        return _Way(path, route, polyline_length(path))
