"""Sequences through the planner, the controller and the simulated arm, as processes."""

import signal
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from sensor_msgs.msg import PointCloud2
from tt_motion import action, msg, srv

from tt_robot import Constraints, Request, Scene, make_pose
from tt_robot.geometry.transforms import transform_points
from tt_robot.problem.handled_objects import without_objects
from tt_ros.conversions import request_message, scene_message, sequence_message
from tt_ros.messages.handled_objects import read_handled_objects
from tt_ros.runtime.processes import node_process, ros_arguments
from tt_ros.runtime.topics import LATCHED
from ttsdf_perception import decode_cloud

from support.cell import Cell
from support.clouds import T_BASE_CAMERA
from support.dds import until
from support.workcell import FR3, PICK_AND_PLACE, PICKED_AT, PLACED_AT, TABLE, TABLE_CELL

pytestmark = pytest.mark.usefixtures("compiled")
PICK, PLACE, HOME = PICK_AND_PLACE.stops
IN_THE_CELL = {"robot": "fr3", "scene": TABLE_CELL}
PADDED = IN_THE_CELL | {"padding": 0.015}


class Table(Cell):
    def start_planner(self):
        self.planner = self.start("ttgo_planner.node", **PADDED)

    def wait_for_planner(self):
        self.wait_for("tt_planner/plan", srv.PlanMotion, self.planner)
        until(self.node, self.sequences.server_is_ready)
        # Until it has found the others, it refuses even a sequence that stays where the arm is.
        stay = replace(HOME, goals=[Constraints.at_joints(FR3.named(self.q))])
        until(self.node, lambda: self.result(self.run(stay)).ok or self.wait(0.2), 60)

    def run(self, *stops, **fields):
        if stops:
            fields["request"] = sequence_message(replace(PICK_AND_PLACE, stops=stops))
        self.phases = phases = []
        note = lambda news: phases.append((news.feedback.stop, news.feedback.phase))  # noqa: E731
        sent = self.sequences.send_goal_async(action.ExecuteSequence.Goal(**fields), note)
        until(self.node, sent.done)
        self.ending = sent.result().get_result_async()
        return sent.result()

    def wait_until_moving_in(self, stop, phase):
        is_moving = lambda: (stop, phase) in self.phases and self.speed > 0.1  # noqa: E731
        until(self.node, lambda: is_moving() or self.ending.done())
        assert not self.ending.done(), self.ending.result().result

    def true_can(self):
        return read_handled_objects(self.moved[-1], FR3).scene

    def is_blocked(self, place):
        """Whether the planner knows of a can where a finger would then be."""
        pose = make_pose(place + (0, 0.03, 0.04), (1, 0, 0, 0))
        goal = Constraints.at_pose(FR3.tool_link, pose)
        request = request_message(Request([goal], time_limit_s=60))
        reply = self.call("tt_planner/solve_ik", srv.SolveIk, request=request)
        assert reply.ok or "can" in reply.message
        return not reply.ok


def points_near(cloud, place):
    points = transform_points(T_BASE_CAMERA, decode_cloud(cloud))
    return np.count_nonzero(np.linalg.norm(points - place, axis=1) < 0.04)


@pytest.fixture(scope="module")
def running(node):
    with Table(node, FR3, "table") as cell:
        cell.sequences = ActionClient(
            node, action.ExecuteSequence, cell.name("tt_planner/execute_sequence")
        )
        cell.callback(cell.sequences.destroy)
        cell.moved = []
        cell.listen(msg.HandledObjects, "tt_sim_arm/handled_objects", cell.moved, LATCHED)
        cell.start("tt_ros.sim_arm", **IN_THE_CELL)
        cell.start_planner()
        cell.start_controller(velocity_scale=0.5, acceleration_scale=0.5, **PADDED)
        cell.wait_for_planner()
        cell.world = cell.publisher(msg.PlanningScene, "tt_sim_arm/scene", LATCHED)
        yield cell


@pytest.fixture
def table(running):
    assert running.call("tt_planner/forget_objects").success
    running.world.publish(scene_message(TABLE))
    yield running
    running.assert_no_reflex()


def test_a_grasp_of_nothing_stops_the_sequence(table):
    table.world.publish(scene_message(without_objects(TABLE, {"can"})))
    result = table.result(table.run(PICK, PLACE))
    assert (result.status, result.stop, result.phase) == ("grasp_failed", 1, "grasp")
    assert "without meeting can" in result.message
    assert not result.held
    assert table.is_blocked(PICKED_AT)


