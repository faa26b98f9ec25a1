"""Huge and far shapes are measured within the check's allowance for rounding, or refused."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tt_core import InputError
from tt_core.support.input_limits import HELD_EXTENT_M, PRECISE_M
from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Cone,
    Cylinder,
    Mesh,
    Plane,
    Scene,
    Sphere,
    make_pose,
)
from tt_robot.collision.bodies import pack_bodies
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.collision.kernels.contact_records import ROUNDING_M
from tt_robot.collision.obstacles import pack_shapes, robot_reach_m
from tt_robot.geometry.kernels.shapes import shape_distances
from tt_robot.geometry.transforms import transform_points

from support.arms import READY, random_configurations

HAND = "panda_hand"


def sheet(half, at=(0, 0, 0), **more):
    corners = half * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) + at
    return Mesh(corners, [[0, 1, 2], [0, 2, 3]], **more)


# Near its frame's origin, each is the plane z = 0. Its own origin or corners are `far` away.
FLAT = {
    "plane": lambda far: Plane(pose=make_pose((0.6 * far, 0.8 * far, 0))),
    "box": lambda far: Box(
        (2 * far, 2 * far, 1.6 * far), pose=make_pose((0.6 * far, 0, -0.8 * far))
    ),
    "disc": lambda far: Cylinder(far, 1.6 * far, pose=make_pose((0.6 * far, 0, -0.8 * far))),
    "wide mesh": lambda far: sheet(0.7 * far),
    "offset mesh": lambda far: sheet(2, (0, 0, far / 2), pose=make_pose((0, 0, -far / 2))),
}


def hand_clearance(panda, shape, q, body=HAND, **more):
    contacts = CollisionChecker(panda, Scene({"it": [shape]}, **more)).contacts(q, 0.5)
    return next(c.clearance_m for c in contacts if (c.body, c.other) == (body, "it"))


def facing(point, rng):
    """A frame whose z axis points at `point` from 25 cm away."""
    pose = make_pose(quaternion_xyzw=Rotation.random(random_state=rng).as_quat())
    pose[:3, 3] = point - 0.25 * pose[:3, 2]
    return pose


@pytest.mark.parametrize("far_m", [PRECISE_M.most - 2, 300, 5000])
@pytest.mark.parametrize("kind", FLAT)
def test_a_flat_surface_near_the_arm_is_measured_within_half_the_allowance(panda, kind, far_m):
    rng, leaves = np.random.default_rng(0), panda.spheres[HAND].leaves
    shoulder = panda.kinematics().position(READY, "panda_link1")
    for q in random_configurations(panda, 60):
        hand = panda.kinematics().pose(q, HAND)
        frame = facing(hand[:3, 3], rng)
        if kind == "plane" and (shoulder - frame[:3, 3]) @ frame[:3, 2] < 0:
            continue
        heights = (transform_points(hand, leaves[:, :3]) - frame[:3, 3]) @ frame[:3, 2]
        measured = hand_clearance(panda, FLAT[kind](far_m).moved(frame), q) + ROUNDING_M
        assert abs(measured - (heights - leaves[:, 3]).min()) < ROUNDING_M / 2


def test_the_farthest_held_object_is_measured_within_half_the_allowance(panda):
    rng = np.random.default_rng(0)
    held = Attachment(HAND, [Sphere(0.02, pose=make_pose((0, 0, HELD_EXTENT_M.most - 0.1)))])
    leaves = attachment_spheres(held).leaves
    for q in random_configurations(panda, 100):
        centres = transform_points(panda.kinematics().pose(q, HAND), leaves[:, :3])
        frame = facing(centres[0], rng)
        exact = ((centres - frame[:3, 3]) @ frame[:3, 2] - leaves[:, 3]).min()
        wall = Box((1, 1, 0), pose=frame)
        measured = hand_clearance(panda, wall, q, "ball", attachments={"ball": held})
        assert abs(measured + ROUNDING_M - exact) < ROUNDING_M / 2


@pytest.mark.parametrize(
    "shape",
    [
        Sphere(2000, pose=make_pose((0, 0, -2000.1))),
        Cylinder(2000, 1, pose=make_pose((2000.8, 0, 0))),
        Cone(2000, 4000, pose=make_pose((0, 0, -2000.1))),
    ],
)
def test_a_huge_curved_surface_near_the_arm_is_refused(panda, shape):
    with pytest.raises(InputError, match=r"the scene: a \w+ of 4000 m.*rounding could hide"):
        CollisionChecker(panda, Scene({"it": [shape]}))


@pytest.mark.parametrize(
    "shape",
    [
        Sphere(2000, pose=make_pose((1500, 1500, 0))),
        Cylinder(2000, 1, pose=make_pose((1500, 1500, 0))),
        Cone(2000, 4000, pose=make_pose((1500, 0, 0))),
        Mesh(3000 * np.eye(3), [[0, 1, 2]]),
        Plane(pose=make_pose((0, 0, -9000))),
        Box((50, 50, 0.1), pose=make_pose((0, 0, -0.05))),
        Box((5000, 5000, 0.1), pose=make_pose((300, 0, -0.05))),
        Cylinder(0.1, 5000, pose=make_pose((1, 0, 2000))),
        sheet(1000, (0, 0, -0.001)),
    ],
)
def test_floors_and_what_is_out_of_reach_are_accepted(panda, shape):
    assert not CollisionChecker(panda, Scene({"it": [shape]})).in_collision(READY)


@pytest.mark.parametrize("shape", [Box((900, 900, 0), pose=make_pose((300, 0, 0))), sheet(900)])
def test_a_huge_floor_has_no_hole_within_reach(shape):
    points = np.random.default_rng(0).uniform((-19, -19, 0.1), (19, 19, 0.2), (5000, 3))
    distances = shape_distances(*pack_shapes([shape], points[0], 27.0), points, 1.0)
    assert np.allclose(distances, points[:, 2], rtol=0, atol=ROUNDING_M)


def test_a_floor_that_cannot_be_precise_over_the_whole_reach_is_refused():
    with pytest.raises(InputError, match="rounding could hide"):
        pack_shapes([sheet(900)], np.zeros(3), 100.0)


def test_the_reach_bounds_the_robot_with_what_it_holds(panda):
    kinematics = panda.kinematics()
    held = Attachment(HAND, [Sphere(0.02, pose=make_pose((0, 0, 5)))])
    reach_m = robot_reach_m(pack_bodies(panda, kinematics, (("ball", held),)), kinematics)
    balls = kinematics.pose(random_configurations(panda, 5000), HAND) @ (0, 0, 5.02, 1)
    farthest_m = np.linalg.norm(balls[:, :3], axis=1).max()
    assert farthest_m < reach_m < farthest_m + 0.5
