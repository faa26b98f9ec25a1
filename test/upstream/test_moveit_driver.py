"""move_group beside franka.launch.py, both started as a user does."""

import contextlib
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

pytest.importorskip("moveit_msgs", reason="moveit_msgs is not installed, and no wheel has it")
pytest.importorskip("launch_ros", reason="launch_ros is not installed, and no wheel has it")

from moveit_msgs import msg as moveit
from moveit_msgs.action import MoveGroup
from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan, GetPositionIK
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import String

from tt_robot import make_pose
from tt_robot.io.description.renaming import with_prefix
from tt_ros.bring_up.descriptions import expanded
from tt_ros.messages.conversions import pose_message
from tt_ros.runtime.topics import LATCHED

from support.arms import arm, named
from support.dds import until
from support.franka import LOOPBACK, franka, needs_driver, needs_simulator, ready_cell
from support.launches import launched

pytestmark = [needs_driver, pytest.mark.usefixtures("compiled")]
Codes = moveit.MoveItErrorCodes
GOAL = np.array([0.6, -0.5, 0.1, -2.1, 0.1, 1.8, 0.5])
FINGER = "fr3_finger_joint1"


@contextlib.contextmanager
def move_group_beside(driver, node, robot, **arguments):
    with (
        ready_cell(node, robot, driver, arguments.get("namespace", "")) as cell,
        launched("moveit.launch.py", **arguments) as move_group,
    ):
        cell.wait_for("tt_planner/compute_ik", GetPositionIK, driver)
        cell.wait_for("plan_kinematic_path", GetMotionPlan, move_group)
        cell.merged_states = []  # these have the fingers too
        cell.listen(JointState, "joint_states", cell.merged_states)
        until(node, lambda: cell.merged_states)
        cell.wait(2.0)  # move_group fails a goal if it has not yet discovered the controller
        yield cell


@contextlib.contextmanager
def on_fake_hardware(node, robot, **arguments):
    with (
        launched(
            "franka.launch.py", robot_ip=LOOPBACK, use_fake_hardware="true", **arguments
        ) as it,
        move_group_beside(it, node, robot, **arguments) as cell,
    ):
        yield cell


def request_for(group, positions):
    joints = [
        moveit.JointConstraint(
            joint_name=name, position=value, tolerance_above=1e-4, tolerance_below=1e-4, weight=1.0
        )
        for name, value in positions.items()
    ]
    return moveit.MotionPlanRequest(
        group_name=group,
        start_state=moveit.RobotState(is_diff=True),
        goal_constraints=[moveit.Constraints(joint_constraints=joints)],
        allowed_planning_time=20.0,
        max_velocity_scaling_factor=0.25,
        max_acceleration_scaling_factor=0.25,
    )


def plan_from_closed(cell, positions):
    """Returns the error code of a plan for the hand."""
    request = request_for("hand", positions)
    request.start_state.joint_state = JointState(name=[FINGER], position=[0.0])
    reply = cell.call("plan_kinematic_path", GetMotionPlan, motion_plan_request=request)
    return reply.motion_plan_response.error_code


def move(cell, group, positions, tolerance):
    """Plan with the default pipeline and execute, and wait until the joint states show it."""
    client = ActionClient(cell.node, MoveGroup, cell.name("move_action"))
    cell.callback(client.destroy)
    until(cell.node, client.server_is_ready)
    goal = MoveGroup.Goal(request=request_for(group, positions))
    goal.planning_options.planning_scene_diff.is_diff = True
    goal.planning_options.planning_scene_diff.robot_state.is_diff = True
    sent = client.send_goal_async(goal)
    until(cell.node, sent.done)
    assert cell.result(sent.result()).error_code.val == Codes.SUCCESS

    def has_arrived():
        state = cell.merged_states[-1]
        now = dict(zip(state.name, state.position, strict=True))
        return all(abs(now[name] - value) < tolerance for name, value in positions.items())

    until(cell.node, has_arrived, 30)


def assert_ik_places(cell, service, group, tip):
    """The request names no link, so the answer shows which tip the group has."""
    kinematics = cell.robot.kinematics()
    pose = kinematics.pose(GOAL, tip)
    request = moveit.PositionIKRequest(group_name=group, avoid_collisions=True)
    request.robot_state.is_diff, request.timeout.sec = True, 20
    request.pose_stamped.header.frame_id, request.pose_stamped.pose = "world", pose_message(pose)
    reply = cell.call(service, GetPositionIK, ik_request=request)
    assert reply.error_code.val == Codes.SUCCESS
    state = reply.solution.joint_state
    q = cell.robot.configuration(dict(zip(state.name, state.position, strict=True)))
    assert np.allclose(kinematics.pose(q, tip), pose, atol=1e-3)


