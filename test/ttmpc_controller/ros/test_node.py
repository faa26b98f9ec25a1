"""The controller, the simulated arm and the planner as processes, over DDS."""

import itertools
import math
import signal

import numpy as np
import pytest
import rclpy
from trajectory_msgs.msg import JointTrajectory

from ttmpc_controller.ros.command_listener import CommandListener

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import Trigger
from tt_motion import action, msg
from visualization_msgs.msg import MarkerArray

from tt_robot import Constraints, Scene, Sphere, Trajectory, load_robot, make_pose
from tt_ros.messages.conversions import pose_message, request_message, scene_message
from tt_ros.messages.fields import field_message
from tt_ros.messages.trajectories import read_trajectory, trajectory_message
from tt_ros.runtime.processes import node_process, ros_arguments
from tt_ros.runtime.topics import LATCHED, VELOCITY_TOPIC
from ttsdf_perception import TtSdf, Workspace

from support.arms import arm, move
from support.cell import Cell
from support.dds import until

pytestmark = pytest.mark.usefixtures("compiled")
FR3, FR3_TCP = arm("fr3"), "fr3_hand_tcp"
BRISK = {"velocity_scale": 0.5, "acceleration_scale": 0.5}
TURRET = """<robot name="turret"><link name="base"/>
<link name="head"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="turn" type="continuous"><parent link="base"/><child link="head"/><axis xyz="0 0 1"/>
<limit velocity="2" effort="0"/></joint></robot>"""


def fr3_cell(node, namespace, ramps=False, controller="segment", **parameters):
    cell = Cell(node, FR3, namespace)
    cell.arm = cell.start("tt_ros.sim_arm", robot="fr3", ramp_velocity=ramps, controller=controller)
    try:
        cell.start_controller(robot="fr3", **parameters)
    except BaseException:
        cell.close()
        raise
    return cell


@pytest.fixture(scope="module")
def shared(node):
    with fr3_cell(node, "shared", target_link=FR3_TCP, **BRISK) as cell:
        yield cell


@pytest.fixture
def rig(shared):
    shared.wait(0.6)  # so that an earlier test's stream of targets has paused
    shared.commands.clear()
    yield shared
    shared.assert_no_reflex()


def assert_brakes(rig, handle, status, words):
    result = rig.result(handle)
    assert (result.ok, result.status) == (False, status)
    assert words in result.message
    rig.assert_stopped_short()
    assert rig.diagnosis().message.startswith(status)


def test_it_reaches_with_feedback_and_then_falls_silent(rig):
    goal, feedback, drawings = FR3.rest + 0.6, [], []
    rig.listen(MarkerArray, "tt_controller/rollouts", drawings)
    rig.wait(0.3)
    assert not rig.commands
    result = rig.result(rig.send(goal, feedback=feedback.append))
    assert (result.ok, result.status) == (True, "reached")
    rig.wait(0.2)
    assert np.abs(rig.q - goal).max() < 1e-6
    assert feedback[0].feedback.way_left > 1 > feedback[-1].feedback.way_left
    assert len(drawings[-1].markers) > 5
    figures = rig.figures()
    assert figures["step milliseconds, median"] > 0
    assert 0.5 < figures["feasible share"] <= 1

    stamped = [
        (Time.from_msg(m.header.stamp).nanoseconds, read_trajectory(m)) for m in rig.commands
    ]
    assert max(abs(point.effort[1]) for m in rig.commands for point in m.points) > 1
    for (before_ns, before), (after_ns, after) in itertools.pairwise(stamped):
        assert not after.velocities[-1].any()
        if figures["missed periods"]:  # after a refusal, it goes on from an earlier one
            continue
        lead = np.linspace(0, 0.06, 7)
        assert np.allclose(
            after.sample(lead), before.sample(lead + (after_ns - before_ns) / 1e9), atol=1e-9
        )
    rig.commands.clear()
    rig.wait(0.5)
    assert not rig.commands


def test_a_route_alone_is_a_goal(rig):
    points = np.array([rig.q, rig.q + 0.4 * np.eye(7)[2], FR3.rest])
    route = trajectory_message(
        Trajectory(FR3.joint_names, [0, 1, 2], points, 0 * points, 0 * points)
    )
    rig.states[:-1] = []
    assert rig.result(rig.send(route=route)).ok
    assert max(state.position[2] for state in rig.states) > points[1, 2] - 0.1
    assert np.abs(rig.q - FR3.rest).max() < 1e-3


def test_cancel_brakes(rig):
    handle = rig.send_far()
    handle.cancel_goal_async()
    assert_brakes(rig, handle, "cancelled", "cancelled")
    assert handle.status == GoalStatus.STATUS_CANCELED


