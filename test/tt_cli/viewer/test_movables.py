"""What a drag does to a problem."""

import numpy as np
import pytest

from tt_cli.analysis.problem import Problem
from tt_cli.analysis.tool_paths import requested_lines
from tt_cli.viewer.movables import movables_of
from tt_robot import Scene, make_pose
from tt_robot.geometry.transforms import pose_from_rpy

from support.arms import OVER_BIN, READY, TCP, move
from support.problems import down_at, solver_of, tool_path
from support.two_arms import RIGHT, two_arms


def dragged(problem, label, pose):
    return {one.label: one for one in movables_of(problem)}[label].placed(problem, pose)


@pytest.mark.parametrize("goal", [OVER_BIN, down_at(0.5, 0, 0.3)], ids=["joints", "pose"])
def test_the_tool_ends_where_the_goal_is_dragged(planner, panda, oracle, goal):
    pose = pose_from_rpy((0.4, -0.3, 0.4), (2.8, 0.2, 0.5))
    problem = dragged(Problem(panda, Scene(), move(panda, READY, goal)), "goal", pose)
    (motion,) = solver_of(planner)(problem).solutions
    assert np.allclose(oracle.pose(motion.trajectory.positions[-1], TCP), pose, atol=1e-3)


def test_the_other_arm_keeps_its_joint_goal():
    robot = two_arms()
    problem = Problem(robot, Scene(), move(robot, robot.rest, robot.rest))
    (goal,) = dragged(problem, "goal of left_fr3_hand_tcp", make_pose((1, 2, 3))).request.goals
    assert [one.joint for one in goal.joints] == np.array(robot.joint_names)[RIGHT].tolist()
    assert np.allclose(goal.positions[0].region.pose[:3, 3], (1, 2, 3))


def test_an_obstacle_takes_its_frame_along(panda, cell):
    problem = Problem(panda, cell, move(panda, READY, OVER_BIN))
    scene = dragged(problem, "object can", pose := pose_from_rpy((1, 2, 3), (1, 0, 0))).scene
    assert np.allclose([scene.objects["can"][0].pose, scene.frames["can"]], pose)
    assert scene.objects["table"] is cell.objects["table"]


def test_lines_and_arcs_follow_their_stops_and_points(panda):
    problem = dragged(tool_path(panda, Scene()), "stop 2", make_pose((0.55, -0.2, 0.15)))
    problem = dragged(problem, "arc to stop 3", make_pose((0.55, -0.1, 0.25)))
    line, arc = requested_lines(panda, panda.kinematics(), problem.request.stops, READY)
    assert np.allclose(line[[0, -1]], [(0.35, -0.4, 0.15), (0.55, -0.2, 0.15)])
    assert np.allclose(np.linalg.norm(arc - (0.55, -0.1, 0.15), axis=1), 0.1)
    assert arc[:, 2].max() > 0.249
