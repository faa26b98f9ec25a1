"""Applying a `moveit_msgs/PlanningScene` as a change to an existing scene."""

from pathlib import Path
from typing import Any

from tt_robot.io.moveit.scene import apply_scene
from tt_robot.io.parsing.yaml_files import read_source
from tt_robot.model.robot import Robot
from tt_robot.problem.scene import Scene


def read_scene_change(source: Path | str | Any, robot: Robot, scene: Scene) -> Scene:
    """The scene after the change, whatever the source's `is_diff` says."""
    return apply_scene(read_source(source, "scene"), robot, scene, is_change=True)
