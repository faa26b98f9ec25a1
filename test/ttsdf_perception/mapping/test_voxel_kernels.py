"""The kernels over voxels, against plain NumPy."""

import numpy as np
import pytest
from scipy.ndimage import convolve

from ttsdf_perception.mapping.kernels.voxels import (
    drop_points,
    marked_voxels,
    nearest_voxels,
    voxel_support,
)

SHAPE = (9, 7, 8)


@pytest.mark.parametrize("size", [0, 5, 64, 1003])
def test_marked_voxels_are_the_nonzero_ones(size):
    for share in 0.03, 1:
        marks = (np.random.default_rng(0).random(size) < share).astype(np.uint8) * 2
        assert marked_voxels(marks).tolist() == np.flatnonzero(marks).tolist()


def test_a_point_outside_the_grid_gets_the_nearest_voxel():
    points = np.random.default_rng(0).uniform(-0.5, 1.5, (500, 3))
    expected = np.ravel_multi_index((points // 0.1).astype(int).T, SHAPE, mode="clip")
    assert nearest_voxels(points, np.zeros(3), 0.1, SHAPE).tolist() == expected.tolist()


def test_dropping_keeps_the_order_of_the_other_points():
    rng = np.random.default_rng(0)
    points, (flags, is_dropped) = rng.random((99, 3)), rng.random((2, 99)) < 0.4
    expected = points[~is_dropped].tolist(), flags[~is_dropped].tolist()
    kept = drop_points(is_dropped, points, flags)
    assert (points[:kept].tolist(), flags[:kept].tolist()) == expected


@pytest.mark.parametrize("count", [0, 1, 200])
def test_support_counts_the_points_in_the_neighbouring_voxels(count):
    rng, least = np.random.default_rng(0), 4
    cells = rng.integers(SHAPE, size=(count, 3)).repeat(rng.integers(1, 6, count), 0)
    counts, held = np.zeros(np.add(SHAPE, 2), np.int32), np.zeros(SHAPE, int)
    np.add.at(held, tuple(cells.T), 1)
    around = convolve(held, np.ones((3, 3, 3), int), mode="constant")
    voxels, support = voxel_support((cells + 0.5) * 0.1, np.zeros(3), 0.1, counts, least)
    assert voxels.tolist() == np.ravel_multi_index(cells.T, SHAPE).tolist()
    assert support.tolist() == np.where(held < least, around, 27 * least)[*cells.T].tolist()
    assert not counts.any()
