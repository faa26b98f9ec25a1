"""Assemble a `Robot` from its files."""

import itertools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.io.description.franka import with_franka_limits
from tt_robot.io.description.groups import Group
from tt_robot.io.description.limits_file import (
    guessed_limits,
    read_dynamic_limits,
    read_joint_limits,
)
from tt_robot.io.description.link_spheres import fit_links, spheres_from_file
from tt_robot.io.description.near_links import with_near_links_refitted
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.io.description.srdf import Srdf
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.fields import listing
from tt_robot.model.joint import Joint
from tt_robot.model.limits import MAX_OVERSHOOT_RAD
from tt_robot.model.robot import Robot
from tt_robot.motion.dynamics import Dynamics

_SAMPLES = 50
_ROUNDING = 1.02  # by which two files' figures for one limit may differ
_LARGEST_EXTENT_M = 32  # float32 rounds by a micrometre there, at each joint of the chain
_log = logging.getLogger(__name__)


def load_robot(
    name_or_urdf: str | Path,
    *,
    srdf: str | Path | None = None,
    joint_limits: str | Path | None = None,
    spheres: str | Path | None = None,
    group: str | None = None,
    xacro_args: Mapping[str, str] | None = None,
    packages: Mapping[str, str | Path] | None = None,
) -> Robot:
    """Load `panda`, `fr3`, `fr3_wide`, a URDF or xacro file, or a MoveIt config's folder.

    Files that are not given are looked for beside it, as NAME.srdf, NAME.joint_limits.yaml or
    joint_limits.yaml, and NAME.spheres.json. Without a sphere file, spheres are fitted to the
    collision geometry, once. `group` is an SRDF group or a tip link, or several with commas; the
    default is the longest chain. `xacro_args` go to the URDF and the SRDF. `packages` gives the
    folders of packages that are neither installed nor in the description's source tree.
    """
    files = RobotFiles.find(name_or_urdf, srdf, joint_limits, spheres, xacro_args, packages)
    robot, guessed = assemble_robot(files, group)
    warn_of_missing_limits(files.urdf, robot, guessed)
    return robot


def assemble_robot(
    files: RobotFiles, group: str | None, *, warns_of_arguments: bool = True
) -> tuple[Robot, dict[str, list[str]]]:
    """The robot, and for each kind of limit the joints for which it had to be guessed."""
    urdf = Urdf(files.urdf, files.substitutions)
    semantics = Srdf.load(files.srdf, urdf) if files.srdf else Srdf()
    if warns_of_arguments:
        warn_of_unused_arguments(urdf)
    arm = semantics.choose_group(urdf, group)
    if not group and not semantics.groups:
        _say_what_is_planned(urdf, arm)
    planned, overrides = [urdf.joints[name] for name in arm.joint_names], files.read_limits(arm)
    limits = read_joint_limits(planned, urdf.joints, overrides)
    _warn_of_raised_speeds(overrides.source, planned, limits.velocity)
    ranges = np.array([limits.lower, limits.upper])
    soft = np.transpose([(joint.lower, joint.upper) for joint in planned])
    hard = np.transpose([joint.hard_range for joint in planned])
    allowed_pairs = semantics.allowed_pairs
    if (ranges[0] < hard[0] - MAX_OVERSHOOT_RAD).any() or (
        ranges[1] > hard[1] + MAX_OVERSHOOT_RAD
    ).any():
        allowed_pairs -= semantics.distant_pairs  # in the widened ranges they may meet
    robot = Robot(
        name=urdf.name,
        base_link=urdf.root_link,
        tip_link=arm.tip_link,
        joint_names=arm.joint_names,
        limits=limits,
        joints=urdf.joints,
        rest_positions={
            name: semantics.rest_positions.get(name, min(max(0.0, joint.lower), joint.upper))
            for name, joint in urdf.joints.items()
            if joint.is_independent
        },
        spheres=spheres_from_file(files.spheres, urdf) if files.spheres else fit_links(urdf),
        allowed_pairs=allowed_pairs,
        group_names=tuple(
            name
            for name, one in semantics.groups.items()
            if {*one.joint_names} == {*arm.joint_names}
        ),
        world_frame=semantics.world_frame,
        inertias=urdf.inertias(),
        dynamic_limits=read_dynamic_limits(planned, overrides),
        start_range=np.where(ranges == soft, hard, ranges),
        tool_link=arm.tip_link,
        further_tips=arm.tip_links[1:],
        further_tools=arm.tip_links[1:],
    )
    _check_geometry(robot, urdf)
    if not files.srdf:
        robot = replace(robot, allowed_pairs=_unavoidable_contacts(robot))
    if not files.spheres:
        robot = with_near_links_refitted(robot, urdf)
    if files.srdf:
        robot = _with_joined_links_allowed(robot, files.srdf)
    robot = _without_placeholder_efforts(robot, urdf)
    guessed = guessed_limits(planned, overrides)
    return with_franka_limits(robot, guessed.get("acceleration", ())), guessed