def named_state(cell, name):
    """A group and its positions, from the SRDF that move_group publishes."""
    heard = []
    cell.listen(String, "robot_description_semantic", heard, LATCHED)
    srdf = ElementTree.fromstring(until(cell.node, lambda: heard)[0].data)
    state = srdf.find(f"group_state[@name='{name}']")
    return state.get("group"), {joint.get("name"): float(joint.get("value")) for joint in state}


@needs_simulator
class TestThroughTheDriver:
    @pytest.fixture(scope="class")
    def cell(self, node, tmp_path_factory):
        """The arm follows the simulator's clock, which may lag the one that MoveIt times it by."""
        untimed = {"trajectory_execution.execution_duration_monitoring": False}
        parameters = tmp_path_factory.mktemp("untimed") / "move_group.yaml"
        parameters.write_text(yaml.safe_dump({"/**": {"ros__parameters": untimed}}))
        with (
            franka() as (_, driver),
            move_group_beside(driver, node, arm("fr3"), params_file=parameters) as cell,
        ):
            yield cell

    def test_the_arm_executes_our_plan(self, cell):
        move(cell, "fr3_arm", named(cell.robot, GOAL), 0.01)

    @pytest.mark.parametrize(("group", "tip"), [("arm", "link8"), ("manipulator", "hand_tcp")])
    def test_each_arm_group_has_a_solver(self, cell, group, tip):
        assert_ik_places(cell, "compute_ik", f"fr3_{group}", f"fr3_{tip}")

    def test_the_hand_closes_and_opens(self, cell):
        for state in "open", "close", "open":
            move(cell, *named_state(cell, state), 0.002)


class TestWithTheUsersSrdf:
    @pytest.fixture(scope="class")
    def cell(self, node, tmp_path_factory):
        """Its one arm group ends at the tool, as that of Franka's own does."""
        root = ElementTree.fromstring(expanded("config/fr3.srdf.xacro", "fr3", ""))
        for part in list(root):
            if "fr3_arm" in part.attrib.values() and part.tag != "group_state":
                root.remove(part)
        text = ElementTree.tostring(root, encoding="unicode")
        srdf = tmp_path_factory.mktemp("own") / "own.srdf"
        srdf.write_text(text.replace('"fr3_manipulator"', '"own"').replace('"fr3_arm"', '"own"'))
        with on_fake_hardware(node, arm("fr3"), srdf=srdf) as cell:
            yield cell

    @pytest.mark.parametrize("service", ["compute_ik", "tt_planner/compute_ik"])
    def test_its_tip_holds(self, cell, service):
        assert_ik_places(cell, service, "own", "fr3_hand_tcp")

    def test_its_group_moves(self, cell):
        move(cell, "own", named(cell.robot, GOAL), 1e-3)

    @pytest.mark.parametrize(
        ("goal", "cause"),
        [
            ({FINGER: 0.05}, "out of its range"),
            ({FINGER: np.nan}, "out of its range"),
            ({FINGER: 0.01, "fr3_finger_joint2": 0.02}, "contradict"),
            ({"fr3_joint1": 0.0}, "no moving joint of hand"),
            ({}, "only joint goals"),
        ],
    )
    def test_a_wrong_goal_of_the_hand_is_refused_by_cause(self, cell, goal, cause):
        assert cause in plan_from_closed(cell, goal).message

    def test_the_hand_opens_into_no_obstacle(self, cell):
        assert plan_from_closed(cell, {FINGER: 0.04}).val == Codes.SUCCESS
        ball = moveit.CollisionObject(id="ball", pose=pose_message(make_pose((0, 0.045, -0.005))))
        ball.header.frame_id = "fr3_hand_tcp"
        ball.primitives = [SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.005])]
        ball.primitive_poses = [pose_message(np.eye(4))]
        scene = moveit.PlanningScene(is_diff=True, robot_state=moveit.RobotState(is_diff=True))
        scene.world.collision_objects = [ball]
        assert cell.call("apply_planning_scene", ApplyPlanningScene, scene=scene).success
        assert plan_from_closed(cell, {FINGER: 0.01}).val == Codes.SUCCESS
        assert "would collide" in plan_from_closed(cell, {FINGER: 0.04}).message


def test_a_prefixed_arm_of_another_type_without_a_hand(node):
    robot = with_prefix(arm("panda"), "left_fer_")
    names = {"robot_type": "fer", "arm_prefix": "left", "namespace": "cell"}
    with on_fake_hardware(node, robot, load_gripper="false", **names) as cell:
        assert_ik_places(cell, "compute_ik", "left_fer_arm", "left_fer_link8")
        move(cell, "left_fer_arm", named(robot, GOAL), 1e-3)
