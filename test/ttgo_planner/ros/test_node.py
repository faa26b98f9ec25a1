"""The planner node as a process, called over DDS."""

import signal
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from tt_motion import msg, srv
from visualization_msgs.msg import Marker, MarkerArray

from tt_robot import Constraints, Scene, Sphere, make_pose, read_request, read_sequence
from tt_ros.messages.conversions import (
    joint_state_message,
    request_message,
    scene_message,
    sequence_message,
)
from tt_ros.messages.fields import field_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.processes import call, node_process, ros_arguments, wait_for_service
from tt_ros.runtime.topics import LATCHED
from ttgo_planner import train_cell_model
from ttsdf_perception import TtSdf

from support.arms import AT_CAN, IN_SHELF, OVER_BIN, READY, TCP, move, named
from support.dds import until
from support.memories import COARSE, memory, varied_cell
from support.oracle import Oracle
from support.paths import CELL, GLUE_SEAM, SHELF_REGION

SERVICES = {"plan": srv.PlanMotion, "solve_ik": srv.SolveIk, "plan_sequence": srv.PlanSequence}


@pytest.fixture(scope="module")
def model_file(planner, panda, cell, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "shelf.safetensors"
    train_cell_model(
        panda, cell, read_request(SHELF_REGION, panda), "ik", max_rank=8, problems=40
    ).save(path)
    return path


@pytest.fixture(scope="module")
def ask(node, model_file):
    clients = {
        name: node.create_client(kind, f"tt_planner/{name}") for name, kind in SERVICES.items()
    }
    parameters = (
        "-p",
        f"scene:={CELL}",
        "-p",
        f"models:=[{model_file}]",
        "-p",
        "max_joint_state_age:=30.0",
    )
    with node_process("ttgo_planner.node", *parameters) as process:
        for client in clients.values():
            wait_for_service(client, process, 600)
        yield lambda name, **fields: call(
            node, clients[name], SERVICES[name].Request(**fields), 120
        )
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def test_plans_arrive_safe_and_are_drawn_for_late_viewers(node, ask, panda, oracle):
    request = request_message(move(panda, OVER_BIN, Constraints.at_pose(TCP, AT_CAN)))
    reply = ask("plan", request=request, solutions=3)
    assert (reply.ok, reply.status, len(reply.solutions)) == (True, "solved", 3)
    for solution in reply.solutions:
        end = oracle.assert_safe(read_trajectory(solution.trajectory))[-1]
        assert np.allclose(oracle.pose(end, TCP), AT_CAN, atol=1e-4)

    received, latched = [], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscription = node.create_subscription(
        MarkerArray, "tt_planner/solutions", received.append, latched
    )
    wipe, *markers = until(node, lambda: received)[-1].markers
    node.destroy_subscription(subscription)
    assert wipe.action == Marker.DELETEALL
    assert len({(m.ns, m.id) for m in [wipe, *markers]}) == len(markers) + 1
    routes = [m for m in markers if m.type == Marker.LINE_STRIP]
    assert [len(m.points) for m in routes] == [len(s.trajectory.points) for s in reply.solutions]
    assert len({(m.color.r, m.color.g, m.color.b) for m in markers}) == 3
    assert {m.header.frame_id for m in markers} == {"panda_link0"}


def test_ik(ask, panda, oracle):
    request = request_message(move(panda, IN_SHELF, Constraints.at_pose(TCP, AT_CAN)))
    first, _ = ask("solve_ik", request=request, solutions=2, nearest=True).solutions
    assert tuple(first.name) == panda.joint_names
    assert np.allclose(first.position, IN_SHELF, atol=0.01)


def test_ik_within_a_step_limit(ask, panda):
    request = request_message(move(panda, IN_SHELF + 0.1, Constraints.at_pose(TCP, AT_CAN)))
    (near,) = ask("solve_ik", request=request, max_step_rad=0.12).solutions
    assert np.abs(near.position - (IN_SHELF + 0.1)).max() <= 0.12
    assert "step limit of 0.01" in ask("solve_ik", request=request, max_step_rad=0.01).message
    assert ask("solve_ik", request=request, max_step_rad=-1.0).status == "bad_input"


def test_a_sequence(ask, panda, oracle):
    there = request_message(move(panda, READY, Constraints.at_pose(TCP, AT_CAN)))
    stop = msg.Stop(goal_constraints=there.goal_constraints)
    stop.retreat.direction.vector.x, stop.retreat.desired_distance = -1.0, 0.1
    request = msg.SequenceRequest(
        start_state=there.start_state, stops=[stop], allowed_planning_time=60.0
    )
    (motion,) = ask("plan_sequence", request=request).solutions
    end = oracle.assert_safe(read_trajectory(motion.trajectory))[-1]
    assert oracle.pose(end, TCP)[0, 3] == pytest.approx(0.61, abs=1e-4)
    assert len(motion.stop_times) == 1


def test_a_blended_arc_and_a_moving_start(ask, panda, oracle):
    seam = sequence_message(read_sequence(GLUE_SEAM, panda))
    (motion,) = ask("plan_sequence", request=seam).solutions
    oracle.assert_safe(trajectory := read_trajectory(motion.trajectory))
    moving = np.abs(trajectory.sample(motion.stop_times, 1)).max(1) > 0.05
    assert moving.tolist() == [False, True, True, False]

    turning = move(panda, READY, OVER_BIN, start_velocities={"panda_joint1": -0.5})
    (motion,) = ask("plan", request=request_message(turning)).solutions
    assert motion.trajectory.points[0].velocities[0] == -0.5


def test_the_start_comes_from_fresh_joint_states(node, ask, panda):
    request = request_message(replace(move(panda, READY, READY), start={}))
    assert "start for panda_joint1" in ask("plan", request=request).message
    publisher = node.create_publisher(JointState, "joint_states", 10)
    state = joint_state_message(dict(reversed(named(panda, OVER_BIN).items())) | {"conveyor": 1.0})

    def reply_if(ok, age_s):
        state.header.stamp = (node.get_clock().now() - Duration(seconds=age_s)).to_msg()
        publisher.publish(state)
        reply = ask("plan", request=request)
        return reply.ok == ok and reply

    (motion,) = until(node, lambda: reply_if(True, 0)).solutions
    assert np.array_equal(motion.trajectory.points[0].positions, OVER_BIN)
    assert "start for panda_joint1" in until(node, lambda: reply_if(False, 60)).message


def test_a_calls_scene_adds_to_the_nodes_for_that_call_only(ask, panda, cell):
    request = request_message(move(panda, READY, IN_SHELF))
    blocked = ask(
        "plan", request=request, scene=scene_message(Scene({"ball": [Sphere(0.1, pose=AT_CAN)]}))
    )
    assert (blocked.ok, blocked.status) == (False, "goal_in_collision")
    assert "touches ball" in blocked.message
    Oracle(panda, cell).assert_safe(
        read_trajectory(ask("plan", request=request).solutions[0].trajectory)
    )


def test_bad_input_gets_an_error_reply_and_the_node_lives_on(ask, panda):
    assert ask("plan").status == "bad_input"
    request = request_message(move(panda, READY, OVER_BIN))
    request.goal_constraints[0].joint_constraints[2].position = float("nan")
    assert (
        "joint_constraints[2].position: must be a finite number"
        in ask("plan", request=request).message
    )
    assert ask("plan", request=request_message(move(panda, READY, OVER_BIN))).ok


def test_a_model_of_another_robot_stops_the_start(node, model_file, capfd):
    arguments = "-r", "__ns:=/other", "-p", "robot:=fr3", "-p", f"models:=[{model_file}]"
    with node_process("ttgo_planner.node", *arguments) as process:
        assert process.wait(120) == 2
    assert "is for panda, not for fr3" in capfd.readouterr().err


def test_the_live_descriptor_seeds_plans_if_it_is_of_the_memorys_grid(
    node, panda, cell, oracle, tmp_path
):
    memory().save(tmp_path / "memory")
    fields = node.create_publisher(msg.TtSdf, "/recalls/tt_perception/field", LATCHED)
    client = node.create_client(srv.PlanMotion, "/recalls/tt_planner/plan")
    request = request_message(move(panda, OVER_BIN, Constraints.at_pose(TCP, AT_CAN)))
    far_ball = [
        Sphere(0.05, pose=make_pose((-0.9, -0.9, 1.2)))
    ]  # 10 cm voxels would fill the shelf

    def source():
        (solution,) = call(node, client, srv.PlanMotion.Request(request=request), 120).solutions
        oracle.assert_safe(read_trajectory(solution.trajectory))
        return solution.source

    def publish(workspace):
        header = Header(stamp=node.get_clock().now().to_msg(), frame_id=panda.base_link)
        field = TtSdf.of_shapes(far_ball, workspace).field
        fields.publish(field_message(field, varied_cell().descriptor(cell), header))

    parameters = {"scene": str(CELL), "memory": str(tmp_path / "memory"), "max_field_age": 1e3}
    with node_process("ttgo_planner.node", *ros_arguments("recalls", **parameters)) as process:
        wait_for_service(client, process, 600)
        assert source() != "memory"
        publish(COARSE)
        until(node, lambda: source() == "memory")
        publish(replace(COARSE, lower=(-1.3, -1.2, -0.59), upper=(1.1, 1.2, 1.51)))
        until(node, lambda: source() != "memory")
