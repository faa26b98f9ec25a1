"""The spheres of held objects enclose them, and stand out by no more than they say."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from tt_robot import Attachment, Box, Cylinder, Mesh, Sphere
from tt_robot.collision.held_spheres import attachment_spheres


def tree_of(shape):
    return attachment_spheres(Attachment("hand", [shape]))


def are_enclosed(points, leaves):
    return ((cdist(points, leaves[:, :3]) - leaves[:, 3]).min(1) <= 1e-12).all()


@pytest.mark.parametrize(
    "size", [(0.3, 0.03, 0.1), (0.04, 0.04, 0.04), (0.1, 0.06, 0.001), (0.002, 0.002, 0.2)]
)
def test_a_box_is_enclosed_to_its_corners_within_a_millimetre(size):
    tree, half = tree_of(Box(size)), np.array(size) / 2
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (6000, 3)).clip(-1, 1) * half
    assert are_enclosed(points, tree.leaves)
    assert (np.abs(tree.leaves[:, :3]) + tree.leaves[:, 3:] - half).max() < tree.tolerance_m + 1e-12
    assert tree.tolerance_m < 1e-3


@pytest.mark.parametrize(
    ("radius", "height"), [(0.03, 0.12), (0.1, 0.02), (0.02, 0.04), (0.001, 0.1)]
)
def test_a_cylinder_is_enclosed_to_its_rims_within_a_millimetre(radius, height):
    tree, half = tree_of(Cylinder(radius, height)), np.array([radius, height / 2])
    angle, r, z = np.random.default_rng(0).uniform(-1.5, 1.5, (3, 6000))
    r, z = r.clip(-1, 1) * radius, z.clip(-1, 1) * height / 2
    assert are_enclosed(np.c_[r * np.cos(9 * angle), r * np.sin(9 * angle), z], tree.leaves)
    x, y, z, radii = tree.leaves.T
    assert (np.c_[np.hypot(x, y), abs(z)] + radii[:, None] - half).max() < tree.tolerance_m + 1e-12
    assert tree.tolerance_m < 1e-3


def test_a_ball_is_one_sphere_and_a_large_sheet_is_not_millions():
    assert tree_of(Sphere(0.03)).leaves.tolist() == [[0, 0, 0, pytest.approx(0.0308)]]
    assert len(tree_of(Box((0.5, 0.5, 0.002))).leaves) <= 4096


def slivers():
    return trimesh.creation.cylinder(0.02, 0.2, sections=800)


def inside_out():
    ring = trimesh.creation.torus(0.08, 0.03, 80, 30)
    return trimesh.Trimesh(ring.vertices, ring.faces[:, ::-1])


def open_bowl():
    ball = trimesh.creation.icosphere(4, radius=0.05)
    return trimesh.Trimesh(ball.vertices, ball.faces[ball.triangles_center[:, 2] < 0])


@pytest.mark.parametrize("make", [slivers, inside_out, open_bowl])
def test_a_detailed_mesh_is_enclosed_however_it_is_made(make):
    mesh = make()
    tree = tree_of(Mesh(mesh.vertices, mesh.faces))
    points, _ = trimesh.sample.sample_surface(mesh, 4000, seed=0)
    assert are_enclosed(np.vstack([points, mesh.vertices]), tree.leaves)
    dense, _ = trimesh.sample.sample_surface(mesh, 100_000, seed=0)
    depths, _ = KDTree(dense).query(tree.leaves[:, :3])
    assert (tree.leaves[:, 3] - depths).max() < min(tree.tolerance_m, 0.005)


def test_nothing_can_hide_inside_a_detailed_mesh():
    mesh = slivers()
    points = np.random.default_rng(0).uniform(-1, 1, (4000, 3)) * (0.014, 0.014, 0.1)
    assert are_enclosed(points, tree_of(Mesh(mesh.vertices, mesh.faces)).leaves)