def test_the_stop_service_brakes(rig):
    handle = rig.send_far()
    assert rig.call("tt_controller/stop").success
    assert_brakes(rig, handle, "stopped", "stop service")


def test_a_newer_goal_takes_over_but_a_bad_one_does_not(rig):
    first = rig.send_far()
    refused = rig.result(rig.send(Constraints.at_position("elbow", (0, 0, 0))))
    assert refused.status == "bad_input"
    assert "elbow" in refused.message
    assert first.status == GoalStatus.STATUS_EXECUTING
    second = rig.send(FR3.rest)
    assert rig.result(first).status == "preempted"
    assert rig.result(second).ok
    assert np.abs(rig.q - FR3.rest).max() < 1e-3


def stream(rig, publisher, pose_at, seconds):
    for k in range(round(seconds * 30)):
        publisher.publish(PoseStamped(header=Header(frame_id="base"), pose=pose_at(k / 30)))
        rig.wait(1 / 30)


def test_it_follows_targets_until_they_stop_or_hold_no_number(rig):
    publisher, kinematics = rig.publisher(PoseStamped, "tt_controller/target"), FR3.kinematics()
    here = kinematics.pose(rig.q, FR3_TCP)
    stream(rig, publisher, lambda t: pose_message(make_pose((0, 0.1 * min(t, 1), 0)) @ here), 2.5)
    assert np.allclose(kinematics.pose(rig.q, FR3_TCP), make_pose((0, 0.1, 0)) @ here, atol=1e-3)
    until(rig.node, lambda: rig.diagnosis().message.startswith("target_stale"), 10)

    away = pose_message(make_pose((0, -0.6, 0)) @ here)
    stream(rig, publisher, lambda _: away, 0.5)
    publisher.publish(PoseStamped(pose=pose_message(here * [1, 1, 1, np.nan])))
    rig.wait(0.1)
    stream(rig, publisher, lambda _: away, 1.5)  # which must not start the arm again
    assert rig.speed == 0
    assert rig.diagnosis().message.startswith("non_finite")
    assert kinematics.pose(rig.q, FR3_TCP)[1, 3] > away.position.y + 0.05


def test_a_joint_state_that_is_no_number_brakes(rig):
    publisher = rig.publisher(JointState, "joint_states")
    handle = rig.send_far()
    broken = JointState(name=["fr3_joint3"], position=[np.nan], velocity=[0.0])
    publisher.publish(broken)
    rig.wait(0.1)
    assert_brakes(rig, handle, "non_finite", "fr3_joint3")


def test_joint_states_that_stay_away_end_the_goal(rig):
    handle = rig.send_far()
    rig.arm.send_signal(signal.SIGSTOP)
    try:
        result = rig.result(handle)
        assert rig.result(rig.send(FR3.rest)).status == "joint_states_stale"
    finally:
        rig.arm.send_signal(signal.SIGCONT)
    assert result.status == "joint_states_stale"
    rig.assert_stopped_short()


def test_a_long_overrun_ends_the_goal(rig):
    handle = rig.send_far()
    rig.controller.send_signal(signal.SIGSTOP)
    try:
        rig.wait(2.1)
        rig.assert_stopped_short()
    finally:
        rig.controller.send_signal(signal.SIGCONT)
    assert_brakes(rig, handle, "overrun", "in time")


def test_a_reflex_is_named_and_recovery_resumes_nothing(rig):
    publisher, handle = rig.publisher(Float64MultiArray, VELOCITY_TOPIC), rig.send_far()
    assert "a goal is active" in rig.call("tt_controller/recover").message
    publisher.publish(Float64MultiArray(data=[-1.0] * 7))
    for result in rig.result(handle), rig.result(rig.send(FR3.rest)):
        assert result.status == "reflex"
        assert "acceleration limit" in result.message
    assert "/shared/tt_controller/recover" in rig.diagnosis().message
    stopped = rig.q
    assert rig.call("tt_controller/recover").success
    rig.wait(0.5)
    assert np.array_equal(rig.q, stopped)
    assert rig.result(rig.send(FR3.rest)).ok


def test_a_scene_that_cannot_be_read_brakes_until_a_good_one_comes(rig):
    publisher, handle = rig.publisher(msg.PlanningScene, "tt_scene", LATCHED), rig.send_far()
    bad = scene_message(Scene({"ball": [Sphere(0.1, pose=make_pose((2, 0, 0)))]}))
    bad.world.collision_objects[0].header.frame_id = "moon"
    publisher.publish(bad)
    assert_brakes(rig, handle, "bad_input", "moon")
    publisher.publish(msg.PlanningScene())
    rig.wait(0.3)
    assert rig.result(rig.send(FR3.rest)).ok


