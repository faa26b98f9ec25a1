"""The candidates at the end of linear and circular stops, and the ways that lead there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tt_core import InputError
from tt_robot import Scene
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Status, UnsolvedError
from ttgo_planner.sequence.arrival import Arrival
from ttgo_planner.sequence.stop_candidates import StopCandidate, StopCandidateFinder
from ttgo_planner.sequence.tool_following import ToolFollower, Way
from ttgo_planner.sequence.tool_path import ToolGoal

_SAME_POSE = 2e-5  # in metres, and in each entry of a rotation


class CartesianStretch:
    """Linear and circular stops in a row, whose elbow and IK branch are chosen as one."""

    def __init__(self, finder: StopCandidateFinder, first: int, scene: Scene) -> None:
        """Take stops from the index `first` on, while they share scene, tool and constraints."""
        self._finder, self.first = finder, first
        robot, stops = finder.robot, finder.request.stops
        kinematics = robot.kinematics(scene.joint_positions)
        self._goals: list[ToolGoal] = []
        shared = None
        for number, stop in enumerate(stops[first:], first):
            if stop.motion == "free" or (self._goals and (stop.attach or stop.detach)):
                break
            try:
                goal = ToolGoal.of(stop, robot, kinematics)
            except InputError as error:
                raise InputError(f"stop {number + 1}: {error}") from None
            packed = pack_constraints(stop.path_constraints, robot, kinematics)
            own = goal.tool, packed.bounds.tobytes(), packed.records.tobytes()
            if own != (shared := shared or own):
                break
            self._goals.append(goal)
            if stop.acts or goal.joints is not None:
                break
        self.last = first + len(self._goals) - 1
        self._ways: dict[StopCandidate, Way] = {}

    def candidates(
        self, sources: Mapping[StopCandidate, float], wanted: int, *, swivels: bool
    ) -> list[StopCandidate]:
        """Return candidates for the last stop, given the cost of reaching each source."""
        found: list[StopCandidate] = []
        failures = []
        for group in self._grouped(sorted(sources, key=sources.__getitem__)):
            try:
                ways = self._ways_from(group, sources, wanted - len(found), swivels)
            except UnsolvedError as failure:
                failures.append(failure.without_traceback())
                ways = []
            for way in ways:
                source = group[way.source]
                try:
                    end = self._finder.candidate_at(self.last, source.after, way.knots[-1])
                except UnsolvedError as failure:
                    failures.append(failure.without_traceback(f"stop {self.last + 1}: "))
                    continue
                found.append(replace(end, source=source, way_rad=way.length_rad))
                self._ways[found[-1]] = way
            if self._finder.out_of_time and not found:
                raise UnsolvedError(Status.TIMED_OUT, f"out of time; so far, {failures[0]}")
        if not found:
            raise failures[0].without_traceback()
        return found

    def arrivals(self, target: StopCandidate) -> list[Arrival]:
        """Return the path to each stop, on the way to one of `candidates`."""
        assert target.source
        query, way = self._query(target.source), self._ways[target]
        checker = self._finder.supported(query.checker_to(target.positions), self.last, target)
        paths = way.follower.paths(way, checker)
        return [Arrival(k, path, query, checker) for k, path in enumerate(paths, self.first)]

    def _grouped(self, sources: list[StopCandidate]) -> list[list[StopCandidate]]:
        """Group the sources that have one scene and one pose of the tool, and so one path."""
        groups: list[tuple[Scene, np.ndarray, list[StopCandidate]]] = []
        for source in sources:
            kinematics = self._finder.robot.kinematics(source.after.joint_positions)
            pose = self._goals[0].tool.poses(kinematics, source.exit)
            for scene, known, members in groups:
                if scene is source.after and np.abs(pose - known).max() < _SAME_POSE:
                    members.append(source)
                    break
            else:
                groups.append((source.after, pose, [source]))
        return [members for *_, members in groups]

    def _ways_from(
        self,
        group: list[StopCandidate],
        costs: Mapping[StopCandidate, float],
        wanted: int,
        swivels: bool,
    ) -> list[Way]:
        stops = self._finder.request.stops[self.first : self.last + 1]
        follower = ToolFollower(self._query(group[0]), stops, self._goals, self.first)
        starts = np.array([one.exit for one in group]), np.array([costs[one] for one in group])
        if not swivels:
            ways = list(filter(follower.has_room, follower.ways(*starts, swivels=False)))
            if len(ways) >= wanted:
                return ways
        return follower.ways(*starts, swivels=True)

    def _query(self, source: StopCandidate) -> MotionQuery:
        return self._finder.cartesian_query(self.last, source)
