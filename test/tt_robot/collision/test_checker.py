import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Cylinder,
    Mesh,
    Plane,
    Scene,
    Sphere,
    make_pose,
)
from tt_robot.geometry.transforms import inverse, pose_from_rpy, transform_points

from support.arms import READY, arm, random_configurations
from support.oracle import Oracle


def clutter(size=1.0):
    """Every kind of shape, at odd angles, around an arm of about this reach."""
    ring = trimesh.creation.torus(0.2 * size, 0.02 * size, 16, 6)

    def at(position, angles):
        return pose_from_rpy(size * np.array(position), angles)

    return Scene(
        {
            "box": [Box((0.3 * size, 0.4 * size, 0.002), pose=at((0.5, 0.1, 0.5), (0.3, 0.5, 1)))],
            "pole": [Cylinder(0.03 * size, 0.8 * size, pose=at((-0.3, 0.4, 0.5), (0.2, -0.3, 0)))],
            "ball": [Sphere(0.1 * size, pose=at((-0.4, -0.3, 0.7), (0, 0, 0)))],
            "ring": [Mesh(ring.vertices, ring.faces, pose=at((0.2, -0.5, 0.4), (1, 0.2, 0.4)))],
            "floor": [Plane(pose=at((0, 0, -0.05), (0.05, 0, 0)))],
        }
    )


def near_contact(checker, count):
    """Configurations walked along the gradient to within millimetres of touching."""
    q = random_configurations(checker.robot, 4 * count)
    aim = np.random.default_rng(1).uniform(-0.004, 0.004, len(q))
    for _ in range(3):
        clearance, gradient = checker.clearance(q, 0.08)
        q = q + gradient * ((aim - clearance) / (np.square(gradient).sum(1) + 1e-3))[:, None]
    return q[np.abs(checker.clearance(q, 0.01)[0]) < 0.005][:count]


@pytest.mark.parametrize(
    ("name", "size", "count"),
    [("panda", 1, 100_000), ("fr3", 1, 15_000), ("ur10", 1.4, 4000), ("gantry", 0.5, 10_000)],
)
def test_nothing_is_called_free_where_the_meshes_collide(name, size, count):
    robot, scene = arm(name), clutter(size)
    checker, oracle = CollisionChecker(robot, scene), Oracle(robot, scene)
    q = near_contact(checker, count)
    assert len(q) == count
    blocked = checker.in_collision(q)
    assert 0.2 < blocked.mean() < 0.8
    assert not any(map(oracle.collides, q[~blocked]))
    assert any(map(oracle.collides, q[blocked][:200]))


def test_clearance_is_a_tight_lower_bound(panda):
    checker, oracle = CollisionChecker(panda, clutter()), Oracle(panda, clutter())
    q = random_configurations(panda, 150)
    clearance, _ = checker.clearance(q, 0.05)
    free = (clearance > 0) & (clearance < 0.05)
    understated = np.array([oracle.distance(row) for row in q[free]]) - clearance[free]
    assert len(understated) > 50
    assert 0 <= understated.min() < understated.max() <= 0.0041  # two links' tolerances


def plain_clearance(robot, scene, q, within):
    """Every leaf against every shape and every other leaf, with no hierarchy."""
    kinematics, least = robot.kinematics(), within
    placed = {
        link: (transform_points(kinematics.pose(q, link), tree.leaves[:, :3]), tree.leaves[:, 3])
        for link, tree in robot.spheres.items()
    }
    for link, (_, shape) in itertools.product(placed, scene.obstacles):
        p, half = transform_points(inverse(shape.pose), placed[link][0]), np.array(shape.half_size)
        if isinstance(shape, Cylinder):
            p, half = np.column_stack([np.hypot(p[:, 0], p[:, 1]), p[:, 2]]), half[1:]
        out = np.abs(p) - half
        distance = np.linalg.norm(np.maximum(out, 0), axis=1) + np.minimum(out.max(1), 0)
        if kinematics.mount(link)[0]:
            least = min(least, (distance - placed[link][1]).min())
    for a, b in itertools.combinations(placed, 2):
        if frozenset((a, b)) not in robot.allowed_pairs:
            gaps = cdist(placed[a][0], placed[b][0]) - placed[a][1][:, None] - placed[b][1]
            least = min(least, gaps.min())
    return least


def test_the_kernels_match_the_plain_reference(panda, cell):
    checker, q = CollisionChecker(panda, cell), random_configurations(panda, 100)
    expected = np.array([plain_clearance(panda, cell, row, 0.03) for row in q])
    assert np.allclose(checker.clearance(q, 0.03)[0], expected, rtol=0, atol=3e-5)
    assert np.array_equal(checker.in_collision(q), expected < 0)


