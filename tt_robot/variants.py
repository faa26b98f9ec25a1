"""A robot as another system knows it: under other names, or by a description that it sends."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_robot.loading import load_robot
from tt_robot.robot import Robot


def with_prefix(robot: Robot, prefix: str) -> Robot:
    """Names that begin with the robot's own and an underscore begin with `prefix` instead."""
    old = f"{robot.name}_"
    if not all(name.startswith(old) for name in robot.joint_names):
        raise InputError(f"a prefix replaces {old!r}, with which not all planned joints begin")

    def new(name: str) -> str:
        return prefix + name.removeprefix(old) if name.startswith(old) else name

    joints = (
        replace(j, name=new(j.name), parent=new(j.parent), child=new(j.child), driver=new(j.driver))
        for j in robot.joints.values()
    )
    return replace(
        robot,
        base_link=new(robot.base_link),
        tip_link=new(robot.tip_link),
        joint_names=tuple(map(new, robot.joint_names)),
        joints={joint.name: joint for joint in joints},
        rest_positions={new(name): value for name, value in robot.rest_positions.items()},
        spheres={new(link): tree for link, tree in robot.spheres.items()},
        allowed_pairs=frozenset(frozenset(map(new, pair)) for pair in robot.allowed_pairs),
        group_names=tuple(map(new, robot.group_names)),
    )


def from_description(urdf: str, semantics: str, like: Robot, **files: str) -> Robot:
    """The robot of a `robot_description`, and of its SRDF's text unless that is empty.

    A URDF has no limits on acceleration or jerk. So if its planned joints are those of `like`, and
    `files` has no `joint_limits`, it gets the limits of `like` wherever they are stricter.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "robot_description.urdf")
        path.write_text(urdf, encoding="utf-8")
        if semantics:
            path.with_suffix(".srdf").write_text(semantics, encoding="utf-8")
        try:
            robot = load_robot(path, **files)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}/", "")) from None
    if files.get("joint_limits") or robot.joint_names != like.joint_names:
        return robot
    own, known = robot.limits, like.limits
    limits = replace(
        known,
        lower=np.maximum(own.lower, known.lower),
        upper=np.minimum(own.upper, known.upper),
        velocity=np.minimum(own.velocity, known.velocity),
    )
    return replace(robot, limits=limits)
