"""A pose that shows why a problem has no solution, and the bodies that are at fault in it."""

import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tt_cli.analysis.phases import phases_of, scene_after
from tt_cli.analysis.problem import Problem
from tt_cli.analysis.tool_paths import cartesian_poses, straight_poses
from tt_core.support.loading_time import work_time_s
from tt_robot import (
    CollisionChecker,
    Constraints,
    Contact,
    OrientationConstraint,
    PositionConstraint,
    Request,
    Scene,
    SequenceRequest,
    Sphere,
)
from tt_robot.collision.resting import resting_at, starting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import transform_points
from tt_robot.ik.goal_constraints import GoalConstraints
from ttgo_planner import Result, Status
from ttgo_planner.ik.goal_search import GoalSearch
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import Query
from ttgo_planner.query.results import UnsolvedError

Solve = Callable[[Problem], Result[Any]]
_SEEDS, _SEARCH_S = 4096, 1.0
_STEPS, _NEAR_M, _STUCK_M = 200, 0.01, 0.05
_AT_START = Status.START_OUT_OF_RANGE, Status.START_IN_COLLISION, Status.START_BREAKS_CONSTRAINTS


@dataclass(frozen=True, eq=False)
class Failure:
    """The robot at `q` in `scene`. The caption says which pose that is."""

    caption: str
    scene: Scene
    q: Floats
    contacts: tuple[Contact, ...] = ()
    links_at_limit: tuple[str, ...] = ()

    @property
    def culprits(self) -> set[str]:
        """The links and objects to mark."""
        touching = (name for one in self.contacts for name in (one.body, one.other))
        return {*touching, *self.links_at_limit}


def explain(problem: Problem, result: Result[Any], solve: Solve) -> Failure:
    """Find the pose. A result holds none, so the search is repeated where its message points.

    The pose is the faulty start, the goal solution that collides least, the nearest miss of a goal
    out of reach, or the place where a straight move is blocked. It may differ from the pose that
    the message describes.
    """
    robot, scene, start = problem.robot, problem.scene_at_start, problem.start
    if result.status is Status.STUCK and result.solutions:
        q = result.solutions[0].trajectory.positions[-1]
        near = CollisionChecker(robot, scene).contacts(q, _STUCK_M)
        nearest = [one for one in near if one.other in scene.objects][:1]
        return Failure("where the arm stopped", scene, q, tuple(nearest))
    if result.status is Status.BAD_INPUT:
        return Failure("the start", scene, start)
    if result.status is Status.CANNOT_STOP:
        return _overshoot(problem)
    numbered = re.match(r"[a-z ,;]*?\bstop (\d+)", result.message)
    if isinstance(problem.request, SequenceRequest) and numbered:
        return _at_stop(problem, problem.request, int(numbered[1]) - 1, result.message, solve)
    if result.status in _AT_START or result.message.startswith("at the start"):
        contacts = starting_at(CollisionChecker(robot, scene), start).contacts(start)
        return Failure("the start", scene, start, tuple(contacts), _past_limits(problem, start))
    goal = _goal_or_miss(problem, problem.first_leg, scene, start)
    return goal if isinstance(goal, Failure) else _blocked_move(problem, scene, start, goal)


def _at_stop(
    problem: Problem, request: SequenceRequest, number: int, message: str, solve: Solve
) -> Failure:
    """Plan up to the stop before, and look at the way on from there."""
    robot, scene, q, stops = problem.robot, problem.scene_at_start, problem.start, request.stops
    if number:
        earlier = [*stops[: number - 1], replace(stops[number - 1], blend_radius_m=0.0)]
        before = replace(problem, request=replace(request, stops=earlier))
        if not (reached := solve(before)).ok:
            return explain(before, reached, solve)
        scene = phases_of(before, motion := reached.solutions[0])[-1].scene
        q = motion.trajectory.positions[-1]
    stop, kinematics = stops[number], robot.kinematics(scene.joint_positions)
    contacts = Scene(allowed_pairs=stop.allowed_contacts(scene))
    touching = scene.updated(contacts)
    if stop.motion == "free":
        leg = request.leg(stop.goals, {}, stop.path_constraints)
        if isinstance(goal := _goal_or_miss(problem, leg, touching, q), Failure):
            return goal
    else:
        way = cartesian_poses(robot, kinematics, stop, number, q)
        end = _followed(problem, touching, q, *way, f"the way to stop {number + 1}")
        if not re.search("(at|after) the stop|retreat", message):
            return end
        goal = end.q
    after = scene_after(robot, scene, stop, goal, {})
    if "at the stop" in message:  # an object is sunk into the support that it may touch
        held = after if stop.attach and not stop.detach else scene
        found = CollisionChecker(robot, held).contacts(goal)
        return Failure(f"the arm at stop {number + 1}", held, goal, tuple(found))
    after = after.updated(contacts)
    if "after the stop" in message:
        found = starting_at(CollisionChecker(robot, after), goal).contacts(goal)
        return Failure(f"the arm after stop {number + 1}", after, goal, tuple(found))
    if stop.approach and "approach" in message:
        way = straight_poses(robot, kinematics, stop.approach, goal, -1)
        return _followed(problem, touching, goal, *way, "the approach, traced backward,")
    if stop.retreat and "retreat" in message:
        way = straight_poses(robot, kinematics, stop.retreat, goal, 1)
        return _followed(problem, after, goal, *way, "the retreat")
    if message.startswith("on the way"):
        return _blocked_move(problem, scene, q, goal)
    return Failure(f"a pose that meets stop {number + 1}", scene, goal)