def test_neighbours_in_one_batch_measure_as_each_does_alone(panda):
    """They share the tests of the broad and the narrow phase, in the second packet of shapes."""
    far = {f"far {k}": [Sphere(0.1, pose=make_pose((3, k, 0)))] for k in range(14)}
    checker = CollisionChecker(panda, Scene(far).updated(clutter()))
    centres, rng = near_contact(checker, 150), np.random.default_rng(0)
    q = (centres[:, None] + rng.normal(0, 0.01, (len(centres), 16, 7))).reshape(-1, 7)
    alone = np.array([checker.clearance(row, 0.02)[0] for row in q])
    assert np.allclose(checker.clearance(q, 0.02)[0], alone, rtol=0, atol=2e-6)
    is_plain = np.abs(alone) > 2e-6
    assert np.array_equal(checker.in_collision(q)[is_plain], alone[is_plain] < 0)
    assert 0.2 < (alone < 0).mean() < 0.8


@pytest.mark.parametrize(("name", "size"), [("panda", 1), ("gantry", 0.5)])
def test_the_gradient_matches_finite_differences(name, size):
    checker = CollisionChecker(arm(name), clutter(size))
    q, h = near_contact(checker, 300), 2e-4
    steps = h * np.eye(q.shape[1])
    ahead, behind = (checker.clearance(q[:, None] + sign * steps)[0] for sign in (1, -1))
    errors = np.abs((ahead - behind) / (2 * h) - checker.clearance(q)[1]).max(1)
    assert np.percentile(errors, 85) < 5e-3  # the rest lie where the nearest sphere changes


def test_a_mesh_measures_like_the_box_it_came_from(panda):
    box = Box((0.2, 0.3, 0.004), pose=pose_from_rpy((0.4, 0, 0.5), (0.3, 0.2, 0.1)))
    corners = box.triangles().reshape(-1, 3)
    mesh = Mesh(np.vstack([corners, corners[:1].repeat(3, 0)]), np.arange(39).reshape(-1, 3))
    q = random_configurations(panda, 3000)
    as_box, as_mesh = (
        CollisionChecker(panda, Scene({"it": [s]})).clearance(q)[0] for s in (box, mesh)
    )
    assert np.array_equal(as_box < 0, as_mesh < 0)
    assert np.allclose(as_box[as_box > 0], as_mesh[as_box > 0], rtol=0, atol=1e-5)


def test_attached_objects_are_checked_like_links(panda):
    rod = Cylinder(0.015, 0.4, pose=pose_from_rpy((0, 0, 0.11), (0, 1.57, 0)))
    scene = replace(clutter(), attachments={"rod": Attachment("panda_hand", [rod])})
    checker, oracle = CollisionChecker(panda, scene), Oracle(panda, scene)
    q = near_contact(checker, 5000)
    blocked = checker.in_collision(q)
    assert (blocked & ~CollisionChecker(panda, clutter()).in_collision(q)).sum() > 300
    assert not any(map(oracle.collides, q[~blocked]))


def test_touch_links_may_touch_an_attached_object(panda):
    long_box = [Box((0.05, 0.05, 0.4))]
    touched = {c.body for c in _contacts(panda, Attachment("panda_hand", long_box))}
    assert "panda_link6" in touched
    assert not _contacts(panda, Attachment("panda_hand", long_box, frozenset(touched)))


def _contacts(robot, attachment):
    return CollisionChecker(robot, Scene(attachments={"box": attachment})).contacts(READY)


def test_padding_and_allowed_pairs(panda):
    tip = panda.kinematics().pose(READY, "panda_hand")[:3, 3] + (0.07, 0, -0.03)
    scene = Scene({"ball": [Sphere(0.02, pose=make_pose(tip))]})
    assert not CollisionChecker(panda, scene).in_collision(READY)
    padded = replace(scene, padding_m={"panda_hand": 0.03})
    (contact,) = CollisionChecker(panda, padded).contacts(READY)
    assert contact.clearance_m + 0.03 == pytest.approx(
        Oracle(panda, scene).distance(READY, "ball"), abs=0.002
    )
    assert re.fullmatch(r"panda_hand is 2\d\.\d mm from ball, inside its padding", str(contact))
    allowed = replace(padded, allowed_pairs=frozenset([frozenset(("ball", "panda_hand"))]))
    assert not CollisionChecker(panda, allowed).in_collision(READY)


def test_the_base_may_stand_on_a_table_but_not_in_one(panda):
    def contacts(top):
        table = Box((1, 1, 0.1), pose=make_pose((0, 0, top - 0.05)))
        return list(map(str, CollisionChecker(panda, Scene({"table": [table]})).contacts(READY)))

    assert contacts(0.0) == []
    assert contacts(0.005) == ["panda_link0 touches table"]


def test_a_planes_normal_may_point_either_way(panda):
    q = random_configurations(panda, 500)
    up, down = (
        CollisionChecker(
            panda, Scene({"floor": [Plane(pose=pose_from_rpy((0, 0, 0), (roll, 0, 0)))]})
        )
        for roll in (0, np.pi)
    )
    assert np.array_equal(up.in_collision(q), down.in_collision(q))
    assert not down.in_collision(READY)


def test_moved_fingers_are_checked_where_they_are(panda):
    scene = Scene(joint_positions={"panda_finger_joint1": 0.065})
    checker, oracle = CollisionChecker(panda, scene), Oracle(panda, scene)
    q = near_contact(checker, 3000)
    blocked = checker.in_collision(q)
    assert (blocked != CollisionChecker(panda).in_collision(q)).any()
    assert not any(map(oracle.collides, q[~blocked]))
