"""A cone is a solid, in the world and in the hand."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from tt_robot import Attachment, CollisionChecker, Cone, Scene, make_pose
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.kernels.shapes import shape_distances
from tt_robot.geometry.transforms import transform_points

from support.arms import READY

POSE = make_pose((0.3, -0.2, 0.1), (0.5, 0.5, -0.5, 0.5))


def plain_distance(radius, height, points):
    """To closely spaced points on the outline of a section through the axis."""
    share = np.linspace(0, 1, 20_000)[:, None]
    rim, tip, centre = np.array([[radius, -height / 2], [0, height / 2], [0, -height / 2]])
    outline = np.vstack([rim + share * (tip - rim), rim + share * (centre - rim)])
    out, up = np.hypot(*points.T[:2]), points[:, 2]
    inside = (up > -height / 2) & (out * height < radius * (height / 2 - up))
    return KDTree(outline).query(np.column_stack([out, up]))[0] * np.where(inside, -1, 1)


@pytest.mark.parametrize(("radius", "height"), [(0.2, 0.5), (0.4, 0.1), (0, 0.3), (0.3, 0)])
def test_the_signed_distance(radius, height):
    points = np.random.default_rng(0).uniform(-0.45, 0.45, (2000, 3))
    packed = pack_shapes([Cone(radius, height, pose=POSE)], np.zeros(3), 10.0)
    measured = shape_distances(*packed, transform_points(POSE, points), 10.0)
    assert np.allclose(measured, plain_distance(radius, height, points), rtol=0, atol=2e-5)


def test_an_arm_wholly_inside_collides_and_one_beside_the_tip_does_not(panda):
    def collides(at):
        scene = Scene({"cone": [Cone(3.0, 6.0, pose=make_pose(at))]})
        return CollisionChecker(panda, scene).in_collision(READY)

    assert collides((0, 0, 2))
    assert not collides((2, 0, -2))


def test_its_triangles_enclose_it_tightly_and_face_outward():
    triangles = Cone(0.2, 0.5).triangles()
    assert plain_distance(0.2, 0.5, triangles.mean(1)).min() > -1e-9
    volume = trimesh.triangles.mass_properties(triangles)["volume"]
    assert 1 < volume / (np.pi * 0.2**2 * 0.5 / 3) < 1.002


def test_the_spheres_of_a_held_cone_fill_it():
    leaves = attachment_spheres(Attachment("hand", [Cone(0.04, 0.1)])).leaves
    points = np.random.default_rng(0).uniform(-0.06, 0.06, (5000, 3))
    gaps = (np.linalg.norm(points[:, None] - leaves[:, :3], axis=2) - leaves[:, 3]).min(1)
    exact = plain_distance(0.04, 0.1, points)
    assert (gaps[exact < 0] < 0).all()
    assert (gaps[exact > 0.004] > 0).all()
