import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tt_core import InputError
from tt_robot import Attachment, Box, CollisionChecker, make_pose
from tt_robot.geometry.transforms import transform_points
from ttsdf_perception import MapOptions, VoxelMap, Workspace

from support.arms import READY, TCP
from support.clouds import (
    BOX_AT,
    T_BASE_CAMERA,
    WORKSPACE,
    box,
    capture,
    occupied_near,
    show,
    within,
)


@pytest.fixture
def voxels(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, box())
    assert occupied_near(voxels, BOX_AT) > 100
    return voxels


def test_a_removed_box_frees_its_space_after_three_clouds(voxels, panda):
    before = occupied_near(voxels, BOX_AT)
    show(voxels, panda, {}, times=2)
    assert occupied_near(voxels, BOX_AT) == before
    show(voxels, panda, {})
    assert occupied_near(voxels, BOX_AT) == 0


def test_a_hidden_box_stays_until_another_camera_sees_it_gone(voxels, panda):
    before = voxels.occupied
    screen = {"screen": [Box((0.02, 0.7, 0.7), pose=make_pose((0.85, -0.2, 0.4)))]}
    show(voxels, panda, screen, times=5)
    assert voxels.occupied[before & within(BOX_AT, 0.12)].all()
    show(voxels, panda, screen, times=3, pose=make_pose((0.55, -0.35, 1.0), (1, 0, 0, 0)))
    assert occupied_near(voxels, BOX_AT) == 0


def test_a_thin_rod_that_is_still_there_is_never_cleared(panda):
    voxels, rod = VoxelMap(WORKSPACE), box((0.8, 0.1, 0.3), (0.006, 0.006, 0.3))
    for _ in range(2):
        show(voxels, panda, rod, times=5)
        assert occupied_near(voxels, (0.8, 0.1, 0.3)) >= 10


@pytest.mark.parametrize(
    "cloud",
    [np.empty((0, 3)), np.zeros((50, 3)), np.full((50, 3), np.nan), np.full((50, 3), np.inf)],
)
def test_a_blind_camera_is_an_error_and_frees_nothing(voxels, cloud):
    before = voxels.occupied
    for _ in range(4):
        with pytest.raises(InputError, match="blind"):
            voxels.add_cloud(cloud, T_BASE_CAMERA)
    assert np.array_equal(voxels.occupied, before)


def test_millimetres_are_named(voxels, panda):
    with pytest.raises(InputError, match="looks like millimetres"):
        voxels.add_cloud(1000 * capture(panda, {}), T_BASE_CAMERA)


def test_speckle_and_points_outside_are_dropped():
    patch = (0.5, 0.0, 0.5) + np.random.default_rng(0).uniform(0, 0.03, (6, 3))
    cloud = np.vstack([patch, [[0.2, 0.2, 0.2], [0.7, 0.2, 0.9]], patch + 5]).astype(np.float32)
    assert np.array_equal(VoxelMap(WORKSPACE).add_cloud(cloud, np.eye(4)), cloud[:6])


def test_the_self_filter_matches_plain_distances(panda):
    points = np.random.default_rng(0).uniform((-0.3, -0.2, 0), (0.5, 0.2, 0.9), (2001, 3))
    gaps = [
        (
            cdist(
                points, transform_points(panda.kinematics().pose(READY, link), tree.leaves[:, :3])
            )
            - tree.leaves[:, 3]
        ).min(1)
        for link, tree in panda.spheres.items()
    ]
    assert np.array_equal(
        CollisionChecker(panda).on_robot(READY, points, 0.03), np.min(gaps, 0) < 0.03
    )


def test_the_arm_and_what_it_holds_vanish_while_a_cube_beside_it_stays(panda):
    tool = panda.kinematics().pose(READY, TCP)[:3, 3]
    cube_at = tool + np.array([0, 0.1 + 0.08 + 0.025, 0.08])
    held = {"bar": Attachment(TCP, [Box((0.03, 0.03, 0.3), pose=make_pose((0, 0, 0.15)))])}
    voxels, unfiltered = (VoxelMap(WORKSPACE, MapOptions(shadow_depth_m=0)) for _ in range(2))
    unfiltered.add_cloud(capture(panda, {}, attachments=held), T_BASE_CAMERA)
    assert occupied_near(unfiltered, tool - (0, 0, 0.2)) > 10
    show(voxels, panda, box(cube_at, (0.05,) * 3), attachments=held)
    assert occupied_near(voxels, (0, 0, 0), 9) == occupied_near(voxels, cube_at, 0.05) >= 9


def test_unseen_space_can_count_as_occupied(panda):
    voxels = VoxelMap(WORKSPACE, MapOptions(unseen_is_occupied=True))
    show(voxels, panda, box(), times=4)
    assert occupied_near(voxels, (0.75, 0, 0.2), 0.05) == 0  # in plain view
    assert occupied_near(voxels, BOX_AT, 0.045) >= 64  # inside the box
    assert occupied_near(voxels, panda.kinematics().pose(READY, "panda_link4")[:3, 3], 0.06) == 0
    voxels.clear()
    assert voxels.occupied.all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (((0, 0, 0), (1, 1, -1)), "corner"),
        (((0, 0, 0), (9, 9, 9), 0.001), "voxel corners"),
        (((0, 0, 0), (1, 1, 1), 0), "voxel size"),
    ],
)
def test_a_wrong_workspace_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Workspace(*arguments)
