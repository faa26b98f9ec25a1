"""The planner, the controller and, given a camera, perception. Something else runs the arm."""

from typing import Any

from launch import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tt_ros import launching

ARGUMENTS: launching.Arguments = {
    **launching.ROBOT_ARGUMENTS,
    **launching.NODE_ARGUMENTS,
    "joint_states": ("joint_states", "The arm's own topic, with true stamps; not a merged one"),
    "gripper_joint_states": ("gripper/joint_states", "The fingers' topic, if they have their own"),
    "trajectory_topic": ("tt_arm_controller/joint_trajectory", "Of the trajectory controller"),
}


def nodes(values: dict[str, str]) -> list[Node]:
    """With a camera, nothing plans or moves before its first field."""
    robot: dict[str, Any] = {"robot": values["robot"], "prefix": values["prefix"]}
    if values["urdf"]:
        description = launching.own_description(values["urdf"])
        robot["robot_description"] = ParameterValue(description, value_type=str)
    if values["srdf"]:
        robot["srdf"] = values["srdf"]
    world = {"scene": values["scene"], "require_field": bool(values["camera_topic"])}
    chosen: dict[str, dict[str, Any]] = {"planner_node": world, "controller_node": world}
    if values["camera_topic"]:
        camera = chosen["perception_node"] = {"cloud_topics": [values["camera_topic"]]}
        if values["camera_link"]:
            camera["camera_links"] = [values["camera_link"]]
            camera["camera_poses"] = launching.numbers(values["camera_pose"], 7)
    remappings = [
        ("joint_states", values["joint_states"]),
        ("gripper/joint_states", values["gripper_joint_states"]),
        ("tt_arm_controller/joint_trajectory", values["trajectory_topic"]),
    ]
    files = launching.parameter_files(values["params_file"])
    started = [
        Node(
            package="tt_motion",
            executable=executable,
            namespace=values["namespace"],
            parameters=[*files, {k: v for k, v in (robot | own).items() if v}],
            remappings=remappings,
            output="screen",
        )
        for executable, own in chosen.items()
    ]
    if launching.is_true(values["rviz"]):
        layout = ["-d", str(launching.shared("config/tt_motion.rviz"))]
        base = launching.base_link(values["robot"], values["prefix"])
        started.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=values["namespace"],
                arguments=[*layout, "-f", base],
            )
        )
    return started


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return launching.describe(ARGUMENTS, nodes)
