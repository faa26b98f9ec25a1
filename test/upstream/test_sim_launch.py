"""sim.launch.py under launch_testing: a prefixed FR3 in a namespace plans and moves."""

import unittest

import numpy as np
import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed, and no wheel has it")

import launch_testing
import rclpy
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from tt_motion import msg

from tt_robot import Constraints, make_pose
from tt_robot.io.description.renaming import with_prefix
from tt_ros import launching
from tt_ros.runtime.processes import keep_dds_local
from tt_ros.runtime.topics import LATCHED

from support.arms import arm
from support.cell import Cell
from support.dds import until


@pytest.mark.launch_test
def generate_test_description():
    keep_dds_local()
    simulation = launching.include(
        launching.shared("launch/sim.launch.py"),
        namespace="left",
        prefix="left_fr3_",
    )
    return LaunchDescription([simulation, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_the_arm_reaches_a_pose_past_what_the_camera_sees(self, proc_output):
        for words in "ready to plan", "ready to control":
            proc_output.assertWaitFor(words, timeout=600)
        robot, fields = with_prefix(arm("fr3"), "left_fr3_"), []
        target = make_pose((0.42, 0.42, 0.16), (1, 0, 0, 0))
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        with Cell(rclpy.create_node("tester"), robot, "left") as cell:
            cell.listen(msg.TtSdf, "tt_perception/field", fields, LATCHED)
            until(
                cell.node, lambda: len(fields) > 2 and cell.states and cell.client.server_is_ready()
            )
            result = cell.result(cell.send(Constraints.at_pose("left_fr3_hand_tcp", target)))
            assert result.ok, result.message

            def is_there():
                pose = robot.kinematics().pose(cell.q, "left_fr3_hand_tcp")
                return np.allclose(pose, target, atol=1e-3)

            until(cell.node, is_there, 10)  # this process may be behind with the states
            cell.assert_no_reflex()


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
