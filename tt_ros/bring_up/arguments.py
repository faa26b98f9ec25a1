"""The launch arguments that several files take, and how their text is read."""

from collections.abc import Callable, Mapping
from pathlib import Path

from launch.action import Action
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription

from tt_ros.bring_up.ordering import checks_first

Arguments = Mapping[str, tuple[str | None, str]]
"""Per name: the default, or None if it must be given, and the description."""

ROBOT_ARGUMENTS: Arguments = {
    "robot": ("fr3", "fr3, fr3_wide (robot system 5.9.0 or later) or panda"),
    "prefix": ("", "The prefix of its joints and links, in place of fr3_ or panda_"),
    "namespace": ("", "The namespace of every node"),
}
NODE_ARGUMENTS: Arguments = {
    "scene": ("", "Your cell, a MoveIt PlanningScene as YAML"),
    "camera_topic": ("", "A PointCloud2 topic; without one, there is no perception"),
    "camera_link": ("", "The link that the camera is fixed to; without one, tf2 gives its pose"),
    "camera_pose": ("0 0 0 0 0 0 1", "The cloud's frame in that link: x y z qx qy qz qw"),
    "urdf": ("", "A URDF or xacro of the arm with your own tool, in place of the built-in one"),
    "srdf": ("", "The SRDF of that URDF"),
    "xacro_args": ("", "Arguments of the URDF and the SRDF, as in 'tool:=welder length:=0.2'"),
    "packages": ("", "Folders of packages that are not installed, as in 'tools=/opt/tools'"),
    "params_file": ("", "Your own parameters, over those of config/tt_motion.yaml"),
    "padding": (
        "",
        "Metres that every link keeps, for tracking error; empty leaves it to the nodes",
    ),
    "learn": ("false", "Whether the planner learns the cell from its requests"),
    "use_sim_time": ("false", "Whether the nodes take their time from /clock"),
    "rviz": ("false", "Whether to start RViz"),
}


def describe(
    arguments: Arguments, build: Callable[[dict[str, str]], list[Action]]
) -> LaunchDescription:
    """Return a launch description. `build` turns the arguments' values, by name, into actions."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]

    def act(context: LaunchContext) -> list[Action]:
        values = {name: context.launch_configurations[name] for name in arguments}
        return checks_first(build(values))

    return LaunchDescription([*declared, OpaqueFunction(function=act)])


def include(path: Path, **arguments: str) -> IncludeLaunchDescription:
    """Return the action that includes another launch file with these arguments."""
    return IncludeLaunchDescription(str(path), launch_arguments=arguments.items())


def is_true(text: str) -> bool:
    """A launch argument as a flag. A misspelt one must not pass as false."""
    if text.lower() not in ("true", "false"):
        raise ValueError(f"{text!r} is neither true nor false")
    return text.lower() == "true"


def numbers(text: str, count: int) -> list[float]:
    """Parse `count` numbers from a launch argument such as `1 0 0.5` or `[1, 0, 0.5]`."""
    values = [float(word) for word in text.strip("[]").replace(",", " ").split()]
    if len(values) != count:
        raise ValueError(f"{text!r} is not {count} numbers")
    return values
