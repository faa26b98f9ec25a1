"""What a Franka arm enforces beyond its description. It is recognised by its kinematics.

The figures are those of libfranka, franka_description and the data sheets.
"""

import math
from collections.abc import Sequence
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


def with_franka_limits(robot: Robot) -> Robot:
    """A Franka with its torque rate, tool speed and capsules; any other robot unchanged."""
    joints = _arm_joints(robot)
    if not joints:
        return robot
    prefix = joints[-1].child.removesuffix("link7")
    tool = f"{prefix}hand_tcp" if f"{prefix}hand_tcp" in robot.link_names else robot.tip_link
    is_arm = np.isin(robot.joint_names, [joint.name for joint in joints])
    rates = np.where(is_arm, _TORQUE_RATE_NM_S, np.inf)
    robot = replace(
        robot,
        tool_link=tool,
        capsules=_capsules(joints, f"{prefix}hand" if f"{prefix}hand" in robot.link_names else ""),
        dynamic_limits=replace(
            robot.dynamic_limits,
            torque_rate=np.minimum(robot.dynamic_limits.torque_rate, rates),
            link_speeds_m_s={tool: _TOOL_SPEED_M_S},
        ),
    )
    is_fr3 = joints[5].hard_range[0] > _LEAST_FR3_JOINT6_RAD
    return _with_fr3_ranges(robot, joints) if is_fr3 else robot


def _arm_joints(robot: Robot) -> Sequence[Joint]:
    """The seven planned joints that have a Franka's geometry, or none."""
    planned = [robot.joints[name] for name in robot.joint_names]
    for first in range(len(planned) - 6):
        joints = planned[first : first + 7]
        origins = [joint.T_parent_joint[:3, 3] for joint in joints[1:]]
        if np.allclose(origins, _JOINT_ORIGINS_M, rtol=0, atol=_CALIBRATION_M):
            return joints
    return ()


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


def _with_fr3_ranges(robot: Robot, joints: Sequence[Joint]) -> Robot:
    """Add the first FR3's speed cap where none is given, and accept starts in the widest ranges."""
    usual, widest = (Urdf(bundled(f"urdf/{name}.urdf.xacro")) for name in ("fr3", "fr3_wide"))
    names = [f"fr3_joint{number}" for number in range(1, 8)]
    caps = read_joint_limits(
        [usual.joints[name] for name in names],
        usual.joints,
        read_yaml(bundled("config/fr3.joint_limits.yaml")),
    ).braking
    braking, start_range = robot.limits.braking.copy(), robot.start_range.copy()
    for joint, name, cap in zip(joints, names, caps, strict=True):
        j = robot.index_of(joint.name)
        if np.isinf(braking[j, 0]):
            braking[j] = cap
        is_described = start_range[:, j] == joint.hard_range  # and not narrowed by a limits file
        start_range[is_described, j] = np.array(widest.joints[name].hard_range)[is_described]
    return replace(robot, limits=replace(robot.limits, braking=braking), start_range=start_range)
