"""The solutions of one query. Nothing enters without being timed and checked."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tt_robot import CollisionChecker, Fault, Trajectory
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.motion.kernels.sweep import CLEAR, find_collision
from tt_robot.problem.packed_constraints import NO_CONSTRAINTS, origin_in_ball
from ttgo_planner.query.paths import CONTROL_POINTS, resampled, straight_lines
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion
from ttgo_planner.search.kernels.refine import BLOCKED, DAMPING, KNOWN, refine_path
from ttgo_planner.search.kernels.signatures import PATH_POINTS, farthest_point
from ttgo_planner.search.signature import PathSignature

FITTED = "fitted"
"""The source of seeds from a fitted model."""
_FITTED_DAMPING = 0.5  # such a seed is nearly right, so its first step can be trusted
_DETOUR_M = 0.125  # how far from the known tip paths a detour is pinned
_MAX_LENGTH_RATIO = 1.48  # times the shortest; longer ones are returned only for lack of others
_NO_PATHS = np.empty((0, 0, 0))
_Refined = tuple[int, Floats, CollisionChecker]


class _Way(NamedTuple):
    signature: PathSignature
    motion: Motion
    controls: Floats
    """`CONTROL_POINTS` of them, which may only come near its path."""
    is_settled: bool
    """Whether it was refined freely, so that seeds near it would fall onto it."""


class SolutionPool:
    """The distinct solutions of a query, with the shortest motion found for each."""

    def __init__(self, query: MotionQuery, wanted: int, threads: Executor | None = None) -> None:
        self._query, self.wanted, self._threads = query, wanted, threads
        self._kept: list[_Way] = []
        self._settled, self._tried_lines = _NO_PATHS, set[bytes]()
        self.is_full = False
        """Whether enough motions are there that are not much longer than the best."""
        self.last_fault: Fault | None = None
        """The fault for which the last collision-free path was rejected."""

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def motions(self) -> list[Motion]:
        """The best motions, shortest first, and at most as many as are wanted."""
        return [way.motion for way in self._kept[: self.wanted]]

    @property
    def paths(self) -> list[Floats]:
        """The control points of all kept motions."""
        return [way.controls for way in self._kept]

    def could_use(self, length_rad: float) -> bool:
        """Whether one more way of this length would be of any use."""
        if len(self._kept) < self.wanted:
            return True
        return length_rad <= _MAX_LENGTH_RATIO * self._kept[0].signature.length_rad

    def ends_near(self, q: Floats) -> bool:
        """Whether a kept motion ends where one to `q` would not count as another way."""
        return any(way.signature.ends_near(q) for way in self._kept)

    def offer(self, seed: Floats, source: str) -> bool:
        """Refine rough control points and keep the result if it is new. True if it was valid."""
        if source == FITTED and self.offer_line(seed[-1], source):  # else it replaces it later
            return True
        refined = self._refined(
            seed, self._settled, damping=_FITTED_DAMPING if source == FITTED else DAMPING
        )
        return self._consider(*refined, source, is_settled=True)

    def offer_line(self, goal: Floats, source: str = "direct") -> bool:
        """Keep the straight line to a goal as it is, if it passes and is the shortest motion."""
        query, key = self._query, goal.tobytes()
        length_rad = math.dist(query.start.tolist(), goal.tolist())
        best_rad = self._kept[0].motion.trajectory.length_rad if self._kept else math.inf
        if length_rad >= best_rad or key in self._tried_lines:
            return False
        self._tried_lines.add(key)
        checker = query.checker_to(goal)
        if find_collision(checker.model, np.array([[query.start, goal]])) != CLEAR:
            return False
        line = straight_lines(query.start, goal[None])[0]
        if trajectory := self._checked([line], checker):
            self._add(PathSignature(query, line), trajectory, line, source, is_settled=True)
        return trajectory is not None

    def offer_first_line(self, line: Floats) -> None:
        """Keep a straight line if it is clear, which refinement sees anyway, or else refine it."""
        self._tried_lines.add(line[-1].tobytes())
        refined = self._refined(line, self._settled, keeps_clear_seed=True)
        self._consider(*refined, "direct", is_settled=True)

    def offer_each(self, seeds: Floats, source: str) -> None:
        """Offer the seeds in turn, until the pool is full or the time is up.

        Threads only refine ahead, and no refinement sees another's result. So they change nothing.
        """
        known, ahead = self._settled, {}
        if self._threads and self.wanted > 1:  # a single way mostly comes from the first seed
            submit = self._threads.submit
            ahead = {k: submit(self._refined, seeds[k], known) for k in range(1, len(seeds))}
        for k, seed in enumerate(seeds):
            is_taken = k in ahead and not ahead[k].cancel()
            if not (self.is_full or self._query.out_of_time):
                refined = ahead[k].result() if is_taken else self._refined(seed, known)
                self._consider(*refined, source, is_settled=True)

    def offer_detour(self, seed: Floats, source: str) -> bool | None:
        """Refine like `offer`, but hold the tip away from known paths where the seed is farthest.

        Once shortened, most seeds would fall onto a path that is already known. Returns None
        for a seed that is too near those to be tried.
        """
        query, tip_path = self._query, PathSignature(self._query, seed).tip_path
        known = np.concatenate([way.signature.tip_path for way in self._kept], axis=1)
        farthest, apart_m = farthest_point(tip_path, known)
        if apart_m <= _DETOUR_M:
            return None
        ball = tip_path[:, farthest].tolist(), apart_m - _DETOUR_M
        waypoint = origin_in_ball(query.checker.kinematics, query.tip_link, *ball)
        # A known path to the same end is clear already, and only needs to be bent.
        alike = (path for path in self.paths if path[-1].tobytes() == seed[-1].tobytes())
        refined = self._refined(
            next(alike, seed), _NO_PATHS, waypoint, farthest / (PATH_POINTS - 1)
        )
        return self._consider(*refined, source, is_settled=False)

    def offer_polyline(self, corners: Floats, source: str) -> bool:
        """Keep a clear polyline as it is, with a stop at each corner. True if it was valid."""
        paths = [np.array(ends) for ends in pairwise(corners)]
        if trajectory := self._checked(paths, self._query.checker_to(corners[-1])):
            signature = PathSignature(self._query, corners, is_spline=False)
            if not self._is_redundant(signature):
                self._add(signature, trajectory, corners, source, is_settled=False)
        return trajectory is not None

    def keep(self, motion: Motion) -> None:
        """Keep a motion that has passed the check."""
        points = motion.trajectory.positions
        signature = PathSignature(self._query, points.copy(), is_spline=False)
        if not self._is_redundant(signature):
            self._add(signature, motion.trajectory, points, motion.source, is_settled=False)

    def _refined(
        self,
        seed: Floats,
        known: Floats,
        waypoint: Records = NO_CONSTRAINTS,
        phase: float = 0.0,
        damping: float = DAMPING,
        keeps_clear_seed: bool = False,
    ) -> _Refined:
        query, checker = self._query, self._query.checker_to(seed[-1])
        problem = checker.model, query.path_constraints.records, query.bounds
        return *refine_path(
            *problem, known, waypoint, phase, damping, keeps_clear_seed, seed
        ), checker

    def _consider(
        self,
        outcome: int,
        controls: Floats,
        checker: CollisionChecker,
        source: str,
        *,
        is_settled: bool,
    ) -> bool:
        if outcome in (BLOCKED, KNOWN):
            return outcome == KNOWN
        signature = PathSignature(self._query, controls)
        if self._kept and self._is_redundant(signature):
            return True
        if trajectory := self._checked([controls], checker):
            self._add(signature, trajectory, controls, source, is_settled=is_settled)
        return trajectory is not None

    def _is_redundant(self, signature: PathSignature) -> bool:
        """Whether a path is barely shorter than a similar one, or would replace several."""
        alike = [way.signature for way in self._kept if signature.resembles(way.signature)]
        return len(alike) > 1 or any(
            signature.length_rad > 0.98 * known.length_rad for known in alike
        )

    def _checked(self, paths: list[Floats], checker: CollisionChecker) -> Trajectory | None:
        """Time and check each spline path, from rest to rest, and join them."""
        legs = []
        for controls in paths:
            if isinstance(leg := self._query.time_and_check(controls, checker), Fault):
                self.last_fault = leg
                return None
            legs.append(leg)
        return Trajectory.concatenate(legs) if len(legs) > 1 else legs[0]

    def _add(
        self,
        signature: PathSignature,
        trajectory: Trajectory,
        points: Floats,
        source: str,
        *,
        is_settled: bool,
    ) -> None:
        motion = Motion(
            trajectory, "ttgo" if source == FITTED else source, is_from_model=source == FITTED
        )
        is_usual = len(points) == CONTROL_POINTS
        controls = points if is_usual else resampled(signature.path, CONTROL_POINTS)
        kept = [way for way in self._kept if not signature.resembles(way.signature)]
        kept.append(_Way(signature, motion, controls, is_settled and is_usual))
        kept.sort(key=lambda way: way.motion.trajectory.length_rad)
        self._kept, wanted = kept, self.wanted
        self.is_full = len(kept) >= wanted and (
            wanted == 1 or self.could_use(kept[wanted - 1].signature.length_rad)
        )
        if not self.is_full and (settled := [way.controls for way in kept if way.is_settled]):
            self._settled = np.array(settled)
