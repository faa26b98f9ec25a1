"""franka.launch.py with the real driver, at the shipped settings, against a simulated Franka."""

import contextlib
import itertools
import signal

import numpy as np
import pytest

pytest.importorskip("controller_manager_msgs", reason="ros2_control is not installed")

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from tt_motion.action import ExecuteSequence
from tt_motion.msg import PlanningScene

from tt_robot import Plane, Scene, make_pose, read_scene
from tt_robot.io.description.renaming import with_prefix
from tt_robot.resources import bundled
from tt_ros.conversions import scene_message, sequence_message
from tt_ros.runtime.topics import LATCHED

from support.arms import arm
from support.dds import until
from support.franka import LOOPBACK, SLOW_STATES, franka, needs_driver, needs_simulator, ready_cell
from support.hiccups import random_goals, reach_through_hiccups, stopping
from support.launches import child_named, launched
from support.workcell import PICK_AND_PLACE

pytestmark = [needs_driver, pytest.mark.usefixtures("compiled")]
FR3, TABLE = arm("fr3"), bundled("config/table_cell.yaml")
# The simulator has a floor, level with the table's top.
FLOOR = Scene(
    {"floor": [Plane(pose=make_pose((0, 0, -0.001)))]},
    allowed_pairs=frozenset([frozenset(["can", "floor"])]),
)
PADDED = read_scene(TABLE, FR3).updated(FLOOR).updated(Scene(min_padding_m=0.02))


@contextlib.contextmanager
def driven(node, *simulator_flags, **arguments):
    with (
        franka("--enforce-motion-limits", *simulator_flags, scene=TABLE, **arguments) as (
            robot,
            launch,
        ),
        ready_cell(node, FR3, launch) as cell,
    ):
        cell.simulator, cell.launch = robot, launch
        scenes = cell.publisher(PlanningScene, "tt_scene", LATCHED)
        until(node, lambda: scenes.get_subscription_count() == 2)
        scenes.publish(scene_message(FLOOR))
        yield cell


def reach_goals(cell, count, seed):
    """Returns how each goal that was missed ended."""
    missed, errors_rad = [], []
    for goal in itertools.islice(random_goals(FR3, PADDED, seed), count):
        result = cell.result(cell.send(goal))
        errors_rad.append(cell.figures()["tracking error, largest"])
        missed += [] if result.ok else [result]
        assert result.status != "reflex", result.message
        if result.ok:
            cell.wait_until_at(goal, tolerance_rad=0.01)
    print(f"missed {missed}; largest tracking error {max(errors_rad)} rad; {cell.figures()}")
    return missed


def assert_reflex_and_recovery(cell):
    assert cell.result(cell.send(FR3.rest)).ok
    handle = cell.send_far()
    cell.simulator.send_signal(signal.SIGUSR1)
    for result in cell.result(handle), cell.result(cell.send(FR3.rest)):
        assert result.status == "reflex"
        assert "tau_J_range_violation" in result.message
        assert "FrankaHardwareInterface is unconfigured" in result.message
    reply = cell.call("tt_controller/recover")
    assert reply.success, reply.message
    assert reply.message.startswith("cleared the robot's error; activated FrankaHardware")
    cell.wait(0.5)
    stopped = cell.q
    cell.wait(1.0)
    assert np.abs(cell.q - stopped).max() < 2e-3
    assert cell.result(cell.send(FR3.rest)).ok


@needs_simulator
class TestAsShipped:
    @pytest.fixture(scope="class")
    def cell(self, node):
        with driven(node, "--gripper-physics", "--gripper-object-width", "0.07") as cell:
            yield cell

    def test_random_goals_are_reached_from_the_moment_it_is_ready(self, node, cell):
        assert len(reach_goals(cell, 50, seed=0)) <= 1

    def test_ten_picks_and_places_and_a_grasp_that_fails(self, node, cell):
        def run():
            sent = client.send_goal_async(
                ExecuteSequence.Goal(request=sequence_message(PICK_AND_PLACE))
            )
            until(node, sent.done)
            return cell.result(sent.result())

        client = ActionClient(node, ExecuteSequence, "tt_planner/execute_sequence")
        cell.callback(client.destroy)
        until(node, client.server_is_ready)
        assert cell.result(cell.send(FR3.rest)).ok
        for _ in range(10):
            assert cell.call("tt_planner/forget_objects").success  # as if it had been put back
            result = run()
            assert (result.status, result.held) == ("done", []), result
        cell.call("tt_planner/forget_objects")
        cell.simulator.send_signal(signal.SIGUSR2)
        result = run()
        assert (result.status, result.stop, result.held) == ("grasp_failed", 1, []), result

    def test_a_reflex_is_named_and_recovery_resumes_nothing(self, cell):
        assert_reflex_and_recovery(cell)


