"""What franka.launch.py would start. Nothing is started, and no robot is named."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed, and no wheel has it")

from ament_index_python import get_packages_with_prefixes
from launch import LaunchContext
from launch.actions import LogInfo
from launch.launch_description_sources import get_launch_description_from_python_launch_file as load

from tt_ros.bring_up import descriptions, files, scheduling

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
        started_by(load(str(files.shared("launch/franka.launch.py"))))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"robot_type": "fp3"}, "robot_type must be one of"),
        ({"robot": "panda"}, "no model of robot_type"),
        ({"controller": "mine"}, "segment or stock"),
        ({"use_sim_time": "true"}, "needs fake hardware"),
        ({"urdf": "missing.urdf"}, "missing.urdf"),
        ({"urdf": str(files.shared("urdf/panda.urdf.xacro"))}, "lacks fr3_joint1"),
    ],
)
def test_a_wrong_argument_is_named(given, words):
    with pytest.raises(ValueError, match=words):
        started_by(load(str(files.shared("launch/franka.launch.py"))), robot_ip="none", **given)


def test_the_nodes_get_only_arguments_that_they_declare_and_a_padding():
    ours = load(str(files.shared("launch/franka.launch.py")))
    names = {"robot_type": "fr3v2", "arm_prefix": "left"}
    (_, nodes, *_), context = started_by(ours, robot_ip="none", **names)
    given = dict(nodes.launch_arguments)
    theirs = nodes.launch_description_source.get_launch_description(context)
    assert given.keys() <= declared(theirs).keys()
    assert (given["robot"], given["prefix"]) == ("fr3_wide", "left_fr3v2_")
    assert float(given["padding"]) > 0
    assert given["error_recovery_action"] == "/left/action_server/error_recovery"


@pytest.mark.parametrize(("argument", "padding_m", "warnings"), [("", 0.05, 0), ("0.03", 0.03, 2)])
def test_the_padding_of_a_params_file_is_kept_or_warned_of(tmp_path, argument, padding_m, warnings):
    (path := tmp_path / "own.yaml").write_text("/**: {ros__parameters: {padding: 0.05}}")
    ours = load(str(files.shared("launch/franka.launch.py")))
    (_, nodes, *_), context = started_by(
        ours, robot_ip="none", params_file=str(path), padding=argument
    )
    given = dict(nodes.launch_arguments)
    assert float(given["padding"]) == padding_m
    actions, _ = started_by(
        nodes.launch_description_source.get_launch_description(context), **given
    )
    assert sum(isinstance(action, LogInfo) for action in actions) == warnings


@pytest.mark.parametrize("count", [1, 2])
def test_a_driver_on_one_core_is_warned_of(count):
    cores = os.sched_getaffinity(0)
    if len(cores) < count or not scheduling.driver_prefix()[0]:
        pytest.skip("this user has too few cores, or no real-time priority")
    os.sched_setaffinity(0, sorted(cores)[:count])
    try:
        actions, _ = started_by(load(str(files.shared("launch/franka.launch.py"))), robot_ip="none")
    finally:
        os.sched_setaffinity(0, cores)
    warnings = [action.msg[0].text for action in actions if isinstance(action, LogInfo)]
    assert any("only one core" in warning for warning in warnings) == (count == 1)


def test_a_description_of_the_user_s_never_brings_an_address_of_its_own(tmp_path):
    theirs = descriptions.franka_description("", robot_type="fr3", robot_ip="elsewhere")
    (path := tmp_path / "own.urdf").write_text(theirs)
    merged = descriptions.franka_description(str(path), robot_type="fr3", robot_ip="none")
    assert "elsewhere" in theirs
    assert "elsewhere" not in merged
    assert merged.count("<ros2_control") == 1


def test_the_launch_files_need_none_of_the_nodes_libraries():
    """`ros2 launch` runs the system's Python."""
    program = f"""
import runpy, sys
sys.modules.update(dict.fromkeys(["numba", "torch", "scipy", "trimesh", "xacrodoc"]))
for name in "franka", "moveit", "nodes", "sim":
    runpy.run_path(f"{files.shared("launch")}/{{name}}.launch.py")["generate_launch_description"]()
from tt_ros.bring_up.descriptions import own_description
print(own_description("{files.shared("urdf/fr3.urdf.xacro")}"))
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert b"fr3_joint7" in printed.stdout
