"""The planner node for a group of two arms."""

import numpy as np
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from sensor_msgs.msg import JointState
from tt_motion import srv

from benchmarks.dual_arm import LIMITS, TABLE, TOOLS, crossing_reaches
from benchmarks.judge import faults
from benchmarks.oracle import DUAL_FR3_URDF, MeshOracle
from tt_robot import Request
from tt_robot.resources import bundled
from tt_ros.messages.conversions import request_message, scene_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.processes import call, node_process, ros_arguments, wait_for_service

from support.dds import until
from support.two_arms import two_arms


def test_both_hands_reach_from_states_that_each_arm_publishes_for_itself(node):
    robot = two_arms()
    reach = next(crossing_reaches(robot, seed=7))
    parameters = {
        "robot": str(DUAL_FR3_URDF),
        "joint_limits": str(LIMITS),
        "spheres": str(bundled("config/fr3.spheres.json")),
        "group": "dual_fr3_arm",
        "max_joint_state_age": 60.0,
    }
    client = node.create_client(srv.PlanMotion, "tt_planner/plan")
    states = node.create_publisher(JointState, "joint_states", 10)
    asked = srv.PlanMotion.Request(
        request=request_message(Request(reach.goals, {})), scene=scene_message(TABLE)
    )

    def reply_once_measured():
        for names in robot.joint_names[:7], robot.joint_names[7:]:
            state = JointState(name=names, position=[reach.start[name] for name in names])
            state.header.stamp = node.get_clock().now().to_msg()
            states.publish(state)
        return (reply := call(node, client, asked, 60)).ok and reply

    with node_process("ttgo_planner.node", *ros_arguments(**parameters)) as process:
        wait_for_service(client, process, 600)
        trajectory = read_trajectory(until(node, reply_once_measured, 20).solutions[0].trajectory)
    oracle = MeshOracle(robot, TABLE, DUAL_FR3_URDF)
    assert trajectory.joint_names == robot.joint_names
    assert not faults(oracle, trajectory)
    assert np.allclose(trajectory.positions[0], robot.configuration(reach.start))
    for tool, wanted in zip(TOOLS, reach.goals[0].orientations, strict=True):
        assert np.allclose(oracle.pose(trajectory.positions[-1], tool), wanted.target, atol=1e-4)
