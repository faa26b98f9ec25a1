"""The poses that a stop asks of the tool: on its line or arc, its approach and its retreat."""

import contextlib
from collections.abc import Sequence

import numpy as np

from tt_core import InputError
from tt_robot import Kinematics, Robot, Stop, StraightMove
from tt_robot.geometry.arrays import Floats
from ttgo_planner.models.tool import Tool
from ttgo_planner.sequence.tool_path import ToolGoal, ToolPath

_POSES, _LINE_POINTS = 100, 32


def cartesian_poses(
    robot: Robot, kinematics: Kinematics, stop: Stop, number: int, q: Floats
) -> tuple[Tool, Floats]:
    """Return the tool of a linear or circular stop, and its poses on the way there from `q`."""
    goal = ToolGoal.of(stop, robot, kinematics)
    path = ToolPath(goal.tool.poses(kinematics, q), [goal], [stop], number)
    return goal.tool, path.poses(np.linspace(0, 1, _POSES))


def straight_poses(
    robot: Robot, kinematics: Kinematics, move: StraightMove, q: Floats, sign: int
) -> tuple[Tool, Floats]:
    """Return the tip, and its poses from a stop at `q` along a move, or backward with −1."""
    direction = np.array(move.direction) / np.linalg.norm(move.direction)
    if move.link:
        direction = kinematics.pose(q, move.link)[:3, :3] @ direction
    poses = np.tile(kinematics.pose(q, robot.tip_link), (_POSES, 1, 1))
    poses[:, :3, 3] += np.outer(np.linspace(0, sign * move.distance_m, _POSES), direction)
    return Tool(robot.tip_link), poses


def requested_lines(
    robot: Robot, kinematics: Kinematics, stops: Sequence[Stop], start: Floats
) -> list[Floats]:
    """Return the points of each line and arc whose beginning the request alone decides."""
    lines = []
    for number, stop in enumerate(stops):
        if stop.motion == "free" or (number and stops[number - 1].retreat):
            continue
        with contextlib.suppress(InputError):  # which planning reports
            goal = ToolGoal.of(stop, robot, kinematics)
            T_base_start = goal.tool.poses(kinematics, start)
            if number:
                T_base_start[:3, 3] = ToolGoal.of(stops[number - 1], robot, kinematics).position
            path = ToolPath(T_base_start, [goal], [stop], number)
            lines.append(path.poses(np.linspace(0, 1, _LINE_POINTS))[:, :3, 3])
    return lines
