"""All nodes together as processes: two robots side by side, and nodes that die."""

import numpy as np
import pytest

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

from std_srvs.srv import Trigger
from tt_motion import msg, srv
from visualization_msgs.msg import Marker, MarkerArray

from tt_robot import Constraints, Request, Scene, Sphere, make_pose
from tt_robot.io.description.renaming import with_prefix
from tt_robot.resources import bundled
from tt_ros.messages.conversions import request_message, scene_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.topics import LATCHED
from ttmpc_controller.tracking.goal_limits import LIMIT_GAP_RAD

from support.arms import AT_CAN, OVER_BIN, READY, TCP, arm
from support.cell import Cell
from support.clouds import CAMERA_POSE
from support.dds import until
from support.oracle import Oracle
from support.paths import CELL

pytestmark = pytest.mark.usefixtures("compiled")
BRISK = {"velocity_scale": 0.6, "acceleration_scale": 0.6}


@pytest.fixture(scope="module")
def shelf(node, panda):
    """With so little noise, its controller gets nowhere without routes."""
    with Cell(node, panda, "shelf") as cell:
        cell.start("tt_ros.sim_arm", start=OVER_BIN.tolist())
        cell.planner = cell.start("ttgo_planner.node", scene=CELL)
        timid = {"detour_speed": 0.01, "noise": 0.01, "give_up": 60.0}
        cell.start_controller(scene=CELL, **timid, **BRISK)
        cell.wait_for("tt_planner/plan", srv.PlanMotion, cell.planner)
        cell.wait(1.0)
        yield cell
        cell.assert_no_reflex()


def plan(cell, goal, service="plan", kind=srv.PlanMotion, **fields):
    return cell.call(
        f"tt_planner/{service}", kind, request=request_message(Request([goal])), **fields
    )


def execute(cell, index):
    return cell.call("tt_planner/execute", srv.ExecuteSolution, index=index)


def wait_until_at(cell, q):
    until(cell.node, lambda: np.abs(cell.q - q).max() < 1e-6, 60)
    until(cell.node, lambda: cell.diagnosis().message == "reached", 10)


def test_an_operator_picks_a_solution_which_is_checked_again(shelf, panda, oracle):
    reply = plan(shelf, Constraints.at_pose(TCP, AT_CAN), solutions=2)
    second = read_trajectory(reply.solutions[1].trajectory).positions
    assert "no 3" in execute(shelf, 3).message

    scenes, drawn = shelf.publisher(msg.PlanningScene, "tt_scene", LATCHED), []
    place = panda.kinematics().position(second[len(second) // 2], TCP)
    shelf.listen(MarkerArray, "tt_planner/scene", drawn, LATCHED)
    scenes.publish(scene_message(Scene({"ball": [Sphere(0.03, pose=make_pose(place))]})))
    until(shelf.node, lambda: drawn and "ball" in {m.ns for m in drawn[-1].markers})
    refusal = execute(shelf, 2)
    assert not refusal.ok
    assert "ball" in refusal.message
    scenes.publish(msg.PlanningScene())
    until(shelf.node, lambda: "ball" not in {m.ns for m in drawn[-1].markers})
    assert not shelf.commands

    assert execute(shelf, 2).ok
    lower, upper = panda.limits.reachable  # a plan may end on a limit, which no command reaches
    wait_until_at(shelf, second[-1].clip(lower + LIMIT_GAP_RAD, upper - LIMIT_GAP_RAD))
    assert "from where the solution starts" in execute(shelf, 2).message
    assert not any(oracle.collides(state.position[:7]) for state in shelf.states)


def test_ik_modes_are_drawn_and_can_be_executed(shelf, panda):
    goal, drawn = Constraints.at_pose(TCP, panda.kinematics().pose(OVER_BIN, TCP)), []
    modes = plan(shelf, goal, "solve_ik", srv.SolveIk, solutions=2, nearest=True).solutions
    shelf.listen(MarkerArray, "tt_planner/ik_modes", drawn, LATCHED)
    until(shelf.node, lambda: drawn and len(drawn[-1].markers) > 1)
    assert [m.text for m in drawn[-1].markers if m.type == Marker.TEXT_VIEW_FACING] == ["1", "2"]
    count = len(drawn)
    assert execute(shelf, 1).ok
    wait_until_at(shelf, modes[0].position)
    assert len(drawn) == count  # the controller's own question leaves the operator's alone


def test_a_goal_that_the_planner_refuses_ends_with_its_reason(shelf):
    ball = Scene({"ball": [Sphere(0.1, pose=make_pose((0.3, 0, 0.5)))]})
    result = shelf.result(shelf.send(READY, ball))
    assert result.status == "no_route"
    assert "ball" in result.message


def test_a_stuck_arm_waits_for_a_killed_planner_to_come_back(shelf, panda, cell):
    shelf.planner.kill()
    handle = shelf.send(Constraints.at_pose(TCP, AT_CAN), unguided=True)
    shelf.wait(4.0)
    assert not np.allclose(panda.kinematics().pose(shelf.q, TCP), AT_CAN, atol=0.02)
    shelf.planner = shelf.start("ttgo_planner.node")
    assert shelf.result(handle).ok
    oracle = Oracle(panda, cell)
    assert not any(oracle.collides(state.position[:7]) for state in shelf.states)


def test_a_second_robot_beside_it_stops_while_its_perception_is_dead(node, shelf, panda):
    robot, table = with_prefix(arm("fr3"), "left_fr3_"), bundled("config/table_cell.yaml")
    names = {"robot": "fr3", "prefix": "left_fr3_"}
    camera = {"camera_links": ["base"], "camera_poses": list(CAMERA_POSE), "voxel_size": 0.04}
    with Cell(node, robot, "left") as left:
        left.start("tt_ros.sim_arm", **names)
        left.start(
            "tt_ros.sim_camera",
            scene=table,
            pose=list(CAMERA_POSE),
            width=80,
            height=60,
            **names,
        )
        perception = left.start("ttsdf_perception.node", **camera, **names)
        left.controller = left.start("ttmpc_controller.node", require_field=True, **names)
        fields = []
        left.listen(msg.TtSdf, "tt_perception/field", fields, LATCHED)
        until(node, lambda: fields, 600)
        left.wait_for_controller()

        other, handle = shelf.send(OVER_BIN), left.send_far()
        perception.kill()
        assert left.result(handle).status == "field_stale"
        left.assert_stopped_short()
        assert shelf.result(other).ok

        fields.clear()
        perception = left.start("ttsdf_perception.node", **camera, **names)
        left.wait_for("tt_perception/clear", Trigger, perception)
        until(node, lambda: len(fields) > 3)
        # The controller finds the new publisher in its own time.
        until(node, lambda: left.result(left.send(robot.rest)).ok or left.wait(0.5), 60)
        assert np.allclose([left.q, shelf.q], [robot.rest, OVER_BIN], atol=1e-3)
        assert tuple(left.states[-1].name[:7]) == robot.joint_names
        left.assert_no_reflex()
