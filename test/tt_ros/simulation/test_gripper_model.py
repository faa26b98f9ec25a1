import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Box, Scene, make_pose
from tt_robot.model.fingers import finger_joint
from tt_ros.simulation.gripper_model import GripperModel

from support.arms import OVER_BIN, READY, TCP


def closed_on(robot, size, offset):
    pose = robot.kinematics().pose(READY, TCP) @ make_pose(offset)
    hand = GripperModel(robot, finger_joint(robot), 0.1, Scene({"box": [Box(size, pose=pose)]}))
    hand.command(0.0, READY)
    hand.advance(0.1, READY)
    assert hand.width_m == pytest.approx(0.07)
    while hand.is_moving:
        hand.advance(0.013, READY)
    return hand


def test_the_fingers_stop_on_an_object_centre_it_and_carry_it(panda):
    hand = closed_on(panda, (0.1, 0.03, 0.05), (0.02, 0.01, 0))
    assert (hand.held, hand.width_m) == ("box", pytest.approx(0.03))
    hand.command(0.08, OVER_BIN)
    expected = panda.kinematics().pose(OVER_BIN, TCP) @ make_pose((0.02, 0, 0))
    assert hand.held is None
    assert np.allclose(hand.handled.scene.objects["box"][0].pose, expected)

    hand.advance(0.2, OVER_BIN)
    hand.command(0.0, OVER_BIN)
    hand.advance(1.0, OVER_BIN)
    assert hand.held == "box"
    hand.set_scene(Scene())
    hand.advance(1.0, OVER_BIN)
    assert (hand.held, hand.width_m) == (None, 0.0)


@pytest.mark.parametrize(
    ("size", "offset"),
    [
        ((0.03, 0.03, 0.03), (0.03, 0, 0)),
        ((0.03, 0.03, 0.03), (0, 0, 0.03)),
        ((0.03, 0.03, 0.03), (0, 0.08, 0)),
        ((0.03, 0.2, 0.03), (0, 0, 0)),
    ],
)
def test_they_close_past_what_is_not_between_them(panda, size, offset):
    hand = closed_on(panda, size, offset)
    assert (hand.held, hand.width_m) == (None, 0.0)


@pytest.mark.parametrize("width_m", [-0.01, 0.09, np.nan])
def test_a_width_out_of_range_is_refused(panda, width_m):
    with pytest.raises(InputError, match=r"0 to 0\.04"):
        GripperModel(panda, finger_joint(panda), 0.1, Scene()).command(width_m, READY)


def test_a_planned_joint_is_no_finger(panda):
    with pytest.raises(InputError, match="has panda_finger_joint1, not 'panda_joint7'"):
        finger_joint(panda, "panda_joint7")
