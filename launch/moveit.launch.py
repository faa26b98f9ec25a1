"""move_group with our plugins, beside franka.launch.py or sim.launch.py.

It takes the robot from their `robot_description` topic.
"""

from launch import LaunchDescription
from launch_ros.actions import Node

from tt_ros import launching

ARGUMENTS: launching.Arguments = {
    **launching.ROBOT_ARGUMENTS,
    "params_file": ("", "Your own parameters of move_group, over those of config/moveit.yaml"),
}


def move_group(values: dict[str, str]) -> list[Node]:
    """The SRDF fixes the robot to a world frame, which tf must know too."""
    robot, prefix, namespace = values["robot"], values["prefix"], values["namespace"]
    base = launching.base_link(robot, prefix)
    return [
        Node(
            package="moveit_ros_move_group",
            executable="move_group",
            namespace=namespace,
            parameters=[
                launching.moveit_parameters(robot, prefix),
                *filter(None, [values["params_file"]]),
            ],
            output="screen",
        ),
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            namespace=namespace,
            arguments=["--frame-id", "world", "--child-frame-id", base],
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return launching.describe(ARGUMENTS, move_group)
