"""Space behind a seen surface is occupied until some view shows it free."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Box, CollisionChecker, Scene, make_pose
from ttsdf_perception import MapOptions, TtSdf, VoxelMap

from support.arms import READY, TCP
from support.clouds import (
    BOX_AT,
    WORKSPACE,
    box,
    capture,
    is_occupied,
    looking_at,
    occupied_near,
    show,
)

FRONT = looking_at((1.6, -0.5, 0.3), (0, -0.5, 0.3))
ABOVE = looking_at((0.46, -0.5, 1.4), (0.45, -0.5, 0))
PLATE = box((0.8, -0.5, 0.3), (0.01, 0.2, 0.2))
BEHIND_PLATE = (0.61, -0.49, 0.3)
FACING_HAND = looking_at((1.5, 0, 0.55), (0, 0, 0.55))
SHIELD = {"shield": [Box((0.01, 0.08, 0.08), pose=make_pose((0.52, 0, 0.55)))]}
ASIDE = READY + np.eye(7)[0]


def clearance_m(voxels, robot, q):
    scene = Scene({"field": [TtSdf.of_map(voxels).field]})
    contacts = CollisionChecker(robot, scene).contacts(q, 0.1)
    return min((c.clearance_m for c in contacts if c.other == "field"), default=0.1)


def test_a_box_is_solid_while_the_space_above_and_beside_it_is_free(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, box())
    inside = BOX_AT + np.random.default_rng(0).uniform(-1, 1, (500, 3)) * (0.08, 0.08, 0.1)
    assert is_occupied(voxels, inside).all()
    around = [(0, 0, 0.14), (0.12, 0, 0), (0, 0.12, 0), (0.06, -0.14, 0.06)]
    assert not is_occupied(voxels, BOX_AT + around).any()


@pytest.mark.parametrize("depth_m", [0.0, 0.1, MapOptions().shadow_depth_m])
def test_a_shadow_is_as_deep_as_stated(panda, depth_m):
    voxels = VoxelMap(WORKSPACE, MapOptions(shadow_depth_m=depth_m))
    show(voxels, panda, PLATE, times=3, pose=FRONT)
    behind_m = np.arange(0.0, 0.6, 0.01)
    occupied = is_occupied(voxels, [(0.805 - m, -0.49, 0.3) for m in behind_m])
    assert occupied[behind_m < depth_m].all()
    assert not occupied[behind_m > depth_m + 0.03].any()


@pytest.mark.parametrize("poses", [(FRONT, ABOVE), (ABOVE, FRONT)], ids=["after", "before"])
def test_a_second_view_frees_a_shadow_for_good(panda, poses):
    voxels = VoxelMap(WORKSPACE)
    for pose in (*poses, FRONT):
        show(voxels, panda, PLATE, pose=pose)
    assert not is_occupied(voxels, BEHIND_PLATE)
    assert is_occupied(voxels, (0.805, -0.49, 0.3))


def test_a_view_from_before_an_object_came_does_not_hollow_it(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, {}, pose=ABOVE)
    show(voxels, panda, box((0.7, -0.5, 0.3), (0.2, 0.2, 0.2)), pose=FRONT)
    assert is_occupied(voxels, [(0.7, -0.5, 0.3), BEHIND_PLATE]).all()


def test_a_shadow_goes_with_its_object(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, box())
    show(voxels, panda, {}, times=3)
    assert occupied_near(voxels, (0, 0, 0), 9) == 0


def test_the_arm_casts_no_shadow(panda):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, {}, times=2, pose=FACING_HAND)
    assert occupied_near(voxels, (0, 0, 0), 9) == 0


@pytest.mark.parametrize("before", [READY, ASIDE], ids=["stands there", "is guided there"])
def test_a_shadow_does_not_trap_the_arm(panda, before):
    voxels = VoxelMap(WORKSPACE)
    show(voxels, panda, SHIELD, q=before, pose=FACING_HAND)
    assert (clearance_m(voxels, panda, READY) > 0) == (before is READY)
    show(voxels, panda, SHIELD, times=2, pose=FACING_HAND)
    assert clearance_m(voxels, panda, READY) > 0.02  # the padding for hardware
    assert is_occupied(voxels, (0.48, 0.01, 0.55))


def test_an_arm_that_keeps_clear_of_a_shadow_does_not_wear_it_away(panda):
    voxels, q = VoxelMap(WORKSPACE), ASIDE.copy()
    show(voxels, panda, SHIELD, q=q, pose=FACING_HAND)
    while clearance_m(voxels, panda, q - 0.03 * np.eye(7)[0]) > 0:
        q[0] -= 0.03
        show(voxels, panda, SHIELD, q=q, pose=FACING_HAND)
        assert q[0] > 0
    assert is_occupied(voxels, (panda.kinematics().position(READY, TCP)[0], 0.01, 0.55))


@pytest.mark.parametrize("opted_in", [False, True])
def test_rays_without_return_clear_only_on_request(panda, opted_in):
    voxels = VoxelMap(WORKSPACE, MapOptions(clear_without_return=opted_in))
    high = box((0.8, -0.5, 0.5), (0.1, 0.1, 0.1))  # with only the sky behind it
    show(voxels, panda, high, pose=FRONT)
    show(voxels, panda, {}, times=3, pose=FRONT)
    assert (occupied_near(voxels, (0.7, -0.5, 0.5), 0.25) == 0) == opted_in


def test_rays_without_return_leave_what_is_out_of_view(panda):
    voxels = VoxelMap(WORKSPACE, MapOptions(clear_without_return=True))
    show(voxels, panda, box())
    before, away = occupied_near(voxels, BOX_AT), looking_at((0.6, 0.1, 0.5), (0.6, 0.7, 0))
    for _ in range(4):
        voxels.add_cloud(capture(panda, box(), pose=away), away)
    assert occupied_near(voxels, BOX_AT) == before


@pytest.mark.parametrize("depth_m", [-0.1, np.nan, np.inf])
def test_a_wrong_depth_is_refused(depth_m):
    with pytest.raises(InputError, match="shadow's depth"):
        MapOptions(shadow_depth_m=depth_m)
