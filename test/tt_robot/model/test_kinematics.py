import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tt_core import InputError
from tt_robot import Scene

from support.arms import arm, random_configurations
from support.oracle import Oracle


@pytest.fixture(params=["panda", "fr3", "gantry", "ur10"])
def robot(request):
    return arm(request.param)


def test_every_link_agrees_with_pinocchio(robot):
    held = {name: 0.013 for name in robot.joints if "finger_joint1" in name}
    oracle, kinematics = Oracle(robot, Scene(joint_positions=held)), robot.kinematics(held)
    q = random_configurations(robot, 37)
    links = [link for link in robot.link_names if oracle.model.existFrame(link)]
    assert len(links) >= len(robot.link_names) - 1
    for link in links:
        expected = np.array([oracle.pose(row, link) for row in q])
        assert np.allclose(kinematics.pose(q, link), expected, rtol=0, atol=1e-9)
        assert np.allclose(kinematics.position(q, link), expected[:, :3, 3], rtol=0, atol=3e-6)


def test_jacobians_are_the_derivatives_of_pinocchios_poses(robot):
    oracle, h = Oracle(robot), 1e-6
    for q in random_configurations(robot, 5):
        jacobian = robot.kinematics().jacobian(q, robot.tip_link)
        for column, step in zip(jacobian.T, h * np.eye(len(q)), strict=True):
            after, before = (oracle.pose(q + sign * step, robot.tip_link) for sign in (1, -1))
            turn = Rotation.from_matrix(after[:3, :3] @ before[:3, :3].T).as_rotvec()
            assert np.allclose(column, np.r_[(after - before)[:3, 3], turn] / (2 * h), atol=1e-6)


@pytest.mark.parametrize("q", [[0.0] * 6, [np.nan] * 7])
def test_a_wrong_configuration_is_refused(panda, q):
    with pytest.raises(InputError, match="7 finite numbers"):
        panda.kinematics().pose(q, "panda_hand")
