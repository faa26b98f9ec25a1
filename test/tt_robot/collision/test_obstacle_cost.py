import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Box, CollisionChecker, Scene, Sphere, make_pose
from tt_robot.geometry.transforms import inverse, pose_from_rpy, transform_points

from support.arms import random_configurations

BOX = Box((0.3, 0.5, 0.1), pose=pose_from_rpy((0.45, 0, 0.5), (0.3, 0.2, 0.1)))
BALL = Sphere(0.15, pose=make_pose((0, 0.4, 0.6)))
SCENE, MARGIN_M = Scene({"box": [BOX], "ball": [BALL]}), 0.02


def plain_cost(robot, q):
    total = 0.0
    for link, tree in robot.spheres.items():
        centres = transform_points(robot.kinematics().pose(q, link), tree.clusters[:, :3])
        beyond = np.abs(transform_points(inverse(BOX.pose), centres)) - BOX.half_size
        to_box = np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(1).clip(max=0)
        to_ball = np.linalg.norm(centres - BALL.pose[:3, 3], axis=1) - 0.15
        d = np.minimum(to_box, to_ball) - tree.clusters[:, 3]
        near = (d - MARGIN_M).clip(max=0) ** 2 / (2 * MARGIN_M)
        total += np.where(d < 0, MARGIN_M / 2 - d, near).sum()
    return total


def test_the_cost_is_chomps_sum_and_positive_wherever_the_arm_touches(panda):
    checker, q = CollisionChecker(panda, SCENE), random_configurations(panda, 300)
    costs = checker.obstacle_cost(q, MARGIN_M)
    assert costs == pytest.approx([plain_cost(panda, one) for one in q], abs=1e-4)
    touches = checker.in_collision(q) & ~CollisionChecker(panda).in_collision(q)
    assert touches.sum() > 20
    assert costs[touches].min() > MARGIN_M / 2
    assert (costs == 0).sum() > 20


def test_a_margin_of_zero_is_refused(panda):
    with pytest.raises(InputError, match="margin_m must be above 0"):
        CollisionChecker(panda, SCENE).obstacle_cost(panda.rest, 0)
