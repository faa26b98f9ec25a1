"""Joint paths that lead the tool through linear and circular stops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt_robot import CollisionChecker, Stop
from tt_robot.collision.resting import resting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import flatten_pose
from tt_robot.problem.kernels.projection import CONVERGED
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.query import MotionQuery, sampling_box, uniform_in
from ttgo_planner.query.results import Status, UnsolvedError
from ttgo_planner.sequence.arrival import CartesianPath
from ttgo_planner.sequence.kernels import tool_following as kernels
from ttgo_planner.sequence.tool_path import ToolGoal, ToolPath, pose_records

_KNOT_M, _METRES_PER_RAD, _ARC_KNOT_RAD = 0.02, 0.2, 0.3
_POINT_RAD, _POINTS_PER_ARC_RAD = 0.01, 20
_MOST_STRETCH = 4  # of a step between points, beyond which the path is taken to jump
_LAYER_WIDTH, _MOST_WAYS, _END_SEEDS = 256, 12, 32
_HEADING_RAD = 0.01  # small, so that a limit rarely clips it


@dataclass(frozen=True, eq=False)
class Way:
    """One configuration per knot, from the start with the index `source`."""

    follower: ToolFollower
    source: int
    knots: Floats
    is_smooth: bool

    @property
    def length_rad(self) -> float:
        """The length in joint space."""
        return float(np.linalg.norm(np.diff(self.knots, axis=0), axis=1).sum())


class ToolFollower:
    """Finds the ways along the tool path of several stops in a row, in one scene."""

    def __init__(
        self, query: MotionQuery, stops: Sequence[Stop], goals: Sequence[ToolGoal], first: int
    ) -> None:
        """The path begins at the tool's pose at the query's start. `first` is its first stop."""
        self._query, self._stops, self._first, self._last_goal = query, stops, first, goals[-1]
        self._tool, self._kinematics = goals[0].tool, query.checker.kinematics
        path = ToolPath(self._tool.poses(self._kinematics, query.start), goals, stops, first)
        lengths_m = np.hypot(path.lengths_m, _METRES_PER_RAD * path.turns_rad) + 1e-9
        counts = np.ceil(np.maximum(lengths_m / _KNOT_M, path.arc_angles_rad / _ARC_KNOT_RAD))
        counts = counts.astype(int)
        self._path, self._stop_knots = path, counts.cumsum()
        self._places = _subdivided(np.arange(len(stops) + 1.0), counts)
        self._course = kernels.Course(
            pose_records(self._tool, query.robot, self._kinematics),
            query.path_constraints.records,
            query.passable.clip(*query.path_constraints.bounds),
            flatten_pose(path.poses(self._places[1:])),
            (lengths_m / counts).repeat(counts),
        )

    def ways(self, starts: Floats, costs: Floats, *, swivels: bool) -> list[Way]:
        """Return ways with distinct ends, cheapest first, or raise where and why there are none.

        Without `swivels` the joints move as little as they can, which is quick and mostly enough.
        """
        count, dof = len(self._places), starts.shape[1]
        width = _LAYER_WIDTH if swivels else len(starts)
        layers = kernels.Layers(
            np.empty((count, width, dof)),
            np.empty((count, width)),
            np.empty((count, width), np.int64),
            np.full(count, len(starts)),
        )
        layers.q[0, : len(starts)], layers.costs[0, : len(starts)] = starts, costs
        headings = self._headings() if swivels else np.zeros((count - 1, dof))
        checker = self._search_checker()
        reached, cause, miss = kernels.search_layers(checker.model, self._course, headings, layers)
        if reached < count - 1:
            raise self._failure(self._places[reached], *self._diagnosis(cause, miss, checker))
        ends, ranks = layers.q[-1, : layers.counts[-1]], layers.costs[-1, : layers.counts[-1]]
        if (q_goal := self._last_goal.joints) is not None:
            return [self._ending_at(q_goal, self._way(layers, _nearest(ends, q_goal), False))]
        chosen: list[int] = []
        for k in ranks.argsort(kind="stable"):
            if all(np.abs(ends[k] - ends[other]).max() >= DISTINCT_RAD for other in chosen):
                chosen.append(k)
        return [self._way(layers, k, not swivels) for k in chosen[:_MOST_WAYS]]

    def has_room(self, way: Way) -> bool:
        """Whether a way keeps off the joints' limits, or at least as far off as it starts."""
        lower, upper = self._course.bounds
        gaps = np.minimum(way.knots - lower, upper - way.knots)
        return bool((gaps >= np.minimum(gaps[0] - 1e-9, kernels.LIMIT_GAP_RAD / 2)).all())

    def paths(self, way: Way, checker: CollisionChecker) -> list[CartesianPath]:
        """Return the closely spaced path to each stop, or raise if the way jumps."""
        course, knots = self._course, way.knots.copy()
        if not way.is_smooth:
            kernels.relax_knots(checker.model, course, knots)
        steps_rad = np.linalg.norm(np.diff(knots, axis=0), axis=1)
        arcs_rad = self._path.arc_angles_rad[self._places[:-1].astype(int)] * np.diff(self._places)
        counts = np.maximum(steps_rad / _POINT_RAD, arcs_rad * _POINTS_PER_ARC_RAD).astype(int) + 1
        places, q = _subdivided(self._places, counts), _subdivided(knots, counts)
        poses = self._path.poses(places)
        residuals = kernels.project_onto_poses(
            self._kinematics.frames, course.tool, course.bounds, flatten_pose(poses), q
        )
        q[[0, -1]] = way.knots[[0, -1]]
        jumps = np.linalg.norm(np.diff(q, axis=0), axis=1) > _MOST_STRETCH * _POINT_RAD
        for k in np.flatnonzero(jumps | (residuals[1:] >= CONVERGED))[:1]:
            cause = kernels.JUMP if residuals[k + 1] < CONVERGED else kernels.OUT_OF_REACH
            raise self._failure(places[k], *self._diagnosis(cause, q[k + 1], checker))
        ends = counts.cumsum()[self._stop_knots - 1]
        return [
            CartesianPath(self._tool, q[first : last + 1], poses[first : last + 1])
            for first, last in zip([0, *ends], ends, strict=False)
        ]

    def _headings(self) -> Floats:
        """Random directions of the joints that move the tool, about once per `_KNOT_M`."""
        query, steps_m = self._query, self._course.steps_m
        moves_tool = self._kinematics.jacobian(query.start, self._tool.link).any(0)
        is_due = np.diff(steps_m.cumsum() // (_KNOT_M / 2), prepend=0) > 0
        headings = query.rng.normal(0, _HEADING_RAD, (len(steps_m), len(query.start)))
        return headings * np.outer(is_due, moves_tool)

    def _search_checker(self) -> CollisionChecker:
        """The query's checker, in which a held object may also be set down at the path's end."""
        query, course = self._query, self._course
        if not query.scene.attachments:
            return query.checker
        q = uniform_in(sampling_box(query.bounds, query.start), _END_SEEDS, query.rng)
        q[0], last = query.start, course.poses[[-1] * _END_SEEDS]
        residuals = kernels.project_onto_poses(
            self._kinematics.frames, course.tool, course.bounds, last, q
        )
        return resting_at(query.checker, q[(residuals < CONVERGED).argmax()])

    def _way(self, layers: kernels.Layers, node: int, is_smooth: bool) -> Way:
        knots = np.empty((len(layers.q), layers.q.shape[2]))
        for k in range(len(knots) - 1, 0, -1):
            knots[k], node = layers.q[k, node], layers.parents[k, node]
        knots[0] = layers.q[0, node]
        return Way(self, int(node), knots, is_smooth)

    def _ending_at(self, q_goal: Floats, way: Way) -> Way:
        """Spread the rest of the way to a joint goal along the whole path."""
        query = self._query
        q_goal = q_goal + query.robot.turns_toward(q_goal, way.knots[-1])
        q_goal = query.within_limits(np.array([q_goal, q_goal]), "the goal")[0]
        if np.linalg.norm(q_goal - way.knots[-1]) > kernels.MAX_STEP_RAD:
            cause = "the arm arrives in another IK branch than that of the goal's joints"
            raise self._failure(self._places[-1], Status.UNREACHABLE, cause)
        progress = np.append(0, self._course.steps_m.cumsum())[:, None]
        knots = way.knots + progress / progress[-1] * (q_goal - way.knots[-1])
        knots[-1] = q_goal
        return Way(self, way.source, knots, is_smooth=False)

    def _diagnosis(self, cause: int, q: Floats, checker: CollisionChecker) -> tuple[Status, str]:
        if cause == kernels.BLOCKED:
            if broken := self._query.path_constraints.violated(q):
                return Status.NO_PATH, f"it breaks the path's {broken}"
            return Status.NO_PATH, str(next(iter(checker.contacts(q)), "the arm is not clear"))
        if cause == kernels.JUMP:
            return Status.UNREACHABLE, "the arm would have to pass through a singularity"
        for j in np.flatnonzero((q == self._course.bounds).any(0)):
            return Status.UNREACHABLE, f"{self._query.robot.joint_names[j]} reaches its limit"
        return Status.UNREACHABLE, "it leaves the arm's reach"

    def _failure(self, place: float, status: Status, cause: str) -> UnsolvedError:
        k = min(int(place), len(self._stops) - 1)
        x, y, z = self._path.poses(np.array([place]))[0, :3, 3]
        shape = "arc" if self._stops[k].motion == "circular" else "line"
        return UnsolvedError(
            status,
            f"the {shape} to stop {self._first + k + 1} cannot be followed beyond"
            f" {place - k:.0%} of its way, at ({x:z.3f}, {y:z.3f}, {z:z.3f}): {cause}",
        )


def _nearest(rows: Floats, q: Floats) -> int:
    return int(np.square(rows - q).sum(1).argmin())


def _subdivided(points: Floats, counts: np.ndarray) -> Floats:
    """Cut the step after each point into its count of equal steps."""
    before = np.arange(len(counts)).repeat(counts)
    shares = (np.arange(len(before)) - (counts.cumsum() - counts)[before]) / counts[before]
    steps = np.diff(points, axis=0)[before]
    return np.concatenate([points[before] + (shares * steps.T).T, points[-1:]])