@needs_simulator
def test_two_hundred_hiccups_end_no_goal(node):
    """The states pass through a relay, since switching their controller can stall the driver."""
    relayed, holds = node.create_publisher(JointState, "relayed_states", 10), []

    def relay(state):
        if not holds:
            relayed.publish(state)

    @contextlib.contextmanager
    def states_stopped():
        holds.append(True)
        yield
        holds.clear()

    source = node.create_subscription(JointState, SLOW_STATES, relay, 10)
    with driven(node, joint_states="relayed_states") as cell:
        cell.callback(node.destroy_subscription, source)
        stops = [stopping(child_named(cell.launch, "controller_node")), states_stopped]
        goals = random_goals(FR3, PADDED, seed=2)
        reached, speeds = reach_through_hiccups(cell, goals, stops, 200, tolerance_rad=0.01)
        print(f"{reached} goals; {(speeds > 0.05).sum()} hiccups met a moving arm")
        assert (speeds > 0.05).sum() > 100


@needs_simulator
def test_goals_are_reached_at_full_speed(node, tmp_path):
    full = "/**/tt_controller: {ros__parameters: {velocity_scale: 1.0, acceleration_scale: 1.0}}"
    (parameters := tmp_path / "full.yaml").write_text(full)
    with driven(node, params_file=parameters) as cell:
        assert not reach_goals(cell, 20, seed=1)
        assert max(np.abs(state.velocity).max() for state in cell.states) > 2


@needs_simulator
def test_the_stock_controller_reaches_goals_and_recovers(node):
    with driven(node, controller="stock") as cell:
        assert not reach_goals(cell, 3, seed=3)
        assert_reflex_and_recovery(cell)


def test_fake_hardware_with_a_prefix_a_namespace_and_a_tool(node, tmp_path):
    from tt_ros.bring_up.descriptions import expanded

    tool = """<link name="probe"><collision><geometry><sphere radius="0.02"/></geometry></collision>
    </link><joint name="probe_mount" type="fixed"><parent link="left_fr3_hand"/>
    <child link="probe"/><origin xyz="0.08 0 0"/></joint></robot>"""
    urdf, srdf = tmp_path / "tool.urdf", tmp_path / "tool.srdf"
    urdf.write_text(expanded("urdf/fr3.urdf.xacro", "fr3", "left_fr3_").replace("</robot>", tool))
    srdf.write_text(expanded("config/fr3.srdf.xacro", "fr3", "left_fr3_"))
    arguments = {"arm_prefix": "left", "namespace": "cell", "urdf": urdf, "srdf": srdf}
    robot, descriptions, merged = with_prefix(FR3, "left_fr3_"), [], []
    with (
        launched("franka.launch.py", robot_ip=LOOPBACK, use_fake_hardware=True, **arguments) as run,
        ready_cell(node, robot, run, "cell") as cell,
    ):
        cell.listen(String, "robot_description", descriptions, LATCHED)
        cell.listen(type(cell.states[0]), "franka_gripper/joint_states", merged)
        assert cell.result(cell.send(FR3.rest + 0.2)).ok
        until(node, lambda: descriptions and merged)
        assert 'name="probe"' in descriptions[0].data
        assert "left_fr3_finger_joint1" in merged[0].name


def test_ending_the_launch_is_not_reported_as_a_reflex(node, capfd):
    with (
        launched("franka.launch.py", robot_ip=LOOPBACK, use_fake_hardware=True) as launch,
        ready_cell(node, FR3, launch) as cell,
    ):
        assert cell.result(cell.send(FR3.rest + 0.2)).ok
    log = "".join(capfd.readouterr())
    assert "[tt_controller]: reached" in log
    assert "[tt_controller]: reflex" not in log


def test_whole_trajectories_run_and_a_cancelled_one_brakes(node):
    def send(*points):
        waypoints = [
            JointTrajectoryPoint(
                positions=q.tolist(), velocities=[0.0] * 7, time_from_start=Duration(sec=seconds)
            )
            for seconds, q in points
        ]
        trajectory = JointTrajectory(joint_names=FR3.joint_names, points=waypoints)
        sent = client.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory))
        until(node, sent.done)
        return sent.result()

    with (
        launched("franka.launch.py", robot_ip=LOOPBACK, use_fake_hardware=True) as launch,
        ready_cell(node, FR3, launch) as cell,
    ):
        client = ActionClient(
            node, FollowJointTrajectory, "tt_arm_controller/follow_joint_trajectory"
        )
        cell.callback(client.destroy)
        until(node, client.server_is_ready)
        cell.wait(0.5)
        start = cell.q
        assert "more than 0.01" in cell.result(send((0, start + 0.1), (1, start))).error_string
        assert cell.result(send((0, start + 0.005), (1, start + 0.2))).error_code == 0
        cell.wait(0.1)
        assert np.allclose(cell.q, start + 0.2)

        handle = send((4, start - 0.5))
        until(node, lambda: cell.q[0] < start[0] + 0.1)
        assert "something else is moving" in cell.result(cell.send(start)).message
        handle.cancel_goal_async()
        cell.result(handle)
        until(node, lambda: handle.status == GoalStatus.STATUS_CANCELED, 10)
        cell.wait(0.3)
        assert cell.q[0] > start[0] - 0.4
        assert cell.result(cell.send(start)).ok