def test_a_planned_solution_moves_the_can_and_both_nodes_know_where_to(table):
    request = sequence_message(PICK_AND_PLACE)
    assert table.call("tt_planner/plan_sequence", srv.PlanSequence, request=request).ok
    assert "no 2" in table.result(table.run(index=2)).message
    handle = table.run(index=1)
    table.wait_until_moving_in(1, "transit")
    phases = table.phases
    assert table.result(table.run(HOME)).status == "busy"
    assert "running" in table.call("tt_planner/execute", srv.ExecuteSolution, index=1).message
    home = request_message(Request(HOME.goals, FR3.named(FR3.rest + 0.1), time_limit_s=60))
    assert table.call("tt_planner/route", srv.PlanMotion, request=home).ok

    result = table.result(handle)
    assert (result.ok, result.status, result.held) == (True, "done", []), result.message
    assert [phase for stop, phase in phases if stop == 2] == [
        *("transit", "approach", "release", "retreat")
    ]
    assert np.allclose(table.true_can().objects["can"][0].pose[:3, 3], PLACED_AT, atol=5e-4)
    assert "no sequence was planned" in table.result(table.run(index=1)).message

    assert (table.is_blocked(PLACED_AT), table.is_blocked(PICKED_AT)) == (True, False)
    into_the_can = Constraints.at_pose(FR3.tool_link, make_pose(PLACED_AT, (1, 0, 0, 0)))
    assert "can" in table.result(table.send(into_the_can, unguided=True)).message

    clouds = []
    table.listen(PointCloud2, "points", clouds, 1)
    with node_process("tt_ros.sim_camera", *ros_arguments("table", rate=2.0, **IN_THE_CELL)):
        sees = lambda place: clouds and points_near(clouds[-1], place + (0, 0, 0.05)) > 5  # noqa: E731
        until(table.node, lambda: sees(PLACED_AT))
        assert not sees(PICKED_AT)

    # A scene that moves the can wins, and still does when it has moved it back.
    scenes, revised = table.publisher(msg.PlanningScene, "tt_scene", LATCHED), []
    table.listen(msg.HandledObjects, "tt_handled_objects", revised)
    beside = np.array([0.3, -0.5, 0.055])
    can = lambda place: {"can": [TABLE.objects["can"][0].placed(make_pose(place))]}  # noqa: E731
    scenes.publish(scene_message(Scene(can(beside))))
    until(table.node, lambda: revised)
    assert (table.is_blocked(PLACED_AT), table.is_blocked(beside)) == (False, True)
    scenes.publish(msg.PlanningScene())
    until(table.node, lambda: table.is_blocked(PICKED_AT))


def test_the_can_stays_held_through_a_cancel_a_stop_and_a_restart_of_the_planner(table):
    handle = table.run(PICK, PLACE)
    table.wait_until_moving_in(2, "transit")
    handle.cancel_goal_async()
    result = table.result(handle)
    assert (result.status, result.stop, result.held) == ("cancelled", 2, ["can"])
    assert handle.status == GoalStatus.STATUS_CANCELED
    assert table.speed < 1e-6

    handle = table.run(PLACE)
    table.wait_until_moving_in(1, "transit")
    assert table.call("tt_controller/stop").success
    assert table.result(handle).status == "stopped"

    handle = table.run(PLACE)
    table.wait_until_moving_in(1, "transit")
    table.planner.send_signal(signal.SIGINT)
    assert table.result(handle).status == "shutdown"
    assert table.speed < 1e-6
    assert table.planner.wait(30) == 0
    assert list(table.true_can().attachments) == ["can"]

    table.start_planner()
    table.wait_for_planner()
    result = table.result(table.run(PLACE))
    assert result.ok, result.message
    assert np.allclose(table.true_can().objects["can"][0].pose[:3, 3], PLACED_AT, atol=5e-4)


def test_a_goal_that_cannot_be_planned_ends_with_the_planners_reason(table):
    result = table.result(table.run(PLACE))
    assert (result.status, result.phase) == ("bad_input", "plan")
    assert "'can' is to be detached" in result.message
    assert "not both" in table.result(table.run(HOME, index=1)).message
