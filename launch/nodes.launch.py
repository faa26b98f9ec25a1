"""The planner, the controller and, given a camera, perception. Something else runs the arm."""

from typing import Any

from launch import Action, LaunchDescription
from launch.actions import LogInfo
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tt_ros.bring_up import arguments, descriptions, files, params_file, semantics

ARGUMENTS: arguments.Arguments = {
    **arguments.ROBOT_ARGUMENTS,
    **arguments.NODE_ARGUMENTS,
    "joint_states": ("joint_states", "The arm's own topic, with true stamps; not a merged one"),
    "gripper_joint_states": ("gripper/joint_states", "The fingers' topic, if they have their own"),
    "trajectory_topic": (
        "tt_arm_controller/joint_trajectory",
        "The topic on which the arm takes commands",
    ),
    "error_recovery_action": ("", "The driver's action, if not action_server/error_recovery"),
}


def nodes(values: dict[str, str]) -> list[Action]:
    """Each node gets the shipped parameters, then the user's, then those of the arguments."""
    remappings = [
        ("joint_states", values["joint_states"]),
        ("gripper/joint_states", values["gripper_joint_states"]),
        ("tt_arm_controller/joint_trajectory", values["trajectory_topic"]),
    ]
    stored = files.parameter_files(values["params_file"])
    started: list[Action] = []
    for executable, own in parameters_by_executable(values).items():
        passed = {name: value for name, value in own.items() if value}
        started += override_warnings(executable, values, passed)
        started.append(
            Node(
                package="tt_motion",
                executable=executable,
                namespace=values["namespace"],
                parameters=[*stored, passed],
                remappings=remappings,
                output="screen",
            )
        )
    if arguments.is_true(values["rviz"]):
        layout = ["-d", str(files.shared("config/tt_motion.rviz"))]
        base = descriptions.base_link(values["robot"], values["prefix"])
        started.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=values["namespace"],
                arguments=[*layout, "-f", base],
                parameters=[{"use_sim_time": arguments.is_true(values["use_sim_time"])}],
            )
        )
    return started


def override_warnings(
    executable: str, values: dict[str, str], passed: dict[str, Any]
) -> list[Action]:
    """Even an argument's default wins over `params_file`, so the user is told."""
    node = f"tt_{executable.removesuffix('_node')}"
    plain = {name: getattr(value, "value", value) for name, value in passed.items()}
    lines = params_file.override_warnings(node, values["namespace"], values["params_file"], plain)
    return [LogInfo(msg=line) for line in lines]


def parameters_by_executable(values: dict[str, str]) -> dict[str, dict[str, Any]]:
    """With a camera, nothing plans or moves before its first field."""
    common: dict[str, Any] = {name: values[name] for name in ("robot", "prefix")}
    common["srdf"] = semantics.file_for_nodes(values)
    common |= descriptions.substitution_parameters(values)
    common["use_sim_time"] = arguments.is_true(values["use_sim_time"])
    if values["urdf"]:
        description = descriptions.own_description(values["urdf"], values)
        common["robot_description"] = ParameterValue(description, value_type=str)
    world = common | {"scene": values["scene"], "require_field": bool(values["camera_topic"])}
    if values["padding"]:  # wrapped, so that a zero is passed on too
        world["padding"] = ParameterValue(arguments.numbers(values["padding"], 1)[0])
    chosen = {
        "planner_node": world | {"learn": arguments.is_true(values["learn"])},
        "controller_node": world | {"error_recovery_action": values["error_recovery_action"]},
    }
    if values["camera_topic"]:
        camera = chosen["perception_node"] = common | {"scene": values["scene"]}
        camera["cloud_topics"] = [values["camera_topic"]]
        if values["camera_link"]:
            camera["camera_links"] = [values["camera_link"]]
            camera["camera_poses"] = arguments.numbers(values["camera_pose"], 7)
    return chosen


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return arguments.describe(ARGUMENTS, nodes)