def test_a_field_that_stays_stale_ends_the_goal(rig):
    """Last of those that share the node, which from now on needs fields."""
    sdf = TtSdf.of_shapes(
        [Sphere(0.05, pose=make_pose((1.3, 0, 0.2)))], Workspace((1, -0.2, 0), (1.5, 0.2, 0.4))
    )
    publisher = rig.publisher(msg.TtSdf, "tt_perception/field", LATCHED)
    header = Header(stamp=rig.node.get_clock().now().to_msg(), frame_id=FR3.base_link)
    publisher.publish(field_message(sdf.field, sdf.descriptor, header))
    assert_brakes(rig, rig.send_far(), "field_stale", "old")


def test_a_goal_that_comes_before_the_arm_waits_for_it(node):
    with Cell(node, FR3, "early") as cell:
        cell.controller = cell.start("ttmpc_controller.node", robot="fr3")
        cell.wait_for("tt_controller/stop", Trigger, cell.controller)
        until(node, lambda: "no joint states have come" in cell.diagnosis().message)
        assert cell.diagnosis().message.startswith("not ready")
        goal = action.Reach.Goal(request=request_message(move(FR3, FR3.rest, FR3.rest + 0.1)))
        sent = cell.client.send_goal_async(goal)
        cell.start("tt_ros.sim_arm", robot="fr3")
        until(node, sent.done)
        assert cell.result(sent.result()).ok


def test_a_recorder_of_the_commands_is_not_taken_for_the_arms_controller(node):
    commands = node.create_publisher(JointTrajectory, "/heard/arm/joint_trajectory", 1)
    recorder = node.create_subscription(JointTrajectory, commands.topic_name, print, 1)
    until(node, commands.get_subscription_count)
    assert not CommandListener(node, commands).is_present
    controller = rclpy.create_node("arm", namespace="heard", context=node.context)
    controller.create_subscription(JointTrajectory, "~/joint_trajectory", print, 1)
    until(node, lambda: CommandListener(node, commands).is_present)
    controller.destroy_node()
    node.destroy_subscription(recorder)
    node.destroy_publisher(commands)


def test_a_continuous_joint_that_the_driver_wraps_is_followed_across_the_wrap(node, tmp_path):
    (urdf := tmp_path / "turret.urdf").write_text(TURRET)
    with Cell(node, load_robot(urdf), "wrapped") as cell:
        wrapped = node.create_publisher(JointState, "/wrapped/joint_states", 10)

        def relay(state):
            state.position = [math.remainder(q, math.tau) for q in state.position]
            wrapped.publish(state)

        cell.callback(node.destroy_publisher, wrapped)
        raw = node.create_subscription(JointState, "/wrapped/raw", relay, 10)
        cell.callback(node.destroy_subscription, raw)
        arguments = ros_arguments("wrapped", robot=urdf, start=[2.9], controller="stock")
        cell.enter_context(node_process("tt_ros.sim_arm", *arguments, "-r", "joint_states:=raw"))
        cell.start_controller(robot=urdf, **BRISK)
        for goal in -2.9, -2.7, 2.9:
            assert cell.result(cell.send([goal])).ok
            assert cell.q == pytest.approx([goal], abs=1e-3)
        assert min(abs(state.position[0]) for state in cell.states) > 2.6
        cell.assert_no_reflex()


def test_it_starts_slow_and_the_stock_controller_stops_when_the_node_is_killed(node):
    with fr3_cell(node, "killed", controller="stock") as cell:
        cell.send_far()
        cell.wait(0.7)
        cell.controller.kill()
        assert not any(point.effort for message in cell.commands for point in message.points)
        assert cell.speed > 0.3
        cell.assert_stopped_short()
        assert max(abs(state.velocity[0]) for state in cell.states) <= 0.25 * 2.62


@pytest.mark.parametrize(
    ("interface", "number"), [("trajectory", signal.SIGINT), ("velocity", signal.SIGTERM)]
)
def test_shutdown_brakes_with_either_interface(node, interface, number):
    # A velocity stays in force while the node is paused, so the error of a pause grows with speed.
    slow, goal = {"velocity_scale": 0.16}, FR3.rest + 0.3 * (np.arange(7) < 4)
    with fr3_cell(node, interface, interface == "velocity", interface=interface, **slow) as cell:
        assert cell.result(cell.send(goal)).ok
        cell.wait(0.2)
        assert np.abs(cell.q - goal).max() < 1e-3
        result = cell.send_far().get_result_async()
        cell.wait(0.1)
        cell.controller.send_signal(number)
        until(node, result.done, 30)
        assert result.result().result.status == "shutdown"
        cell.assert_stopped_short()
        assert cell.controller.wait(30) == 0


def test_a_bad_parameter_ends_the_node_with_status_2(node):
    with node_process("ttmpc_controller.node", "-p", "velocity_scale:=1.5") as process:
        assert process.wait(120) == 2