def _goal_or_miss(problem: Problem, leg: Request, scene: Scene, start: Floats) -> Floats | Failure:
    """A free configuration at the goal, or else the one that fails most narrowly."""
    robot, rng = problem.robot, np.random.default_rng(0)
    query = Query(robot, leg, scene, rng, work_time_s() + _SEARCH_S)
    search = GoalSearch(query, [], start)
    try:
        return search.find(1, near_reference=True, max_seeds=_SEEDS, explain=False)[0]
    except UnsolvedError:
        misses = [goal.miss for goal in search.unsolved if np.isfinite(goal.miss[1])]
    if not misses:  # the goal's own joint values are refused
        q = robot.configuration(
            robot.named(start) | {j.joint: j.position for j in leg.goals[0].joints}
        )
        inside, past = q.clip(*robot.limits.reachable), _past_limits(problem, q)
        caption = (
            "the pose within the joints' ranges that is nearest the goal" if past else "the goal"
        )
        contacts = resting_at(query.checker, inside).contacts(inside)
        return Failure(caption, scene, inside, tuple(contacts), past)
    q, residual, _ = min(misses, key=lambda miss: (miss[1], -miss[2]))
    if residual:
        gaps_m = [_gap_m(query, q, goal) for goal in leg.goals if goal.positions]
        gap = f", {1e3 * min(gaps_m):.0f} mm from the goal's centre" if gaps_m else ""
        return Failure(f"the nearest pose that was reached{gap}", scene, q)
    checker = resting_at(query.checker, q)
    contacts = checker.contacts(q) or checker.contacts(q, _NEAR_M)[:1]
    return Failure("the way to meet the goal that collides least", scene, q, tuple(contacts))


def _gap_m(query: Query, q: Floats, goal: Constraints) -> float:
    pose = query.checker.kinematics.pose
    return max(
        math.dist(transform_points(pose(q, one.link), np.array(one.offset)), one.region.pose[:3, 3])
        for one in goal.positions
    )


def _blocked_move(problem: Problem, scene: Scene, start: Floats, goal: Floats) -> Failure:
    checker = resting_at(starting_at(CollisionChecker(problem.robot, scene), start), goal)
    line = np.linspace(start, goal, _STEPS)
    q = line[checker.clearance(line)[0].argmin()]
    if contacts := checker.contacts(q):
        return Failure("what blocks a straight move of the joints", scene, q, tuple(contacts))
    return Failure("a pose that meets the goal", scene, goal)


def _overshoot(problem: Problem) -> Failure:
    """Where the start's velocity carries the arm, within the time that braking takes."""
    robot, scene, start = problem.robot, problem.scene_at_start, problem.start
    v = np.array([problem.request.start_velocities.get(name, 0.0) for name in robot.joint_names])
    line = np.linspace(start, start + v * np.max(np.abs(v) / robot.limits.acceleration), _STEPS)
    checker = starting_at(CollisionChecker(robot, scene), start)
    for q in line:
        contacts, past = checker.contacts(q), _past_limits(problem, q)
        if contacts or past:
            return Failure("where the start's velocity leads", scene, q, tuple(contacts), past)
    return Failure("the start", scene, start)


def _followed(
    problem: Problem, scene: Scene, q: Floats, tool: Tool, poses: Floats, name: str
) -> Failure:
    """Lead the tool along poses with the least joint motion, until it touches or falls behind."""
    robot = problem.robot
    checker, bounds = starting_at(CollisionChecker(robot, scene), q), robot.limits.ranges
    for pose in poses:
        point = PositionConstraint(tool.link, Sphere(0.0, pose=pose), tool.offset)
        goal = Constraints([], [point], [OrientationConstraint(tool.link, pose)])
        onward = q[None].copy()
        if not GoalConstraints(goal, Constraints(), checker).project(bounds, onward)[0]:
            at_limit = _links_of(problem, (onward[0] == bounds).any(0))
            return Failure(f"the last pose at which {name} is in reach", scene, q, (), at_limit)
        if contacts := checker.contacts(q := onward[0]):
            return Failure(f"where {name} is blocked", scene, q, tuple(contacts))
    return Failure(f"the end of {name}".rstrip(","), scene, q)


def _past_limits(problem: Problem, q: Floats) -> tuple[str, ...]:
    limits = problem.robot.limits
    return _links_of(problem, (q < limits.lower) | (q > limits.upper))


def _links_of(problem: Problem, is_chosen: Any) -> tuple[str, ...]:
    names = itertools.compress(problem.robot.joint_names, is_chosen)
    return tuple(problem.robot.joints[name].child for name in names)
