"""A field takes megabytes and a node seldom collects cycles, so no cycle may hold one."""

import gc

import numpy as np
import pytest

from tt_robot import Constraints, Scene, SequenceRequest, Sphere, Stop, make_pose
from ttmpc_controller import ArmController, simulate
from ttsdf_perception import TtSdf, Workspace

from support.arms import OVER_BIN, READY, TCP, move, named

AT_THE_BALL = np.array([0, 0.5, 0, -1.6, 0, 2.1, 0.785])


def control(planner, scene, goal):
    controller = ArmController(planner.robot, READY, scene)
    controller.reach(move(planner.robot, READY, goal))
    return simulate(controller)


def plan(planner, scene, goal):
    return planner.plan(move(planner.robot, READY, goal), scene, solutions=3)


def plan_sequence(planner, scene, goal):
    stops = [Stop(move(planner.robot, READY, goal).goals)]
    return planner.plan_sequence(SequenceRequest(stops, named(planner.robot, READY)), scene)


@pytest.mark.parametrize("work", [control, plan, plan_sequence])
@pytest.mark.parametrize("is_blocked", [False, True])
@pytest.mark.parametrize("as_pose", [False, True])
def test_nothing_of_a_field_outlives_its_query(planner, work, is_blocked, as_pose):
    kinematics, goal = planner.robot.kinematics(), AT_THE_BALL if is_blocked else OVER_BIN
    ball = Sphere(0.1, pose=make_pose(kinematics.position(AT_THE_BALL, TCP)))
    goal = Constraints.at_pose(TCP, kinematics.pose(goal, TCP)) if as_pose else goal
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        field = TtSdf.of_shapes([ball], Workspace(voxel_m=0.1)).field
        assert work(planner, Scene({"field": [field]}), goal).ok != is_blocked
        del field
        gc.collect()
        kinds = {type(one).__name__ for one in gc.garbage}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not kinds & {"DistanceField", "CollisionModel"}
