"""Shorthands for configurations and requests."""

import functools

import numpy as np

from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Constraints,
    Request,
    Scene,
    load_robot,
    make_pose,
)

from support.paths import URDFS

READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
OVER_BIN = np.array([1.57, 0.2, 0, -2.0, 0, 2.2, 0.785])
IN_SHELF = np.array([0.0654, 0.3697, -0.4224, -1.9599, 2.6913, 2.3093, -1.8844])
TCP = "panda_hand_tcp"
AT_CAN = make_pose((0.71, -0.2, 0.33), (0.5**0.5, 0, 0.5**0.5, 0))


@functools.cache
def arm(name):
    return load_robot(name if name in ("panda", "fr3", "fr3_wide") else URDFS[name])


def random_configurations(robot, count, seed=0):
    lower, upper = np.nan_to_num(robot.limits.reachable, posinf=7, neginf=-7)
    return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))


def named(robot, q):
    return dict(zip(robot.joint_names, map(float, q), strict=True))


def move(robot, start, goal, **more):
    """A request to a goal that is constraints or a configuration."""
    if not isinstance(goal, Constraints):
        goal = Constraints.at_joints(named(robot, goal))
    return Request([goal], named(robot, start), **{"time_limit_s": 60, **more})


def holding(mass_kg, link=TCP):
    """A scene in which the hand holds a small box."""
    hand = frozenset(
        link.replace("hand_tcp", part) for part in ("hand", "leftfinger", "rightfinger")
    )
    box = Box((0.06, 0.03, 0.05), pose=make_pose((0.01, 0, 0.005)))
    return Scene(attachments={"load": Attachment(link, [box], hand, mass_kg)})


def free_configurations(robot, scene, count, seed=0):
    q = random_configurations(robot, 4 * count + 20, seed)
    return q[~CollisionChecker(robot, scene).in_collision(q)][:count]
