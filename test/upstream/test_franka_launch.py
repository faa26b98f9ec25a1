"""What franka.launch.py would start. Nothing is started, and no robot is named."""

from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros", reason="launch_ros is not installed, and no wheel has it")

from ament_index_python import get_packages_with_prefixes
from launch import LaunchContext
from launch.launch_description_sources import get_launch_description_from_python_launch_file as load

from tt_ros import launching

pytestmark = pytest.mark.skipif(
    "franka_bringup" not in get_packages_with_prefixes(), reason="franka_bringup is not installed"
)


def declared(description):
    return {argument.name: argument for argument in description.get_launch_arguments()}


def started_by(description, **given):
    context = LaunchContext()
    context.launch_configurations.update(given)
    *arguments, build = description.entities
    for argument in arguments:
        argument.execute(context)
    return build.execute(context), context


def test_there_is_no_default_robot():
    with pytest.raises(RuntimeError, match="robot_ip"):
        started_by(load(str(launching.shared("launch/franka.launch.py"))))


@pytest.mark.parametrize(
    ("fake", "arm_prefix", "interface", "joint"),
    [("false", "", "effort", "fr3_joint7"), ("true", "left", "position", "left_fr3_joint7")],
)
def test_each_include_gets_only_arguments_that_it_declares(fake, arm_prefix, interface, joint):
    ours = load(str(launching.shared("launch/franka.launch.py")))
    (driver, _, nodes), context = started_by(
        ours, robot_ip="none", use_fake_hardware=fake, arm_prefix=arm_prefix
    )
    for include in driver, nodes:
        theirs = include.launch_description_source.get_launch_description(context)
        assert dict(include.launch_arguments).keys() <= declared(theirs).keys()
    controllers = yaml.safe_load(
        Path(dict(driver.launch_arguments)["controllers_yaml"]).read_text()
    )
    controller = controllers["/**"]["tt_arm_controller"]["ros__parameters"]
    assert controller["command_interfaces"] == [interface]
    assert controller["joints"][-1] == list(controller["gains"])[-1] == joint
    assert dict(nodes.launch_arguments)["prefix"] + "joint7" == joint
