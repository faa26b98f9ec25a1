"""Each of two Frankas watches its own capsules, and no other."""

import numpy as np
import pytest

from tt_robot import CollisionChecker, Constraints, Request
from tt_robot.collision.capsule_guard import depths_in_capsules_m, guarded_between
from ttgo_planner import Planner

from support.arms import READY, arm, random_configurations
from support.two_arms import LEFT, RIGHT, two_arms


@pytest.fixture(scope="module")
def folded():
    """A free configuration of one FR3 that lies about 1 cm inside its capsules."""
    q = random_configurations(arm("fr3"), 4000)
    both = CollisionChecker(two_arms())
    q = q[~both.in_collision(np.hstack([q, np.tile(READY, (len(q), 1))]))]
    q = q[~both.in_collision(np.hstack([q, q]))]
    return q[np.abs(depths_in_capsules_m(arm("fr3"), q) - 0.01).argmin()]


def test_the_depth_is_the_greater_of_the_two_arms_alone():
    q = random_configurations(two_arms(), 3000)
    left, right = (depths_in_capsules_m(arm("fr3"), q[:, own]) for own in (LEFT, RIGHT))
    assert (left > right).any()
    assert (right > left).any()
    assert depths_in_capsules_m(two_arms(), q) == pytest.approx(np.maximum(left, right), abs=1e-5)


def test_an_allowance_is_one_arms_wherever_the_other_goes(folded):
    start = np.r_[folded, READY]
    guarded = guarded_between(CollisionChecker(two_arms()), [start])
    assert not guarded.in_collision(start - 2.5 * np.eye(14)[13])
    near_folded = guarded_between(CollisionChecker(two_arms()), [np.r_[folded, folded]])
    assert not near_folded.in_collision(np.r_[folded, folded])
    assert [c.body for c in guarded.contacts(np.r_[folded, folded]) if "left" in c.body] == []
    assert guarded.in_collision(np.r_[folded, folded])


def test_one_arm_moves_far_while_the_other_rests_inside_its_capsules(folded):
    robot = two_arms()
    goal = Constraints.at_joints({"right_fr3_joint7": -2.0})
    result = Planner(robot).plan(Request([goal], robot.named(np.r_[folded, READY])))
    assert "the start is" in result.warnings[0]
    assert np.ptp(result.solutions[0].trajectory.positions[:, LEFT], axis=0).max() < 0.05
