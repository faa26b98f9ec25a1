"""Variants of a robot: with another name prefix, or from a `robot_description`."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tt_core import InputError
from tt_robot.io.description.loading import assemble_robot, warn_of_missing_limits
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.model.capsules import Capsule, CapsuleSets
from tt_robot.model.robot import Robot


def with_prefix(robot: Robot, prefix: str) -> Robot:
    """The robot with `prefix` in place of the leading `<robot name>_` of each name."""
    old = f"{robot.name}_"
    if not all(name.startswith(old) for name in robot.joint_names):
        raise InputError(f"a prefix replaces {old!r}, with which not all planned joints begin")

    def new(name: str) -> str:
        return prefix + name.removeprefix(old) if name.startswith(old) else name

    joints = (
        replace(j, name=new(j.name), parent=new(j.parent), child=new(j.child), driver=new(j.driver))
        for j in robot.joints.values()
    )

    def renamed(capsules: tuple[Capsule, ...]) -> tuple[Capsule, ...]:
        return tuple(replace(capsule, link=new(capsule.link)) for capsule in capsules)

    speeds = {new(link): speed for link, speed in robot.dynamic_limits.link_speeds_m_s.items()}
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
        inertias={new(link): inertia for link, inertia in robot.inertias.items()},
        dynamic_limits=replace(robot.dynamic_limits, link_speeds_m_s=speeds),
        tool_link=new(robot.tool_link),
        further_tips=tuple(map(new, robot.further_tips)),
        further_tools=tuple(map(new, robot.further_tools)),
        capsules=CapsuleSets(renamed(robot.capsules.proximal), renamed(robot.capsules.distal)),
    )


def from_description(
    urdf: str, semantics: str, like: Robot, group: str = "", **files: Any
) -> Robot:
    """The robot of a `robot_description`, and of its SRDF's text unless that is empty.

    A URDF has no limits on acceleration or jerk. So if its planned joints are those of `like`, and
    `files` has no `joint_limits`, it gets the limits of `like` wherever they are stricter. A joint
    whose description has a speed cap keeps that, and its own range.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "robot_description.urdf")
        path.write_text(urdf, encoding="utf-8")
        if semantics:
            path.with_suffix(".srdf").write_text(semantics, encoding="utf-8")
        try:
            # The URDF's own xacro arguments were used up when its text was made.
            found = RobotFiles.find(path, **files)
            robot, guessed = assemble_robot(found, group, warns_of_arguments=False)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}/", "")) from None
    if not files.get("joint_limits") and robot.joint_names == like.joint_names:
        robot, guessed = _with_limits_of(like, robot), {}
    warn_of_missing_limits(path.name, robot, guessed)
    return robot


def _with_limits_of(like: Robot, robot: Robot) -> Robot:
    own, known = robot.limits, like.limits
    has_cap = np.array([bool(robot.joints[name].speed_cap) for name in robot.joint_names])
    limits = replace(
        known,
        lower=np.where(has_cap, own.lower, np.maximum(own.lower, known.lower)),
        upper=np.where(has_cap, own.upper, np.minimum(own.upper, known.upper)),
        velocity=np.minimum(own.velocity, known.velocity),
        braking=np.where(has_cap[:, None], own.braking, known.braking),
    )
    return replace(robot, limits=limits)
