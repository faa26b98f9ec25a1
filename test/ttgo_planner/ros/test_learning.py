"""The planner node learns by itself, and a kill loses nothing."""

import os

import psutil
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from diagnostic_msgs.msg import DiagnosticArray
from tt_motion import srv

from tt_robot import Constraints
from tt_ros.messages.conversions import request_message
from tt_ros.messages.trajectories import read_trajectory
from tt_ros.runtime.processes import call, node_process, wait_for_service

from support.arms import AT_CAN, OVER_BIN, READY, TCP, move
from support.dds import until
from support.paths import CELL

TO_THE_CAN = Constraints.at_pose(TCP, AT_CAN)


def test_it_learns_a_request_and_still_knows_it_after_a_kill(node, panda, oracle, tmp_path):
    client, figures = node.create_client(srv.PlanMotion, "tt_planner/plan"), {}

    def note(report):
        figures.update({one.key: one.value for one in report.status[0].values})

    def plan(start, goal):
        asked = srv.PlanMotion.Request(request=request_message(move(panda, start, goal)))
        oracle.assert_safe(read_trajectory(call(node, client, asked, 120).solutions[0].trajectory))

    def wait_for(motions, answers):
        until(node, lambda: figures.get("motions planned") == str(motions))
        assert figures["answered by a model"] == str(answers)

    node.create_subscription(DiagnosticArray, "/diagnostics", note, 10)
    parameters = "-p", f"scene:={CELL}", "-p", "learn:=true", "-p", f"learn_folder:={tmp_path}"
    with node_process("ttgo_planner.node", *parameters) as process:
        wait_for_service(client, process, 600)
        plan(READY, TO_THE_CAN)
        until(node, lambda: figures.get("models fitted") == "1", 600)
        plan(READY + 0.05, TO_THE_CAN)
        wait_for(2, 1)
        plan(READY, OVER_BIN)
        (learning,) = until(node, psutil.Process(process.pid).children)
        until(node, lambda: os.sched_getscheduler(learning.pid) == os.SCHED_IDLE)
        process.kill()
        until(node, lambda: not learning.is_running() or learning.status() == "zombie")
    node.destroy_client(client)
    client = node.create_client(srv.PlanMotion, "tt_planner/plan")
    with node_process("ttgo_planner.node", *parameters) as process:
        until(node, lambda: figures["motions planned"] == "0", 600)
        wait_for_service(client, process, 600)
        plan(READY - 0.05, TO_THE_CAN)
        wait_for(1, 1)
