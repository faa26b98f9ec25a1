"""The order of a launch file's actions.

When an action raises, `ros2 launch` ends and leaves the nodes before it running, a driver too.
"""

from collections.abc import Sequence

from ament_index_python import get_packages_with_prefixes
from launch.action import Action
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node


def checks_first(actions: Sequence[Action]) -> list[Action]:
    """Put first what can fail: a check for the nodes' packages, and then an included file."""

    def require_packages(_: object) -> None:
        needed = {action.node_package for action in actions if isinstance(action, Node)}
        if missing := sorted(needed - get_packages_with_prefixes().keys()):
            raise ValueError(f"these ROS packages are not installed: {', '.join(missing)}")

    ordered = sorted(actions, key=lambda action: not isinstance(action, IncludeLaunchDescription))
    return [OpaqueFunction(function=require_packages), *ordered]