def warn_of_missing_limits(source: object, robot: Robot, guessed: Mapping[str, list[str]]) -> None:
    """Log which limits are guesses, and which cannot be kept for lack of figures."""
    if guessed:
        joints = listing(dict.fromkeys(name for names in guessed.values() for name in names))
        _log.warning(
            "%s: the %s limits of %s are guessed; give the real ones in a joint_limits.yaml",
            *(source, " and ".join(guessed), joints),
        )
    if not robot.has_inertias:
        _log.warning("%s: has no inertias, so torque is not limited", source)
        return
    kinematics = robot.kinematics()
    weighed = {kinematics.mount(link)[0] for link in robot.inertias} | {0}
    if massless := [link for link in robot.spheres if kinematics.mount(link)[0] not in weighed]:
        _log.warning("%s: %s: no inertia, so torques are understated", source, listing(massless))
    is_unlimited = np.isinf(robot.dynamic_limits.torque)
    if unlimited := list(itertools.compress(robot.joint_names, is_unlimited)):
        _log.warning(
            "%s: %s: no effort limit, so torque is not limited", source, listing(unlimited)
        )


def warn_of_unused_arguments(urdf: Urdf) -> None:
    """Log the xacro arguments that no file has asked for: a misspelt one leaves its default."""
    given, asked = urdf.substitutions.xacro_args, urdf.substitutions.asked
    if unused := [name for name in given if name not in asked]:
        known = f"its arguments are {', '.join(sorted(asked))}" if asked else "it has none"
        _log.warning("%s: has no xacro argument %s; %s", urdf.path, listing(unused), known)


def _warn_of_raised_speeds(source: str, joints: Sequence[Joint], velocity: Floats) -> None:
    pairs = zip(joints, velocity, strict=True)
    if raised := [one.name for one, own in pairs if 0 < _ROUNDING * one.max_velocity < own]:
        _log.warning("%s: lets %s move faster than the URDF does", source, listing(raised))


def _check_geometry(robot: Robot, urdf: Urdf) -> None:
    if not robot.spheres:
        raise InputError(f"{urdf.path}: has no collision geometry, so no motion could be checked")
    if (extent_m := max(robot.kinematics().extents_m)) > _LARGEST_EXTENT_M:
        raise InputError(
            f"{urdf.path}: its joints can be {extent_m:.0f} m from {robot.base_link}, and distances"
            f" are exact enough only within {_LARGEST_EXTENT_M} m; lengths are in metres"
        )
    if unchecked := [link for link in urdf.visible_links if link not in robot.spheres]:
        _log.warning("%s: %s: no collision geometry, so not checked", urdf.path, listing(unchecked))


def _say_what_is_planned(urdf: Urdf, arm: Group) -> None:
    """Without an SRDF the group is a guess, which may take a gripper's jaw for part of the arm."""
    _log.warning(
        "%s: has no SRDF group, so the planned joints are %s, and the tip is %s;"
        " `--group LINK` plans the joints up to another link",
        *(urdf.path.name, ", ".join(arm.joint_names), arm.tip_link),
    )


def _without_placeholder_efforts(robot: Robot, urdf: Urdf) -> Robot:
    """One effort for all joints, too small to lift the bare arm, is no limit of a real robot."""
    torque, efforts = (
        robot.dynamic_limits.torque,
        [urdf.joints[n].max_effort for n in robot.joint_names],
    )
    if len(efforts) < 3 or len({*efforts, *torque}) > 1 or np.isinf(efforts[0]):
        return robot
    if (
        Dynamics(robot, robot.kinematics(), (), (0, 0, 1), ()).can_hold(_samples(robot)).mean()
        > 0.25
    ):
        return robot
    _log.warning(
        "%s: its effort of %g for every joint cannot lift the arm, and is taken for a placeholder;"
        " give the real ones as max_effort in a joint_limits.yaml",
        *(urdf.path, efforts[0]),
    )
    return replace(robot, dynamic_limits=replace(robot.dynamic_limits, torque=torque * np.inf))


def _samples(robot: Robot) -> Floats:
    lower, upper = np.nan_to_num(robot.limits.reachable, posinf=np.pi, neginf=-np.pi)
    return np.random.default_rng(0).uniform(lower, upper, (_SAMPLES, len(lower)))


def _unavoidable_contacts(robot: Robot) -> frozenset[frozenset[str]]:
    """The allowed pairs without an SRDF: adjacent links, and links that touch in every sample."""
    adjacent = _adjacent_links(robot)
    return adjacent | _always_touching(replace(robot, allowed_pairs=adjacent))


def _with_joined_links_allowed(robot: Robot, srdf: Path) -> Robot:
    """An SRDF that lacks a pair which always touches at its joint would bar every motion."""
    mount = robot.kinematics().mount
    missing = _adjacent_links(robot) - robot.allowed_pairs
    if not any(mount(a)[0] != mount(b)[0] for a, b in missing):
        return robot
    if not (joined := missing & _always_touching(robot)):
        return robot
    names = listing(sorted(" and ".join(sorted(pair)) for pair in joined))
    _log.warning("%s: %s always touch at their joint, and are allowed to", srdf, names)
    return replace(robot, allowed_pairs=robot.allowed_pairs | joined)


def _adjacent_links(robot: Robot) -> frozenset[frozenset[str]]:
    nearest_solid: dict[str, str | None] = {robot.base_link: None}
    for joint in robot.joints.values():
        is_solid = joint.parent in robot.spheres
        nearest_solid[joint.child] = joint.parent if is_solid else nearest_solid[joint.parent]
    return frozenset(frozenset((one, up)) for one in robot.spheres if (up := nearest_solid[one]))


def _always_touching(robot: Robot) -> frozenset[frozenset[str]]:
    contacts = map(CollisionChecker(robot).contacts, _samples(robot))
    touching = [frozenset(frozenset((c.body, c.other)) for c in found) for found in contacts]
    return frozenset.intersection(*touching)
