"""What follows a tip follows that of the arm which has the goal."""

import numpy as np
import pytest

from benchmarks.dual_arm import TOOLS
from tt_robot import Constraints, SequenceRequest, Stop, StraightMove
from ttgo_planner import Planner
from ttgo_planner.execution.straight_legs import keep_straight

from support.two_arms import LEFT, two_arms


def test_the_second_arm_makes_its_own_retreat():
    robot = two_arms()
    target = robot.kinematics().pose(robot.rest + 0.1, TOOLS[1])
    stop = Stop([Constraints.at_pose(TOOLS[1], target)], retreat=StraightMove((0, 0, 1), 0.05))
    result = Planner(robot).plan_sequence(SequenceRequest([stop], robot.rest_positions))
    q = result.solutions[0].trajectory.positions
    end = robot.kinematics().position(q[-1], TOOLS[1])
    assert end - target[:3, 3] == pytest.approx([0, 0, 0.05], abs=1e-3)
    assert np.ptp(q[:, LEFT], axis=0).max() < 0.01
    assert keep_straight(robot, q, q[0]).positions[0].link == robot.tip_links[1]
