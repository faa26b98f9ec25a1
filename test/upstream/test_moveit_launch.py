"""What moveit.launch.py would start. Nothing is started."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
import xacro
import yaml

pytest.importorskip("launch_ros", reason="launch_ros is not installed, and no wheel has it")

from ament_index_python import get_package_share_path
from launch import LaunchContext
from launch.launch_description_sources import get_launch_description_from_python_launch_file as load
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.utilities import evaluate_parameters

from tt_robot import load_robot
from tt_robot.io.description.renaming import with_prefix
from tt_ros.bring_up.descriptions import franka_description
from tt_ros.bring_up.files import shared
from tt_ros.bring_up.semantics import file_for_nodes

from support.franka import needs_driver

CONTROLLERS = "moveit_simple_controller_manager"


def started(**given):
    """Per executable, its parameters by their dotted names, and its arguments."""
    context = LaunchContext()
    context.launch_configurations.update(given)
    *arguments, build = load(str(shared("launch/moveit.launch.py"))).entities
    for argument in arguments:
        argument.execute(context)
    nodes = {}
    _check_of_packages, *actions = build.execute(context)
    for node in actions:
        sources = evaluate_parameters(context, node._Node__parameters)
        words = map(normalize_to_list_of_substitutions, node._Node__arguments or [])
        nodes[node.node_executable] = (
            {name: value for source in sources for name, value in source.items()},
            [perform_substitutions(context, word) for word in words],
        )
    return nodes


def semantics(parameters):
    return ElementTree.fromstring(parameters["robot_description_semantic"])


def solved_groups(parameters):
    return {name.split(".")[1] for name in parameters if name.endswith(".kinematics_solver")}


def frankas_srdf(robot_type):
    return (
        get_package_share_path("franka_description")
        / f"robots/{robot_type}/{robot_type}.srdf.xacro"
    )


@pytest.mark.parametrize(
    ("given", "prefix", "root"),
    [
        ({}, "fr3_", "base"),
        ({"robot": "panda"}, "panda_", "panda_link0"),
        ({"robot": "panda", "prefix": "my_"}, "my_", "my_link0"),
        ({"robot": "fr3_wide", "prefix": "fr3_left_"}, "fr3_left_", "base"),
        ({"arm_prefix": "left"}, "left_fr3_", "base"),
        ({"robot_type": "fer"}, "fer_", "base"),
    ],
)
def test_the_names_follow_the_arguments(given, prefix, root):
    nodes = started(**given)
    parameters, _ = nodes["move_group"]
    assert solved_groups(parameters) == {f"{prefix}arm", f"{prefix}manipulator"}
    assert semantics(parameters).find("group/chain").get("tip_link") == f"{prefix}link8"
    assert parameters[f"{CONTROLLERS}.tt_arm_controller.joints"][0] == f"{prefix}joint1"
    assert parameters[f"{CONTROLLERS}.franka_gripper.joints"][0] == f"{prefix}finger_joint1"
    assert nodes["static_transform_publisher"][1][-1] == root
    assert "rviz2" not in nodes


@needs_driver
@pytest.mark.parametrize("hand", ["true", "false"])
@pytest.mark.parametrize("is_frankas", [False, True])
@pytest.mark.parametrize(
    ("robot_type", "arm_prefix"), [("fr3", ""), ("fr3v2", "left"), ("fer", "")]
)
def test_the_srdf_fits_the_drivers_description(robot_type, arm_prefix, is_frankas, hand):
    names = {"robot_type": robot_type, "arm_prefix": arm_prefix}
    urdf = ElementTree.fromstring(franka_description("", hand=hand, robot_ip="127.0.0.1", **names))
    srdf = str(frankas_srdf(robot_type)) if is_frankas else ""
    parameters, _ = started(load_gripper=hand, srdf=srdf, **names)["move_group"]
    root = semantics(parameters)
    used = {
        name
        for element in root.iter()
        for key, name in element.items()
        if "link" in key or (key == "name" and element.tag in ("link", "joint"))
    }
    assert used <= {part.get("name") for part in urdf if part.tag in ("link", "joint")}
    has_hand = hand == "true"
    assert (root.find("end_effector") is not None) == has_hand
    assert (root.find("group_state[@name='close']") is not None) == has_hand
    assert ("franka_gripper" in parameters[f"{CONTROLLERS}.controller_names"]) == has_hand
    chains = {group.get("name") for group in root.findall("group[chain]")}
    assert solved_groups(parameters) == chains


@needs_driver
def test_frankas_srdf_gives_its_tip_to_move_group_and_to_our_robot():
    """That is link8 in franka_description 1.0.1, and hand_tcp in later versions."""
    path = frankas_srdf("fr3")
    [chain] = xacro.process_file(str(path)).getElementsByTagName("chain")
    parameters, _ = started(srdf=str(path))["move_group"]
    robot = load_robot("fr3", srdf=path)
    assert semantics(parameters).find("group/chain").get("tip_link") == robot.tip_link
    assert (robot.tip_link, robot.group_names) == (chain.getAttribute("tip_link"), ("fr3_arm",))


@needs_driver
@pytest.mark.parametrize(("robot_type", "robot"), [("fr3v2", "fr3_wide"), ("fer", "panda")])
def test_frankas_srdf_of_another_type_fits_our_robot(robot_type, robot):
    given = {"srdf": str(frankas_srdf(robot_type)), "prefix": f"left_{robot_type}_"}
    path = file_for_nodes(given | {"robot": robot, "urdf": ""})
    renamed = with_prefix(load_robot(robot, srdf=path), given["prefix"])
    group = semantics(started(**given)["move_group"][0]).find("group")
    assert renamed.group_names == (group.get("name"),) == (f"left_{robot_type}_arm",)
    assert renamed.tip_link == group.find("chain").get("tip_link")


def test_rviz_gets_the_display_and_what_it_loads_the_robot_from():
    nodes = started(rviz="true", arm_prefix="left", namespace="cell", use_sim_time="true")
    parameters, (_, path) = nodes["rviz2"]
    assert nodes["move_group"][0].items() <= parameters.items()
    assert all(own["use_sim_time"] is True for own, _ in nodes.values())
    layout = yaml.safe_load(Path(path).read_text())["Visualization Manager"]
    [display] = [d for d in layout["Displays"] if d["Class"] == "moveit_rviz_plugin/MotionPlanning"]
    assert display["Planning Request"]["Planning Group"] == "left_fr3_arm"
    assert display["Move Group Namespace"] == "/cell"
    assert display["Planning Scene Topic"] == "/cell/monitored_planning_scene"


def test_another_gripper_action():
    parameters, _ = started(gripper_action="tool/close")["move_group"]
    assert list(parameters[f"{CONTROLLERS}.controller_names"]) == ["tt_arm_controller", "tool"]
    assert parameters[f"{CONTROLLERS}.tool.action_ns"] == "close"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"robot": "ur10"}, "robot must be one of"),
        ({"robot_type": "fr4"}, "robot_type must be one of"),
        ({"robot_type": "fer", "robot": "fr3"}, "is no model of"),
        ({"arm_prefix": "left", "prefix": "right_"}, "contradicts"),
        ({"load_gripper": "no"}, "neither true nor false"),
        ({"gripper_action": "grip"}, "must be a name like"),
        ({"srdf": "missing.srdf"}, "missing.srdf could not be read"),
    ],
)
def test_a_wrong_argument_is_refused_by_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        started(**given)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<robot", "could not be read"),
        ('<robot><link name="fr3_link0"/></robot>', "has no group that is an arm"),
        (
            '<robot><group><link name="a_link0"/><link name="b_link0"/></group></robot>',
            "has a_link0, b_link0, but not this arm's fr3_link0",
        ),
    ],
)
def test_a_wrong_srdf_is_refused_by_cause(tmp_path, text, cause):
    (srdf := tmp_path / "own.srdf").write_text(text)
    with pytest.raises(ValueError, match=cause):
        started(srdf=str(srdf))
