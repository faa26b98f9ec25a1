"""The path constraints that keep an approach or a retreat straight under the controller."""

import numpy as np
from scipy.spatial.transform import Rotation

from tt_robot import Constraints, Robot, Stop
from tt_robot.geometry.arrays import Floats
from ttgo_planner.search.cartesian import line_constraints

# Twice what the plan may use, since the controller rounds the plan's corners.
TOLERANCE_M, TOLERANCE_RAD = 0.002, 0.01


def can_follow(robot: Robot, stop: Stop, route: Floats) -> bool:
    """Return whether the controller can keep to a stop's motion: a free one, or a plain shift."""
    if stop.motion != "linear":
        return stop.motion == "free"
    start, end = robot.kinematics().pose(route[[0, -1]], _moved_tip(robot, route))
    return _turn_rad(start, end) < TOLERANCE_RAD / 10 and bool((start != end)[:3, 3].any())


def keep_straight(robot: Robot, route: Floats, q_measured: Floats) -> Constraints:
    """Return constraints that hold the tip on the line of a straight route.

    They are wider by the tip's measured offset from the start, since the controller may begin at
    either of the two, and refuses a start that breaks a constraint.
    """
    configurations, tip = np.vstack([route[[0, -1]], q_measured]), _moved_tip(robot, route)
    start, end, measured = robot.kinematics().pose(configurations, tip)
    offset_m = float(np.linalg.norm(measured[:3, 3] - start[:3, 3]))
    offset_rad = _turn_rad(start, measured)
    shift_m = end[:3, 3] - start[:3, 3]
    return line_constraints(tip, start, shift_m, TOLERANCE_M + offset_m, TOLERANCE_RAD + offset_rad)


def _moved_tip(robot: Robot, route: Floats) -> str:
    ends = {tip: robot.kinematics().position(route[[0, -1]], tip) for tip in robot.tip_links}
    return max(ends, key=lambda tip: np.linalg.norm(ends[tip][1] - ends[tip][0]))


def _turn_rad(a: Floats, b: Floats) -> float:
    return float(Rotation.from_matrix(a[:3, :3].T @ b[:3, :3]).magnitude())
