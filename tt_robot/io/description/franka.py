"""What a Franka arm enforces beyond its description. It is recognised by its kinematics.

The figures are those of libfranka, franka_description and the data sheets.
"""

import logging
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tt_robot.io.description.limits_file import read_joint_limits
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.yaml_files import read_yaml
from tt_robot.model.capsules import Capsule, CapsuleSets
from tt_robot.model.joint import Joint
from tt_robot.model.robot import Robot
from tt_robot.resources import bundled

_TORQUE_RATE_NM_S, _TOOL_SPEED_M_S = 1000.0, 2.0
_JOINT_ORIGINS_M = (  # of joints 2 to 7
    (0, 0, 0), (0, -0.316, 0), (0.0825, 0, 0), (-0.0825, 0.384, 0), (0, 0, 0), (0.088, 0, 0),
)  # fmt: skip
_CALIBRATION_M = 0.005
_SHOULDER_HEIGHT_M = 0.333
_LEAST_FR3_JOINT6_RAD = 0.4  # a Panda's reaches below zero
_X, _Y, _Z, _DIAGONAL = (1, 0, 0), (0, 1, 0), (0, 0, 1), (math.sqrt(0.5), math.sqrt(0.5), 0)
_log = logging.getLogger(__name__)


def with_franka_limits(robot: Robot, guessed_accelerations: Collection[str] = ()) -> Robot:
    """The robot with the torque rate, tool speed and capsules of each Franka that it plans."""
    for joints in _franka_arms(robot):
        planned = [joint.name in robot.joint_names for joint in joints]
        if all(planned):
            robot = _with_arm(robot, joints)
            if joints[5].hard_range[0] > _LEAST_FR3_JOINT6_RAD:
                robot = _with_fr3_ranges(robot, joints, guessed_accelerations)
        elif any(planned):
            _log.warning(
                "%s: only a part of the Franka at %s is planned, so its torque rate, tool speed"
                " and self-collision capsules are not kept",
                *(robot.name, joints[0].parent),
            )
    return robot


def _franka_arms(robot: Robot) -> Iterator[Sequence[Joint]]:
    """Each run of seven joints that has a Franka's geometry."""
    moving = [joint for joint in robot.joints.values() if joint.is_independent]
    before: dict[str, Joint | None] = {robot.base_link: None}  # the last joint that moves a link
    for joint in robot.joints.values():
        before[joint.child] = joint if joint.is_independent else before[joint.parent]
    for last in moving:
        joints = [last]
        while len(joints) < 7 and (earlier := before[joints[0].parent]):
            joints.insert(0, earlier)
        origins = [joint.T_parent_joint[:3, 3] for joint in joints[1:]]
        if len(joints) == 7 and np.allclose(origins, _JOINT_ORIGINS_M, rtol=0, atol=_CALIBRATION_M):
            yield joints


def _with_arm(robot: Robot, joints: Sequence[Joint]) -> Robot:
    prefix, tip = joints[-1].child.removesuffix("link7"), robot.tip_of(joints[-1].child)
    tool = f"{prefix}hand_tcp" if f"{prefix}hand_tcp" in robot.link_names else tip
    tools = [
        tool if end == tip else other
        for end, other in zip(robot.tip_links, robot.tool_links, strict=True)
    ]
    is_arm = np.isin(robot.joint_names, [joint.name for joint in joints])
    rates = np.where(is_arm, _TORQUE_RATE_NM_S, np.inf)
    own = _capsules(joints, f"{prefix}hand" if f"{prefix}hand" in robot.link_names else "")

    def numbered(capsules: Sequence[Capsule]) -> tuple[Capsule, ...]:
        return tuple(replace(capsule, arm=robot.capsules.arms) for capsule in capsules)

    return replace(
        robot,
        tool_link=tools[0],
        further_tools=tuple(tools[1:]),
        capsules=CapsuleSets(
            robot.capsules.proximal + numbered(own.proximal),
            robot.capsules.distal + numbered(own.distal),
        ),
        dynamic_limits=replace(
            robot.dynamic_limits,
            torque_rate=np.minimum(robot.dynamic_limits.torque_rate, rates),
            link_speeds_m_s={**robot.dynamic_limits.link_speeds_m_s, tool: _TOOL_SPEED_M_S},
        ),
    )


def _capsules(joints: Sequence[Joint], hand: str) -> CapsuleSets:
    """A Franka's self-collision capsules. The radii include its own safety distance of 3 cm."""
    link = [joints[0].parent, *(joint.child for joint in joints)]
    T_link0_joint = joints[0].T_parent_joint
    base_centre = (T_link0_joint @ (-0.075, 0, 0.06 - _SHOULDER_HEIGHT_M, 1))[:3]
    proximal = (
        Capsule(link[0], tuple(base_centre), tuple(T_link0_joint[:3, 0]), 0.09, 0.03),
        Capsule(link[1], (0, 0, -0.1915), _Z, 0.09, 0.283),
        Capsule(link[2], (0, 0, 0), _Z, 0.09, 0.12),
    )
    wrist = (
        Capsule(link[5], (0, 0, -0.26), _Z, 0.09, 0.1),
        Capsule(link[5], (0, 0.08, -0.13), _Z, 0.055, 0.14),
        Capsule(link[6], (0, 0, -0.03), _Z, 0.08, 0.08),
        Capsule(link[7], (0, 0, 0.01), _Z, 0.07, 0.14),
        Capsule(link[7], (0.06 * _DIAGONAL[0], 0.06 * _DIAGONAL[1], 0.082), _DIAGONAL, 0.06, 0.01),
    )
    on_hand = Capsule(hand, (0, 0, 0.04), _Y, 0.07, 0.1), Capsule(hand, (0, 0, 0.1), _Y, 0.05, 0.1)
    return CapsuleSets(proximal, wrist + on_hand if hand else wrist)


def _with_fr3_ranges(robot: Robot, joints: Sequence[Joint], guessed: Collection[str]) -> Robot:
    """Add the first FR3's speed cap where none is given, and accept starts in the widest ranges.

    A guessed acceleration limit is lowered to the FR3's.
    """
    usual, widest = (Urdf(bundled(f"urdf/{name}.urdf.xacro")) for name in ("fr3", "fr3_wide"))
    names = [f"fr3_joint{number}" for number in range(1, 8)]
    known = read_joint_limits(
        [usual.joints[name] for name in names],
        usual.joints,
        read_yaml(bundled("config/fr3.joint_limits.yaml")),
    )
    acceleration = robot.limits.acceleration.copy()
    braking, start_range = robot.limits.braking.copy(), robot.start_range.copy()
    for k, (joint, name) in enumerate(zip(joints, names, strict=True)):
        j = robot.index_of(joint.name)
        if np.isinf(braking[j, 0]):
            braking[j] = known.braking[k]
        if joint.name in guessed:
            acceleration[j] = min(acceleration[j], known.acceleration[k])
        is_described = start_range[:, j] == joint.hard_range  # and not narrowed by a limits file
        start_range[is_described, j] = np.array(widest.joints[name].hard_range)[is_described]
    limits = replace(robot.limits, braking=braking, acceleration=acceleration)
    return replace(robot, limits=limits, start_range=start_range)
