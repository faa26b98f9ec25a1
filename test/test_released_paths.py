"""Paths outside docs/api.md that the first release's examples and entry points use."""

import importlib

import pytest

WITHOUT_ROS = {
    "tt_cli.stage": "ARM_COLOUR Stage",
    "tt_robot.drawing": "solution_colour",
    "tt_robot.kernels.geometry": "Floats",
    "tt_robot.resources": "bundled",
}
WITH_ROS = {
    "tt_ros.conversions": "pose_message",
    "tt_ros.lifetime": "LATCHED",
    "tt_ros.processes": "call keep_dds_local node_process ros_arguments",
    "tt_ros.sim_arm": "main",
    "tt_ros.sim_camera": "main",
    "ttgo_planner.node": "main",
    "ttmpc_controller.node": "main",
    "ttsdf_perception.node": "main",
}


@pytest.mark.parametrize(("module", "names"), (WITHOUT_ROS | WITH_ROS).items())
def test_it_still_imports(module, names):
    if module in WITH_ROS:
        pytest.importorskip("tt_motion.srv", reason="the interfaces are not built")
    assert set(names.split()) <= set(vars(importlib.import_module(module)))
