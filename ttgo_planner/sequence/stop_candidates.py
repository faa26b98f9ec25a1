"""The candidate configurations for each stop of a sequence, and the scene after each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tt_core import InputError
from tt_core.support.loading_time import work_time_s
from tt_robot import (
    Attachment,
    CollisionChecker,
    Constraints,
    Robot,
    Scene,
    SequenceRequest,
    Stop,
    Trajectory,
)
from tt_robot.collision.resting import MOST_SUNK_M, kept_above, starting_at, too_deep
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.query.query import MotionQuery, Query
from ttgo_planner.query.results import Status, UnsolvedError
from ttgo_planner.search.cartesian import straight_move

_NEAR_CONFIGURATIONS, _CONFIGURATIONS = 4, 12
_POSE_TOLERANCE = (
    5e-6  # in metres and radians: well inside the collision kernels' allowance for rounding
)


@dataclass(frozen=True, eq=False)
class StopCandidate:
    """One configuration for a stop, with its checked straight moves."""

    positions: Floats
    before: Scene
    after: Scene
    approach: Trajectory | None = None
    retreat: Trajectory | None = None
    source: StopCandidate | None = None
    """At the end of a Cartesian path, the one candidate at which that path begins."""
    way_rad: float = 0.0
    """The length of that path."""

    def distance_from(self, source: StopCandidate) -> float:
        """Return the joint-space distance, which is infinite if this cannot follow `source`."""
        if self.source:
            return self.way_rad if source is self.source else math.inf
        if source.after is not self.before:
            return math.inf
        return math.dist(self.entry.tolist(), source.exit.tolist())

    @property
    def entry(self) -> Floats:
        """The configuration at which the transit motion to this stop ends."""
        return self.approach.positions[0] if self.approach else self.positions

    @property
    def exit(self) -> Floats:
        """The configuration at which the transit motion from this stop begins."""
        return self.retreat.positions[-1] if self.retreat else self.positions


@dataclass
class StopCandidateFinder:
    """Finds the stop candidates of one sequence, and builds the transit queries between them."""

    robot: Robot
    request: SequenceRequest
    models: Sequence[SeedModel]
    rng: np.random.Generator
    deadline: float
    _scenes_after: dict[tuple[Stop, Scene], list[tuple[Floats, Scene]]] = field(
        default_factory=dict
    )
    _masses_kg: dict[str, float] = field(default_factory=dict)
    """The masses of the objects that are held at the start."""

    @property
    def out_of_time(self) -> bool:
        """Whether the deadline, a reading of `work_time_s`, has passed."""
        return work_time_s() >= self.deadline

    def start_candidate(self, scene: Scene) -> StopCandidate:
        """Return the sequence's start as a candidate."""
        scene = scene.updated(Scene(attachments=self.request.attachments))
        self._masses_kg = {name: held.mass_kg for name, held in scene.attachments.items()}
        stop = self.request.stops[0]
        leg = self.request.leg(stop.goals, self.request.start, stop.path_constraints, is_first=True)
        query = MotionQuery(self.robot, leg, scene, self.rng, self.deadline)
        if query.start_rates is not None and (stop.motion != "free" or stop.blend_radius_m):
            raise InputError("the start is moving, so the first stop must be free and not blended")
        return StopCandidate(query.start, query.scene, query.scene)

    def candidates(
        self, number: int, before: Scene, near: Floats, *, near_only: bool = False
    ) -> list[StopCandidate]:
        """Return the candidates for a stop in a scene: first those close to `near`, then any."""
        stop, onward = self.request.stops[number], self._constraints_after(number)
        # The stop is also where the next part begins, so it must keep that part's constraints.
        at_stop = self._query(stop, before, before, stop.path_constraints & onward)
        search = GoalSearch(at_stop, self.models, near)
        closest = search.find(_NEAR_CONFIGURATIONS, near_reference=True, persist=False)
        # Few IK branches may be able to follow a Cartesian path to its end.
        is_path_next = any(one.motion != "free" for one in self.request.stops[number + 1 :][:1])
        count = _CONFIGURATIONS * (3 if is_path_next else 1)

        found, failures = [], []
        for q in closest if near_only else search.find(count):
            try:
                found.append(self.candidate_at(number, before, q))
            except UnsolvedError as failure:
                failures.append(failure.without_traceback())
            if self.out_of_time:
                raise UnsolvedError(Status.TIMED_OUT, "out of time")
        if not found:
            raise failures[0].without_traceback()
        return found

    def candidate_at(self, number: int, before: Scene, q: Floats) -> StopCandidate:
        """Return a stop's candidate at a configuration, or raise why the stop cannot be there."""
        stop, approach, retreat = self.request.stops[number], None, None
        if stop.approach or before.attachments:
            arriving = self._query(stop, before, before, stop.path_constraints)
            checker = _supported(arriving.checker, q, stop.detach, stop.support, before)
            if stop.approach:
                approach = straight_move(arriving, checker, q, stop.approach, arriving=True)
        if not stop.acts:
            return StopCandidate(q, before, before, approach)
        after = self._scene_after(stop, before, q)
        leaving = self._query(stop, after, before, self._constraints_after(number))
        if overload := leaving.dynamics.overload(q):
            raise UnsolvedError(Status.OVERLOAD, f"after the stop, {overload}")
        grasped = stop.attach.object if stop.attach else None
        checker = _supported(leaving.checker, q, grasped, stop.support, before)
        if stop.retreat:
            retreat = straight_move(leaving, checker, q, stop.retreat, arriving=False)
        elif contacts := starting_at(checker, q).contacts(q):
            raise UnsolvedError(Status.GOAL_IN_COLLISION, f"after the stop, {contacts[0]}")
        return StopCandidate(q, before, after, approach, retreat)

    def cartesian_query(self, number: int, source: StopCandidate) -> MotionQuery:
        """Return the query for a Cartesian path from `source` to stop `number`.

        As on an approach, an object that the stop handles may touch the gripper and its support.
        """
        stop = self.request.stops[number]
        leg = self.request.leg(stop.goals, self.robot.named(source.exit), stop.path_constraints)
        scene = source.after.updated(self._contacts_at(stop, source.after))
        return MotionQuery(self.robot, leg, scene, self.rng, self.deadline)

    def supported(
        self, checker: CollisionChecker, number: int, target: StopCandidate
    ) -> CollisionChecker:
        """Return a checker in which what stop `number` sets down stays above its support."""
        stop = self.request.stops[number]
        return _supported(checker, target.positions, stop.detach, stop.support, target.before)

    def transit_query(
        self, number: int, source: StopCandidate, target: StopCandidate, deadline: float
    ) -> MotionQuery:
        """Return the query for the transit motion from `source` to `target` at stop `number`."""
        start, end = (self.robot.named(q) for q in (source.exit, target.entry))
        path_constraints = self.request.stops[number].path_constraints
        goals = [Constraints.at_joints(end)]
        leg = self.request.leg(goals, start, path_constraints, is_first=not number)
        return MotionQuery(self.robot, leg, target.before, self.rng, deadline)

    def _constraints_after(self, number: int) -> Constraints:
        following = self.request.stops[number + 1 :]
        return following[0].path_constraints if following else Constraints()

    def _query(
        self, stop: Stop, scene: Scene, before: Scene, path_constraints: Constraints
    ) -> Query:
        """Return a query in `scene`, with the contacts that the stop allows in the one `before`."""
        leg = self.request.leg(stop.goals, {}, path_constraints)
        touching = self._contacts_at(stop, before)
        return Query(self.robot, leg, scene.updated(touching), self.rng, self.deadline)

    def _contacts_at(self, stop: Stop, scene: Scene) -> Scene:
        """Return a scene that only lets handled objects touch the gripper and their support."""
        pairs = stop.allowed_contacts(scene)
        if moved := stop.joint_positions.keys() & set(self.robot.joint_names):
            raise InputError(f"{min(moved)} is planned, so only a goal can move it")
        return Scene(allowed_pairs=pairs)

    def _scene_after(self, stop: Stop, scene: Scene, q: Floats) -> Scene:
        """Return the scene after a stop. Equal scenes are one object, so they share later work."""
        kinematics = self.robot.kinematics(scene.joint_positions)
        links = [scene.attachments[stop.detach].link] if stop.detach else []
        links += [stop.attach.link] if stop.attach else []
        poses = np.array([kinematics.pose(q, link) for link in links])
        scenes_after = self._scenes_after.setdefault((stop, scene), [])
        for known_poses, known in scenes_after:
            if np.allclose(poses, known_poses, rtol=0, atol=_POSE_TOLERANCE):
                return known

        objects, attachments = dict(scene.objects), dict(scene.attachments)
        if stop.detach:
            objects[stop.detach] = [s.moved(poses[0]) for s in attachments.pop(stop.detach).shapes]
        if grasp := stop.attach:
            shapes = [shape.moved(inverse(poses[-1])) for shape in objects.pop(grasp.object)]
            mass_kg = grasp.mass_kg or self._mass_before(stop, grasp.object)
            attachments[grasp.object] = Attachment(grasp.link, shapes, grasp.touch_links, mass_kg)
        positions = {**scene.joint_positions, **stop.joint_positions}
        after = replace(scene, objects=objects, attachments=attachments, joint_positions=positions)
        scenes_after.append((poses, after))
        return after

    def _mass_before(self, stop: Stop, name: str) -> float:
        """Return the mass that an object had when it was last held before a stop, or zero."""
        mass_kg = self._masses_kg.get(name, 0.0)
        for earlier in self.request.stops[: self.request.stops.index(stop)]:
            if earlier.attach and earlier.attach.object == name:
                mass_kg = earlier.attach.mass_kg or mass_kg
        return mass_kg


def _supported(
    checker: CollisionChecker, q: Floats, held: str | None, support: str | None, scene: Scene
) -> CollisionChecker:
    """Return the checker for a stop's straight move, or raise if a held object is sunk too deep.

    A contact that `scene` itself allows stays allowed without limit.
    """
    if held and support and frozenset((held, support)) not in scene.allowed_pairs:
        checker = kept_above(checker, q, held, support)
    if cause := too_deep(checker, q, MOST_SUNK_M):
        raise UnsolvedError(Status.GOAL_IN_COLLISION, f"at the stop, {cause}")
    return checker
