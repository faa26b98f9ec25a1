"""Sparse surfaces stay, speckle goes, and a blind camera is an error."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import CollisionChecker
from ttsdf_perception import MapOptions, VoxelMap, Workspace

from support.arms import READY
from support.command import ttmotion

LOWER, UPPER = (0.0, -0.5, -0.05), (1.0, 0.5, 1.0)


def sheet(pitch_m, z_m, noise_m=0.0):
    x, y = np.meshgrid(np.arange(0.203, 0.8, pitch_m), np.arange(-0.297, 0.3, pitch_m))
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z_m)])
    return points + np.random.default_rng(0).normal(0, noise_m, points.shape)


def pole(pitch_m):
    return np.array([(0.5, 0.1, z) for z in np.arange(0.2, 0.9, pitch_m)])


def cable(pitch_m):
    return np.array([(0.5, y, 0.4 + y * y) for y in np.arange(-0.4, 0.4, pitch_m)])


def ball(count):
    z, turn = np.linspace(-1, 1, count), np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z * z)
    return (0.5, 0, 0.5) + 0.2 * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])


def speckle(count):
    return np.random.default_rng(0).uniform((0, -0.5, 0.1), UPPER, (count, 3))


def in_a_frame(points):
    return np.vstack([np.full((640 * 480 - len(points), 3), np.nan), points])


def fused(cloud, voxel_m=0.02, **options):
    voxels = VoxelMap(Workspace(LOWER, UPPER, voxel_m), MapOptions(**options))
    return voxels, voxels.add_cloud(cloud, np.eye(4))


DENSE_TABLE = sheet(0.003, 0.0)
SPARSE = {
    "sheet, 2 cm": sheet(0.02, 0.4),
    "sheet, 4 cm": sheet(0.04, 0.4, noise_m=0.003),
    "sheet, 10 cm": sheet(0.1, 0.4, noise_m=0.005),
    "pole, 3 cm": pole(0.03),
    "pole, 8 cm": pole(0.08),
    "cable, 6 cm": cable(0.06),
    "cube, 4 cm": 0.3 + 0.04 * np.indices((3, 3, 3)).reshape(3, -1).T,
    "ball, 5 cm": ball(200),
}


@pytest.mark.parametrize("voxel_m", [0.005, 0.02])
@pytest.mark.parametrize("name", SPARSE)
def test_a_sparse_object_stays_alone_and_in_a_dense_cloud(name, voxel_m):
    for cloud in SPARSE[name], np.vstack([DENSE_TABLE, SPARSE[name]]):
        assert np.array_equal(fused(cloud, voxel_m)[1], cloud.astype(np.float32))


def test_a_randomly_thinned_surface_stays():
    points = np.random.default_rng(0).uniform((0, -0.5, 0.4), (1, 0.5, 0.405), (300, 3))
    assert len(fused(points)[1]) >= 297


def test_the_gaps_of_a_sparse_surface_are_closed_and_nothing_else():
    voxels, _ = fused(sheet(0.1, 0.4), shadow_depth_m=0)
    centres = voxels.workspace.centres(np.flatnonzero(voxels.occupied))
    assert np.abs(centres[:, 2] - 0.4).max() <= 0.01
    between = np.random.default_rng(0).uniform((0.21, -0.29, 0.4), (0.7, 0.2, 0.4), (200, 3))
    assert np.linalg.norm(between[:, None] - centres, axis=2).min(1).max() < 0.03


@pytest.mark.parametrize("voxel_m", [0.005, 0.02])
@pytest.mark.parametrize("table", [DENSE_TABLE, sheet(0.04, 0.0)], ids=["dense", "sparse"])
def test_speckle_goes_above_a_table_that_stays(table, voxel_m):
    assert np.array_equal(
        fused(np.vstack([table, speckle(150)]), voxel_m)[1], table.astype(np.float32)
    )


def test_min_points_still_sets_the_smallest_object():
    cloud = np.vstack([DENSE_TABLE, pole(0.08)])
    assert len(fused(cloud, min_points=12)[1]) == len(DENSE_TABLE)


@pytest.mark.parametrize(
    ("cloud", "cause"),
    [
        (in_a_frame([[0.5, 0, 0.2]]), "only 1 of 307200 points"),
        (in_a_frame(np.full((6, 3), 0.3)), "only 6 of 307200 points"),
        (in_a_frame(speckle(150)), "150 are isolated speckle"),
        (in_a_frame(speckle(150) + 3), "isolated speckle"),
        (np.array([[5.0, 0, 0.2]]), "isolated speckle"),
        (sheet(0.2, 0.4), "too sparse"),
    ],
)
def test_a_blind_camera_is_an_error_and_changes_nothing(cloud, cause):
    # Half way along the cloud's rays, so that fusing it would free them.
    halfway = np.repeat(cloud[np.isfinite(cloud).all(1)] / 2, 4, axis=0)
    voxels, _ = fused(np.vstack([DENSE_TABLE, halfway]), clear_after=1)
    before = voxels.occupied
    with pytest.raises(InputError, match=f"blind.*{cause}"):
        voxels.add_cloud(cloud, np.eye(4))
    assert np.array_equal(voxels.occupied, before)


@pytest.mark.parametrize("wall", [sheet(0.003, 3.0), sheet(0.05, 1.0) * 5], ids=["dense", "sparse"])
def test_a_camera_that_sees_only_beyond_the_workspace_is_not_blind(wall):
    voxels, kept = fused(in_a_frame(np.vstack([wall, speckle(5)])))
    assert not len(kept)
    assert not voxels.occupied.any()


def test_a_camera_that_sees_only_the_robot_is_not_blind(panda):
    elbow = np.tile(panda.kinematics().position(READY, "panda_link4"), (50, 1))
    assert not len(VoxelMap().add_cloud(elbow, np.eye(4), (CollisionChecker(panda), READY)))


def test_the_command_names_a_blind_camera(tmp_path):
    cloud, field = tmp_path / "cloud.pcd", tmp_path / "field"
    header = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 50\nHEIGHT 1\nPOINTS 50\nDATA ascii"
    np.savetxt(cloud, speckle(50), header=header, comments="")
    assert "camera is blind" in ttmotion("sdf", cloud, "--out", field, status=2).stderr
    assert not field.exists()
