"""What the launch files share. It imports no torch, so that they start at once."""

import atexit
import json
import os
import string
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xacro
import yaml
from ament_index_python import get_package_share_path, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description import LaunchDescription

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
    "srdf": ("", "Its SRDF"),
    "params_file": ("", "Your own parameters, over those of config/tt_motion.yaml"),
    "rviz": ("false", "Whether to start RViz"),
}


def shared(relative: str) -> Path:
    """An installed file of this package."""
    return get_package_share_path("tt_motion") / relative


def describe(arguments: Arguments, build: Any) -> LaunchDescription:
    """Return a launch description. `build` turns the arguments' values, by name, into actions."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    act = OpaqueFunction(
        function=lambda context: build(
            {name: context.launch_configurations[name] for name in arguments}
        )
    )
    return LaunchDescription([*declared, act])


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


def model_of(robot: str) -> str:
    """What `tt_robot.resources.model_name` gives, without that package's slow imports."""
    return robot.partition("_")[0]


def base_link(robot: str, prefix: str) -> str:
    """Return the base link of a built-in robot."""
    return "base" if model_of(robot) == "fr3" else f"{prefix or robot + '_'}link0"


def parameter_files(own: str) -> list[str]:
    """Return the shipped parameter file, and then the user's, if there is one."""
    # Through a copy: launch passes over a missing file, and reads a present one as UTF-8.
    return [str(shared("config/tt_motion.yaml")), *([temporary_file(_text_of(own))] if own else [])]


def _text_of(path: str) -> str:
    """A user's file, in any Unicode encoding."""
    content = Path(path).read_bytes()
    return content.decode(json.detect_encoding(content))


def own_description(path: str) -> str:
    """A user's URDF or xacro, as a `robot_description`."""
    from tt_robot.io.description.urdf import Urdf  # slow to import, and most launches need none

    return Urdf(Path(path)).portable_text()


def expanded(relative: str, robot: str, prefix: str) -> str:
    """A built-in robot's URDF or SRDF, with its names under `prefix`."""
    text = xacro.process_file(str(shared(relative))).toxml()
    return text.replace(f'"{model_of(robot)}_', f'"{prefix}') if prefix else text


def filled(relative: str, **values: str) -> str:
    """A configuration file's text, with its `$names` filled in."""
    return string.Template(shared(relative).read_text(encoding="utf-8")).substitute(values)


def temporary_file(text: str) -> str:
    """The path of a YAML file that lasts as long as this launch."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        file.write(text)
    atexit.register(os.unlink, file.name)
    return file.name


def moveit_parameters(robot: str, prefix: str) -> dict[str, Any]:
    """Return move_group's parameters, with our pipeline, and OMPL's where it is installed."""
    robot = model_of(robot)
    names = prefix or f"{robot}_"
    # Through JSON, which makes copies of YAML's aliases: ROS cannot read those.
    parameters = json.loads(json.dumps(yaml.safe_load(filled("config/moveit.yaml", prefix=names))))
    pipelines = ["ompl"] if "moveit_planners_ompl" in get_packages_with_prefixes() else []
    limits = yaml.safe_load(shared(f"config/{robot}.joint_limits.yaml").read_text())["joint_limits"]
    accelerations = {
        joint.replace(f"{robot}_", names): {
            "has_acceleration_limits": True,
            "max_acceleration": float(entry["max_acceleration"]),
        }
        for joint, entry in limits.items()
    }
    return parameters | {
        "planning_pipelines": ["tt_motion", *pipelines],
        "robot_description_planning": {"joint_limits": accelerations},
        "robot_description_semantic": expanded(f"config/{robot}.srdf.xacro", robot, prefix),
    }
