"""What the user can drag, and the problem that results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tt_cli.analysis.problem import Problem
from tt_robot import Constraints, DistanceField, Mesh, Request, Shape, Stop, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, transform_points
from tt_robot.io.moveit.octomap import OCTOMAP_OBJECT
from tt_robot.problem.frames import SceneFrames, moved_frames

_GoalEdit = Callable[[Constraints, Floats], Constraints]


@dataclass(frozen=True, eq=False)
class Movable:
    """A goal, a point on an arc, or an obstacle, with the pose that it has in the given problem."""

    label: str
    pose: Floats
    edit: Callable[[Problem, Floats], Problem]
    """Returns a problem in which it has been carried by a transform of the base frame."""
    turns: bool = True
    obstacle: str | None = None
    stop: int | None = None

    def placed(self, problem: Problem, pose: Floats) -> Problem:
        """Return a problem, in which this has not moved yet, with it at another pose."""
        return self.edit(problem, pose @ inverse(self.pose))


def movables_of(problem: Problem) -> list[Movable]:
    """Return the goals, then the obstacles. What a sensor has measured stays where it is."""
    request, found = problem.request, list[Movable]()
    if isinstance(request, Request):
        found += _goals(problem, request.goals, None)
    for k, stop in enumerate(() if isinstance(request, Request) else request.stops):
        if stop.arc_point_m is not None:
            pose, edit = make_pose(stop.arc_point_m), partial(_with_arc_point, k)
            found.append(Movable(f"arc to stop {k + 1}", pose, edit, turns=False))
        found += _goals(problem, stop.goals, k)
    held = problem.scene_at_start.attachments
    for name, shapes in problem.scene.objects.items():
        is_measured = name == OCTOMAP_OBJECT or isinstance(shapes[0], DistanceField)
        if not (is_measured or name in held):
            edit = partial(_with_object, name)
            found.append(Movable(f"object {name}", _centre(shapes), edit, obstacle=name))
    return found


def _goals(problem: Problem, goals: Sequence[Constraints], stop: int | None) -> Iterator[Movable]:
    for k, goal in enumerate(goals):
        parts = [*_pose_parts(goal), *_joint_parts(problem, goal)]
        for link, pose, turns, edit in parts:
            label = "goal" if stop is None else f"stop {stop + 1}"
            label += f", choice {k + 1}" * (len(goals) > 1) + f" of {link}" * (len(parts) > 1)
            yield Movable(label, pose, partial(_with_goal, stop, k, edit), turns, stop=stop)


def _pose_parts(goal: Constraints) -> Iterator[tuple[str, Floats, bool, _GoalEdit]]:
    turned = {one.link: one.target for one in goal.orientations}
    for link, region in {one.link: one.region for one in goal.positions}.items():
        pose = turned.get(link, region.pose).copy()
        pose[:3, 3] = region.pose[:3, 3]
        yield link, pose, link in turned, partial(_carried, link)


def _joint_parts(
    problem: Problem, goal: Constraints
) -> Iterator[tuple[str, Floats, bool, _GoalEdit]]:
    """A tool whose pose follows from the goal's joints. Dragging it makes a pose goal of them."""
    robot, stated = problem.robot, {one.joint: one.position for one in goal.joints}
    kinematics = robot.kinematics(problem.scene_at_start.joint_positions)
    q = robot.configuration(robot.named(problem.start) | stated)
    for tool in robot.tool_links:
        joints = set(np.array(robot.joint_names)[kinematics.moved_by(tool)].tolist())
        if joints <= stated.keys() and all(one.link != tool for one in goal.positions):
            pose = kinematics.pose(q, tool)
            yield tool, pose, True, partial(_as_pose, tool, pose, joints)


def _carried(link: str, goal: Constraints, T_new_old: Floats) -> Constraints:
    points = [
        replace(one, region=one.region.moved(T_new_old)) if one.link == link else one
        for one in goal.positions
    ]
    turns = [
        replace(one, target=T_new_old @ one.target) if one.link == link else one
        for one in goal.orientations
    ]
    return Constraints(goal.joints, points, turns)


def _as_pose(
    tool: str, pose: Floats, joints: set[str], goal: Constraints, T_new_old: Floats
) -> Constraints:
    others = replace(goal, joints=[one for one in goal.joints if one.joint not in joints])
    return others & Constraints.at_pose(tool, T_new_old @ pose)


def _with_goal(
    stop: int | None, k: int, edit: _GoalEdit, problem: Problem, T_new_old: Floats
) -> Problem:
    def edited(goals: Sequence[Constraints]) -> list[Constraints]:
        return [edit(goal, T_new_old) if j == k else goal for j, goal in enumerate(goals)]

    if isinstance(request := problem.request, Request):
        return replace(problem, request=replace(request, goals=edited(request.goals)))
    return _with_stop(problem, stop, lambda one: replace(one, goals=edited(one.goals)))


def _with_arc_point(number: int, problem: Problem, T_new_old: Floats) -> Problem:
    def edited(stop: Stop) -> Stop:
        point = transform_points(T_new_old, np.array(stop.arc_point_m))
        return replace(stop, arc_point_m=tuple(point.tolist()))

    return _with_stop(problem, number, edited)


def _with_stop(problem: Problem, number: int | None, edit: Callable[[Stop], Stop]) -> Problem:
    request = problem.request
    assert not isinstance(request, Request)
    stops = [edit(stop) if k == number else stop for k, stop in enumerate(request.stops)]
    return replace(problem, request=replace(request, stops=stops))


def _with_object(name: str, problem: Problem, T_new_old: Floats) -> Problem:
    scene, frames = problem.scene, SceneFrames.of(problem.scene.frames)
    objects = {**scene.objects, name: [shape.moved(T_new_old) for shape in scene.objects[name]]}
    if own := frames.of_objects.get(name):
        frames = replace(
            frames, of_objects={**frames.of_objects, name: moved_frames(own, T_new_old)}
        )
    return replace(problem, scene=replace(scene, objects=objects, frames=frames))


def _centre(shapes: Sequence[Shape]) -> Floats:
    """The middle of an object, with the axes of its first shape. Its own frame may lie far off."""
    points = np.vstack(
        [
            transform_points(one.pose, one.vertices if isinstance(one, Mesh) else np.zeros((1, 3)))
            for one in shapes
        ]
    )
    pose = shapes[0].pose.copy()
    pose[:3, 3] = (points.min(0) + points.max(0)) / 2
    return pose
