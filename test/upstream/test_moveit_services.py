"""The planner node's Cartesian services, called with MoveIt's own messages."""

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="moveit_msgs is not installed, and no wheel has it")

from moveit_msgs import msg as moveit
from moveit_msgs.srv import GetCartesianPath, GetMotionSequence, GetPositionIK
from shape_msgs.msg import SolidPrimitive

from tt_robot import make_pose
from tt_ros.messages.conversions import joint_state_message, pose_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.processes import call, node_process, ros_arguments, wait_for_service

from support.arms import READY, TCP, arm, named
from support.oracle import Oracle

PANDA = arm("panda")
START = moveit.RobotState(joint_state=joint_state_message(named(PANDA, READY)))
SERVICES = {
    "compute_cartesian_path": GetCartesianPath,
    "plan_sequence_path": GetMotionSequence,
    "compute_ik": GetPositionIK,
}


@pytest.fixture(scope="module")
def ask(node, compiled):
    with node_process("ttgo_planner.node", *ros_arguments("cartesian")) as process:
        clients = {
            kind: node.create_client(kind, f"/cartesian/tt_planner/{name}")
            for name, kind in SERVICES.items()
        }
        for client in clients.values():
            wait_for_service(client, process, 600)
        yield lambda kind, **fields: call(node, clients[kind], kind.Request(**fields), 120)


def down_at(*position):
    return pose_message(make_pose(position, (1, 0, 0, 0)))


def at_point(*position, name=""):
    point = moveit.PositionConstraint(link_name=TCP)
    point.constraint_region.primitives = [SolidPrimitive(type=2, dimensions=[1e-4])]
    point.constraint_region.primitive_poses = [down_at(*position)]
    return moveit.Constraints(name=name, position_constraints=[point])


def tool_path(message):
    oracle, trajectory = Oracle(PANDA), read_trajectory(message.joint_trajectory)
    points = [oracle.pose(q, TCP)[:3, 3] for q in oracle.assert_safe(trajectory)]
    return np.array(points), trajectory


def test_a_cartesian_path_passes_each_waypoint_or_gives_no_part(ask):
    corners = [(0.4, 0, 0.3), (0.4, 0.2, 0.3), (0.6, 0.2, 0.3)]
    fields = {"start_state": START, "link_name": TCP, "max_step": 0.005}
    reply = ask(GetCartesianPath, waypoints=[down_at(*one) for one in corners], **fields)
    assert (reply.fraction, reply.error_code.val) == (1, moveit.MoveItErrorCodes.SUCCESS)
    points, trajectory = tool_path(reply.solution)
    assert np.linalg.norm(points[:, None] - corners, axis=2).min(0).max() < 0.0015
    steps = np.diff(PANDA.kinematics().position(trajectory.positions, TCP), axis=0)
    assert np.linalg.norm(steps, axis=1).max() <= 0.005

    reply = ask(GetCartesianPath, waypoints=[down_at(*corners[0]), down_at(1.5, 0, 0.3)], **fields)
    assert (reply.fraction, len(reply.solution.joint_trajectory.points)) == (0, 0)
    assert "the line to stop 2 cannot be followed" in reply.error_code.message


def test_pilz_items_become_one_trajectory(ask):
    requests = [
        {"planner_id": "PTP", "goal_constraints": [at_point(0.4, 0, 0.3)], "start_state": START},
        {"planner_id": "LIN", "goal_constraints": [at_point(0.5, 0, 0.3)]},
        {
            "planner_id": "CIRC",
            "goal_constraints": [at_point(0.4, 0.1, 0.3)],
            "path_constraints": at_point(0.4, 0, 0.3, name="center"),
        },
    ]
    items = [
        moveit.MotionSequenceItem(req=moveit.MotionPlanRequest(**one), blend_radius=radius)
        for one, radius in zip(requests, (0.0, 0.01, 0.0), strict=True)
    ]
    response = ask(GetMotionSequence, request=moveit.MotionSequenceRequest(items=items)).response
    assert response.error_code.val == moveit.MoveItErrorCodes.SUCCESS, response.error_code.message
    (whole,) = response.planned_trajectories
    points, _ = tool_path(whole)
    on_arc = points[points[:, 0].argmax() :]
    on_arc = on_arc[on_arc[:, 1] > 0.011]
    assert np.allclose(np.linalg.norm(on_arc - (0.4, 0, 0.3), axis=1), 0.1, atol=1e-3)
    assert np.allclose(on_arc[-1], (0.4, 0.1, 0.3), atol=2e-4)


def test_ik_reaches_a_pose(ask):
    asked = moveit.PositionIKRequest(robot_state=START, ik_link_name=TCP)
    asked.pose_stamped.pose = down_at(0.4, 0.2, 0.3)
    state = ask(GetPositionIK, ik_request=asked).solution.joint_state
    q = PANDA.configuration(dict(zip(state.name, state.position, strict=True)))
    assert np.allclose(Oracle(PANDA).pose(q, TCP)[:3, 3], (0.4, 0.2, 0.3), atol=1e-4)
