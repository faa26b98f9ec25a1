"""A `moveit_msgs/PlanningScene` whose `is_diff` is set."""

from pathlib import Path
from typing import Any

from tt_robot.reading.documents import read_source
from tt_robot.reading.scene import apply_scene
from tt_robot.robot import Robot
from tt_robot.scene import Scene


def read_scene_change(source: Path | str | Any, robot: Robot, scene: Scene) -> Scene:
    """The scene after the change, whatever the source's `is_diff` says."""
    return apply_scene(read_source(source, "scene"), robot, scene, is_change=True)
