import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tt_core.support.jit import kernel
from tt_robot import Box, Constraints, Cylinder, OrientationConstraint, PositionConstraint, Sphere
from tt_robot.geometry.transforms import inverse, pose_from_rpy
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_rows, constraint_slacks
from tt_robot.problem.packed_constraints import pack_constraints

from support.arms import READY, TCP, random_configurations

TARGET = pose_from_rpy((0.2, 0.1, 0.6), (2.5, 0.4, -0.7))
AXES = pose_from_rpy((0, 0, 0), (0.3, 0.2, 1.0))
OFFSET, TOLERANCE = (0.05, 0, 0.1), (1.2, 0.9, 2.0)


def in_target(poses):
    return (inverse(TARGET) @ poses @ (*OFFSET, 1))[:, :3]


def turn(poses):
    return Rotation.from_matrix(TARGET[:3, :3].T @ poses[:, :3, :3])


CASES = {
    "box": (
        PositionConstraint(TCP, Box((1.2, 0.8, 0.6), pose=TARGET), OFFSET),
        lambda poses: (np.abs(in_target(poses)) <= (0.6, 0.4, 0.3)).all(1),
    ),
    "cylinder": (
        PositionConstraint(TCP, Cylinder(0.6, 0.8, pose=TARGET), OFFSET),
        lambda poses: (
            (np.hypot(*in_target(poses).T[:2]) <= 0.6) & (abs(in_target(poses)[:, 2]) <= 0.4)
        ),
    ),
    "sphere": (
        PositionConstraint(TCP, Sphere(0.6, pose=TARGET), OFFSET),
        lambda poses: np.linalg.norm(in_target(poses), axis=1) <= 0.6,
    ),
    "euler": (
        OrientationConstraint(TCP, TARGET, TOLERANCE),
        lambda poses: (np.abs(turn(poses).as_euler("XYZ")) <= TOLERANCE).all(1),
    ),
    "rotation vector": (
        OrientationConstraint(TCP, TARGET, TOLERANCE, AXES),
        lambda poses: (
            abs(turn(poses).as_rotvec() @ TARGET[:3, :3].T @ AXES[:3, :3]) <= TOLERANCE
        ).all(1),
    ),
}


@pytest.fixture(params=CASES)
def case(request, panda):
    one, holds = CASES[request.param]
    both = {"positions" if isinstance(one, PositionConstraint) else "orientations": [one]}
    return pack_constraints(Constraints(**both), panda, panda.kinematics(), along_path=True), holds


@kernel
def rows_at(frames, records, q):
    poses, residuals, jacobian = np.empty((len(frames), 12)), np.empty(3), np.empty((3, len(q)))
    place_frames(frames, q, poses)
    constraint_rows(frames, records, poses, residuals, jacobian)
    return residuals, jacobian


def test_constraints_mean_what_they_mean_in_moveit(panda, case):
    packed, holds = case
    q = random_configurations(panda, 1500)
    expected = holds(panda.kinematics().pose(q, TCP))
    assert 0.03 < expected.mean() < 0.9
    assert [packed.violated(row) is None for row in q] == expected.tolist()


def test_no_move_within_the_room_breaks_a_constraint(panda, case):
    packed, holds = case
    q = random_configurations(panda, 30_000)
    rooms = constraint_slacks(panda.kinematics().frames, packed.records, q)[:, 0]
    steps = np.eye(7)[np.arange(len(q)) % 7] * (rooms / packed.records["reach"])[:, None]
    for sign in 1, -1:
        assert holds(panda.kinematics().pose((q + sign * steps)[rooms > 0], TCP)).all()


def test_jacobians_match_finite_differences(panda, case):
    records, frames = case[0].records.copy(), panda.kinematics().frames
    records["aim"] = 0
    for q in random_configurations(panda, 30):
        ahead, behind = (
            [rows_at(frames, records, q + d)[0] for d in h * np.eye(7)] for h in (1e-6, -1e-6)
        )
        assert np.allclose(
            rows_at(frames, records, q)[1], np.subtract(ahead, behind).T / 2e-6, atol=1e-4
        )


def test_a_half_turn_is_not_taken_for_none(panda):
    flipped = panda.kinematics().pose(READY, TCP) @ np.diag([1, -1, -1, 1])
    packed = pack_constraints(Constraints.at_pose(TCP, flipped), panda, panda.kinematics())
    assert packed.violated(READY) == f"orientation constraint on {TCP}"


def test_a_tolerance_may_be_an_array_of_no_dimensions(panda):
    goals = [
        Constraints.at_pose(panda.tip_link, np.eye(4), number(0.02), (number(0.1),) * 3)
        for number in (float, np.array)
    ]
    plain, of_arrays = (pack_constraints(one, panda, panda.kinematics()).records for one in goals)
    assert plain.tobytes() == of_arrays.tobytes()
