"""The MoveIt plugins and services, against the real MoveIt."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("moveit_msgs", reason="moveit_msgs is not installed, and no wheel has it")

from ament_index_python import get_package_prefix
from moveit_msgs import msg as moveit
from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan, GetPositionIK
from shape_msgs.msg import SolidPrimitive

from benchmarks.oracle import SHARE
from tt_robot import Scene, Sphere, make_pose
from tt_ros import launching
from tt_ros.messages.conversions import pose_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.processes import node_process

from support.arms import arm
from support.cell import Cell
from support.dds import until
from support.launches import launched
from support.oracle import Oracle
from support.paths import ROOT, URDFS

pytestmark = pytest.mark.usefixtures("compiled")
Codes, Thing = moveit.MoveItErrorCodes, moveit.CollisionObject
FR3 = arm("fr3")
GOAL = FR3.rest + 1.6 * np.eye(7)[0]
IN_THE_WAY = FR3.kinematics().position((FR3.rest + GOAL) / 2, "fr3_hand")


def test_both_plugins_in_moveits_own_pipeline(node, panda, tmp_path):
    urdf, srdf = tmp_path / "panda.urdf", tmp_path / "panda.srdf"
    urdf.write_text(URDFS["panda"].read_text().replace("package://", f"file://{SHARE}/"))
    srdf.write_text(launching.expanded("config/panda.srdf.xacro", "panda", ""))
    program = Path(get_package_prefix("tt_motion"), "lib/tt_motion/test_plugins")
    if not program.exists():
        pytest.skip("the package was built without MoveIt, or with BUILD_TESTING off")
    with Cell(node, panda, "plugins") as cell:
        # By its description, so that both sides have the same robot.
        parameters = tmp_path / "robot.yaml"
        texts = {
            "robot_description": urdf.read_text(),
            "robot_description_semantic": srdf.read_text(),
        }
        parameters.write_text(yaml.safe_dump({"/**": {"ros__parameters": texts}}))
        arguments = "-r", "__ns:=/plugins", "--params-file", str(parameters)
        planner = cell.enter_context(node_process("ttgo_planner.node", *arguments))
        cell.wait_for("tt_planner/compute_ik", GetPositionIK, planner)
        done = subprocess.run(
            [program, urdf, srdf, "--ros-args", "-r", "__ns:=/plugins"], timeout=600
        )
    assert done.returncode == 0


@pytest.fixture(scope="module")
def rig(node):
    """The simulation and move_group, started as a user does."""
    with (
        Cell(node, FR3, "") as cell,
        launched("sim.launch.py", camera="false") as sim,
        launched("moveit.launch.py") as move_group,
    ):
        cell.wait_for("tt_planner/compute_ik", GetPositionIK, sim)
        cell.wait_for("plan_kinematic_path", GetMotionPlan, move_group)
        cell.wait(2.0)
        yield cell


def joint_request(q=GOAL, **fields):
    joints = [
        moveit.JointConstraint(
            joint_name=n, position=p, tolerance_above=1e-4, tolerance_below=1e-4, weight=1.0
        )
        for n, p in zip(FR3.joint_names, q, strict=True)
    ]
    request = moveit.MotionPlanRequest(group_name="fr3_arm", allowed_planning_time=20.0, **fields)
    request.start_state.is_diff, request.goal_constraints = (
        True,
        [moveit.Constraints(joint_constraints=joints)],
    )
    return request


def plan(rig, request, service="tt_planner/plan_kinematic_path"):
    return rig.call(service, GetMotionPlan, motion_plan_request=request).motion_plan_response


def change(rig, operation, at=None, attach=False):
    thing = Thing(id="ball", operation=operation)
    thing.header.frame_id = "base"
    if at is not None:
        thing.pose = pose_message(make_pose(at))
    if operation == Thing.ADD and not attach:
        thing.primitives = [SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.05])]
        thing.primitive_poses = [pose_message(np.eye(4))]
    scene = moveit.PlanningScene(is_diff=True)
    scene.robot_state.is_diff = True
    if attach:
        held = moveit.AttachedCollisionObject(link_name="fr3_hand", object=thing)
        scene.robot_state.attached_collision_objects = [held]
    else:
        scene.world.collision_objects = [thing]
    assert rig.call("apply_planning_scene", ApplyPlanningScene, scene=scene).success


def until_code(rig, code, request=None):
    until(rig.node, lambda: plan(rig, request or joint_request()).error_code.val == code, 20)


def test_the_node_follows_the_monitored_scene(rig):
    at_goal = FR3.kinematics().position(GOAL, "fr3_hand")
    change(rig, Thing.ADD, at_goal)
    until_code(rig, Codes.GOAL_IN_COLLISION)
    change(rig, Thing.MOVE, IN_THE_WAY)
    until_code(rig, Codes.SUCCESS)
    shown = []
    rig.listen(moveit.DisplayTrajectory, "tt_planner/display_planned_path", shown)
    rig.wait(0.5)
    oracle = Oracle(FR3, Scene({"ball": [Sphere(0.05, pose=make_pose(IN_THE_WAY))]}))
    for service in "tt_planner/plan_kinematic_path", "plan_kinematic_path":
        trajectory = plan(rig, joint_request(), service).trajectory.joint_trajectory
        assert np.allclose(oracle.assert_safe(read_trajectory(trajectory))[-1], GOAL, atol=1e-3)
    assert until(rig.node, lambda: shown)[0].trajectory[0].joint_trajectory.points

    # Held 10 cm under the tool, it meets the table at a goal that is otherwise free.
    low = joint_request([1.2, 0.35, 0.0, -2.3, 0.0, 2.65, 0.8])
    change(rig, Thing.MOVE, FR3.kinematics().position(FR3.rest, "fr3_hand_tcp") - (0, 0, 0.1))
    until_code(rig, Codes.SUCCESS, low)
    change(rig, Thing.ADD, attach=True)
    until_code(rig, Codes.GOAL_IN_COLLISION, low)
    change(rig, Thing.REMOVE, attach=True)
    until_code(rig, Codes.SUCCESS, low)
    change(rig, Thing.MOVE, at_goal)
    until_code(rig, Codes.GOAL_IN_COLLISION)
    change(rig, Thing.REMOVE)
    until_code(rig, Codes.SUCCESS)


def test_errors_have_moveits_codes(rig):
    request = joint_request()
    request.group_name = "legs"
    assert plan(rig, request).error_code.val == Codes.INVALID_GROUP_NAME
    assert plan(rig, joint_request(GOAL + 2)).error_code.val == Codes.GOAL_STATE_INVALID
    assert plan(rig, moveit.MotionPlanRequest()).error_code.val == Codes.INVALID_GOAL_CONSTRAINTS


@pytest.mark.parametrize(
    ("link", "frame", "x", "code"),
    [
        ("fr3_hand_tcp", "base", 0.4, Codes.SUCCESS),
        ("", "world", 3.0, Codes.NO_IK_SOLUTION),
        ("elbow", "base", 0.4, Codes.INVALID_LINK_NAME),
        ("", "moon", 0.4, Codes.FRAME_TRANSFORM_FAILURE),
    ],
)
def test_ik(rig, link, frame, x, code):
    pose = make_pose((x, 0.3, 0.4), (1, 0, 0, 0))
    request = moveit.PositionIKRequest(group_name="fr3_arm", ik_link_name=link)
    request.pose_stamped.header.frame_id, request.pose_stamped.pose = frame, pose_message(pose)
    reply = rig.call("tt_planner/compute_ik", GetPositionIK, ik_request=request)
    assert reply.error_code.val == code
    if code == Codes.SUCCESS:
        state = reply.solution.joint_state
        q = FR3.configuration(dict(zip(state.name, state.position, strict=True)))
        assert np.allclose(Oracle(FR3).pose(q, link), pose, atol=1e-4)


def test_ompl_plans_to_our_goals_for_a_link_that_moveit_has_no_solver_for(rig):
    if "ompl" not in launching.moveit_parameters("fr3", "")["planning_pipelines"]:
        pytest.skip("moveit_planners_ompl is not installed")
    place, request = make_pose((0.4, 0.3, 0.4)), joint_request(pipeline_id="ompl")
    goal = moveit.PositionConstraint(link_name="fr3_link6", weight=1.0)
    goal.header.frame_id = "base"
    goal.constraint_region.primitives = [
        SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[1e-3])
    ]
    goal.constraint_region.primitive_poses = [pose_message(place)]
    request.goal_constraints = [moveit.Constraints(position_constraints=[goal])]
    reply = plan(rig, request, "plan_kinematic_path")
    assert reply.error_code.val == Codes.SUCCESS
    end = reply.trajectory.joint_trajectory.points[-1].positions
    assert np.allclose(Oracle(FR3).pose(end, "fr3_link6")[:3, 3], place[:3, 3], atol=2e-3)


def test_the_moveit_py_example(rig):
    pytest.importorskip("moveit.planning", reason="moveit_py is not installed")
    command = [sys.executable, ROOT / "examples/with_moveit_py.py", "--no-execute"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert "solutions; the quickest takes" in done.stdout, done.stderr
