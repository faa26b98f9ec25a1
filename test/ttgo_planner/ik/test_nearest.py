"""Inverse kinematics about a start: `nearest` and `max_step_rad`."""

import itertools

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import CollisionChecker, Constraints, Request, Scene, Sphere, make_pose
from ttgo_planner import Planner, Status

from support.arms import READY, TCP, arm, move, random_configurations
from support.command import ttmotion
from support.paths import CELL, REACH


def goal_of(robot, q):
    return Constraints.at_pose(robot.tip_link, robot.kinematics().pose(q, robot.tip_link))


def nearby_pairs(robot, count, step_rad):
    """Free starts, each with a free configuration within the step. Many lie on a joint's limit."""
    rng, checker = np.random.default_rng(1), CollisionChecker(robot)
    starts = (1.2 * random_configurations(robot, count)).clip(*robot.limits.reachable)
    ends = (starts + rng.uniform(-step_rad, step_rad, starts.shape)).clip(*robot.limits.reachable)
    free = ~checker.in_collision(starts) & ~checker.in_collision(ends)
    return zip(starts[free], ends[free], strict=True)


def test_a_line_out_of_reach_ends_with_the_step_limit_and_never_jumps(planner, panda):
    q, limit = READY, None
    for x in np.arange(0.7, 1.1, 0.004):
        goal = Constraints.at_pose(TCP, make_pose((x, 0.05, 0.5), (0.5**0.5, 0, 0.5**0.5, 0)))
        result = planner.solve_ik(move(panda, q, goal), nearest=True, max_step_rad=limit)
        if not result.ok:
            break
        assert limit is None or np.abs(result.solutions[0].positions - q).max() <= limit
        q, limit = result.solutions[0].positions, 0.1
    assert x > 0.85
    assert result.status is Status.UNREACHABLE
    assert "step limit of 0.1 rad" in result.message


@pytest.mark.parametrize("name", ["panda", "ur10", "gantry"])
def test_a_solution_inside_the_step_limit_is_found(name):
    robot = arm(name)
    planner = Planner(robot)
    for k, (start, end) in enumerate(nearby_pairs(robot, 40, 0.1)):
        goal = goal_of(robot, end)
        result = planner.solve_ik(move(robot, start, goal), nearest=k % 2 == 0, max_step_rad=0.1)
        assert result.ok, result.message
        q = result.solutions[0].positions
        assert np.abs(q - start).max() <= 0.1
        pose = robot.kinematics().pose(q, robot.tip_link)
        assert np.allclose(pose, goal.orientations[0].target, atol=1e-5)


def test_nearest_stays_near_when_a_near_solution_exists(planner, panda):
    for start, end in nearby_pairs(panda, 600, 0.3):
        result = planner.solve_ik(move(panda, start, goal_of(panda, end)), nearest=True)
        assert np.abs(result.solutions[0].positions - start).max() < 0.6


def test_several_solutions_are_distinct_and_all_within_the_limit(planner, panda):
    request = move(panda, READY, Constraints.at_position(TCP, (0.35, 0.1, 0.5)))
    result = planner.solve_ik(request, solutions=4, max_step_rad=0.7)
    found = np.array([one.positions for one in result.solutions])
    assert len(found) == 4
    assert np.abs(found - READY).max() <= 0.7
    assert min(np.abs(a - b).max() for a, b in itertools.combinations(found, 2)) >= 0.5


@pytest.mark.parametrize("max_step_rad", [0.3, 4.0])
def test_a_continuous_joint_steps_from_its_own_turn(max_step_rad):
    robot = arm("gantry")
    assert robot.wraps.any()
    start, planner = robot.rest + robot.wraps * (5 * np.pi - 0.1), Planner(robot)
    end = start + robot.wraps * 0.2
    for goal in goal_of(robot, end), end - robot.wraps * 4 * np.pi:
        result = planner.solve_ik(move(robot, start, goal), max_step_rad=max_step_rad)
        assert np.allclose(result.solutions[0].positions, end, atol=1e-4)
    refused = planner.solve_ik(move(robot, start, end), max_step_rad=0.1)
    assert "step limit" in refused.message


def test_the_step_limit_is_blamed_only_if_it_is_the_cause(planner, panda):
    turned = READY + np.eye(7)[0]
    result = planner.solve_ik(move(panda, READY, turned), max_step_rad=0.5)
    assert result.message.endswith("0.5 rad: the nearest without it moves panda_joint1 by 1")
    ball = Scene({"ball": [Sphere(0.05, pose=panda.kinematics().pose(turned, "panda_hand"))]})
    result = planner.solve_ik(move(panda, READY, turned), ball, max_step_rad=0.5)
    assert result.status is Status.GOAL_IN_COLLISION
    assert "step limit" not in result.message


def test_a_step_limit_needs_a_start_and_a_positive_number(planner, panda):
    with pytest.raises(InputError, match="start for panda_joint1"):
        planner.solve_ik(Request([goal_of(panda, READY)]), max_step_rad=0.5)
    for bad in 0, -0.1, np.nan, "0.5", True:
        with pytest.raises(InputError, match="step limit"):
            planner.solve_ik(move(panda, READY, READY), max_step_rad=bad)


def test_the_command_takes_a_step_limit(planner):
    done = ttmotion("ik", CELL, REACH, "--max-step", 0.05, status=1)
    assert "step limit of 0.05 rad" in done.stdout
