"""The solutions of one query. Nothing enters without being timed and checked."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tt_robot import CollisionChecker, Constraints, Fault, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_robot.problem.packed_constraints import NO_CONSTRAINTS, pack_constraints
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion
from ttgo_planner.search.kernels.refine import refine_path
from ttgo_planner.search.kernels.signatures import PATH_POINTS, farthest_point
from ttgo_planner.search.signature import PathSignature

FITTED = "fitted"
"""The source of seeds from a fitted model."""
_DETOUR_M = 0.125  # how far from the known tip paths a detour is pinned
_MAX_LENGTH_RATIO = 1.48  # times the shortest; longer ones are returned only for lack of others


class SolutionPool:
    """The distinct solutions of a query, with the shortest motion found for each."""

    def __init__(self, query: MotionQuery, wanted: int) -> None:
        self._query, self._wanted = query, wanted
        self._kept: list[tuple[PathSignature, Motion]] = []
        self.last_fault: Fault | None = None
        """The fault for which the last collision-free path was rejected."""

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def is_full(self) -> bool:
        """Whether enough motions are there that are not much longer than the best."""
        if len(self._kept) < self._wanted:
            return False
        return (
            self._kept[self._wanted - 1][0].length_rad
            <= _MAX_LENGTH_RATIO * self._kept[0][0].length_rad
        )

    @property
    def motions(self) -> list[Motion]:
        """The best motions, shortest first, and at most as many as are wanted."""
        return [motion for _, motion in self._kept[: self._wanted]]

    @property
    def paths(self) -> list[Floats]:
        """The joint paths of all kept motions, as polylines."""
        return [signature.path for signature, _ in self._kept]

    def could_use(self, length_rad: float) -> bool:
        """Whether one more way of this length would be of any use."""
        if len(self._kept) < self._wanted:
            return True
        return length_rad <= _MAX_LENGTH_RATIO * self._kept[0][0].length_rad

    def ends_near(self, q: Floats) -> bool:
        """Whether a kept motion ends where one to `q` would not count as another way."""
        return any(signature.ends_near(q) for signature, _ in self._kept)

    def offer(self, seed: Floats, source: str) -> bool:
        """Refine rough control points and keep the result if it is new. True if it was valid."""
        return self._refine(seed, source, NO_CONSTRAINTS, 0.0)

    def offer_detour(self, seed: Floats, source: str) -> bool | None:
        """Refine like `offer`, but hold the tip away from known paths where the seed is farthest.

        Once shortened, most seeds would fall onto a path that is already known. Returns None
        for a seed that is too near those to be tried.
        """
        query, tip_path = self._query, PathSignature.of(self._query, seed).tip_path
        known = np.concatenate([signature.tip_path for signature, _ in self._kept], axis=1)
        farthest, apart_m = farthest_point(tip_path, known)
        if apart_m > _DETOUR_M:
            held_tip = Constraints.at_position(
                query.robot.tip_link, tip_path[:, farthest], apart_m - _DETOUR_M
            )
            waypoint = pack_constraints(held_tip, query.robot, query.checker.kinematics).records
            return self._refine(seed, source, waypoint, farthest / (PATH_POINTS - 1))
        return None

    def offer_polyline(self, corners: Floats, source: str) -> bool:
        """Keep a clear polyline as it is, with a stop at each corner. True if it was valid."""
        paths = [np.array(ends) for ends in pairwise(corners)]
        signature = PathSignature.of(self._query, corners, is_spline=False)
        return self._check_and_add(signature, paths, self._query.checker_to(corners[-1]), source)

    def _refine(self, seed: Floats, source: str, waypoint: np.ndarray, phase: float) -> bool:
        query, checker = self._query, self._query.checker_to(seed[-1])
        is_clear, controls = refine_path(
            checker.model, query.path_constraints.records, query.bounds, waypoint, phase, seed
        )
        if not is_clear:
            return False
        signature = PathSignature.of(query, controls)
        return self._is_redundant(signature) or self._check_and_add(
            signature, [controls], checker, source
        )

    def _is_redundant(self, signature: PathSignature) -> bool:
        """Whether a path is barely shorter than a similar one, or would replace several."""
        alike = [known for known, _ in self._kept if signature.resembles(known)]
        return len(alike) > 1 or any(
            signature.length_rad > 0.98 * known.length_rad for known in alike
        )

    def _check_and_add(
        self, signature: PathSignature, paths: list[Floats], checker: CollisionChecker, source: str
    ) -> bool:
        """Time and check each spline path, from rest to rest, and keep them as one motion."""
        legs = []
        for controls in paths:
            if isinstance(leg := self._query.time_and_check(controls, checker), Fault):
                self.last_fault = leg
                return False
            legs.append(leg)
        trajectory = Trajectory.concatenate(legs) if len(legs) > 1 else legs[0]
        if not self._is_redundant(signature):
            self._kept = [entry for entry in self._kept if not signature.resembles(entry[0])]
            stage = "ttgo" if source == FITTED else source
            motion = Motion(trajectory, stage, is_from_model=source == FITTED)
            self._kept.append((signature, motion))
            self._kept.sort(key=lambda entry: entry[1].trajectory.length_rad)
        return True
