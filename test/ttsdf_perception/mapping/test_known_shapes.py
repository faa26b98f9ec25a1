"""What a known shape explains is left out of the map, and nothing else is."""

import numpy as np
import pytest

from tt_robot import Scene
from ttsdf_perception import TtSdf, VoxelMap

from support.clouds import BOX_AT, CAN, TABLE, WORKSPACE, box, is_occupied, occupied_near, show

CUBE_AT = np.array([0.61, 0.01, 0.0])
LOWEST_SEEN_M = 0.02


def cube(height_m):
    return {"cube": box(CUBE_AT + np.array([0, 0, height_m / 2]), (0.04, 0.04, height_m))["box"]}


@pytest.mark.parametrize("was_seen_before", [False, True])
def test_known_shapes_leave_neither_points_nor_shadows(panda, was_seen_before):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, box() | CAN, times=int(was_seen_before))
    show(voxels, panda, box() | CAN, known=Scene(TABLE | box() | CAN))
    assert not voxels.occupied.any()


@pytest.mark.parametrize("height_m", [LOWEST_SEEN_M, 0.05])
def test_an_unknown_object_on_a_known_table_is_solid_down_to_the_table(panda, height_m):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, cube(height_m), known=Scene(TABLE))
    inside = np.random.default_rng(0).uniform((-0.02, -0.02, 0), (0.02, 0.02, height_m), (500, 3))
    assert TtSdf.of_map(voxels).field.distance(CUBE_AT + inside).max() <= 0


def test_a_low_object_that_is_taken_off_a_known_table_frees_its_space(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, cube(LOWEST_SEEN_M), known=Scene(TABLE))
    assert voxels.occupied.any()
    show(voxels, panda, {}, times=3, known=Scene(TABLE))
    assert not voxels.occupied.any()


def test_a_shadow_ends_at_a_known_shape(panda):
    voxels, known = VoxelMap(WORKSPACE), Scene(TABLE)
    show(voxels, panda, box(), known=known)
    assert is_occupied(voxels, BOX_AT)
    assert WORKSPACE.centres(np.flatnonzero(voxels.occupied))[:, 2].min() > -0.02


def test_an_object_that_is_not_where_the_scene_says_stays(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, box(), known=Scene(TABLE | box(BOX_AT - (0.04, 0, 0))))
    assert is_occupied(voxels, BOX_AT + np.array([0.07, 0, 0]))


def test_a_field_in_the_known_scene_explains_nothing(panda):
    voxels, field = VoxelMap(WORKSPACE), TtSdf.of_shapes(box()["box"], WORKSPACE).field
    show(voxels, panda, box(), known=Scene(TABLE | {"field": [field]}))
    assert occupied_near(voxels, BOX_AT) > 100
