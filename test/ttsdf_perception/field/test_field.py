"""The field and the descriptor, against brute force."""

import numpy as np
import pytest
import trimesh
from scipy import ndimage
from scipy.spatial import KDTree

from tt_core import InputError
from tt_core.support.versioned_files import read_arrays, write_arrays
from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    DistanceField,
    Mesh,
    Scene,
    Sphere,
    make_pose,
)
from tt_robot.geometry.transforms import transform_points
from ttsdf_perception import FieldOptions, MapOptions, TtSdf, VoxelMap, Workspace
from ttsdf_perception.field.sdf import sdf_of_voxels

from support.arms import READY, TCP, move, random_configurations
from support.clouds import CAN, T_BASE_CAMERA, TABLE, WORKSPACE, box, capture
from support.oracle import Oracle


def perceive(robot, objects, seed=0, options=None):
    voxels = VoxelMap(WORKSPACE)
    cloud = capture(robot, objects, seed=seed)
    points = voxels.add_cloud(cloud, T_BASE_CAMERA, (CollisionChecker(robot), READY))
    return TtSdf.of_map(voxels, options), points


@pytest.fixture(scope="module")
def seen(panda):
    sdf, points = perceive(panda, box() | CAN)
    return sdf.field, points


def queries_around(points, count=30_000):
    rng = np.random.default_rng(0)
    near = points[rng.integers(len(points), size=count)] + rng.normal(0, 0.05, (count, 3))
    return np.vstack([points[::7], near, rng.uniform(-2, 2, (count, 3))])


def test_the_distance_transform_matches_scipy():
    occupied = np.random.default_rng(0).random((30, 25, 20)) < 3e-4
    occupied[4:12, 5:14, 0:9] = True
    corners = np.pad(occupied, 1)
    touching, buried = (
        f(corners, 2)[1:, 1:, 1:] for f in (ndimage.maximum_filter, ndimage.minimum_filter)
    )
    expected = np.minimum(
        ndimage.distance_transform_edt(~touching), 7
    ) - ndimage.distance_transform_edt(buried)
    assert np.allclose(sdf_of_voxels(occupied, 0.1, 0.7), 0.1 * expected, atol=1e-6)


def test_clearance_is_never_overstated_and_is_tight_near_surfaces(seen):
    field, points = seen
    queries = queries_around(points)
    true, reported = KDTree(points).query(queries)[0], field.distance(queries)
    assert (reported <= true).all()
    assert np.median((true - reported)[true < 0.1]) < 0.03


@pytest.mark.parametrize("max_rank", [1, 3, 24])
@pytest.mark.parametrize("voxel_m", [0.02, 0.07])
def test_scattered_points_at_any_rank(max_rank, voxel_m):
    voxels = VoxelMap(Workspace((0, 0, 0), (0.8, 0.7, 0.6), voxel_m), MapOptions(min_points=1))
    points = voxels.add_cloud(np.random.default_rng(1).uniform(0, 0.8, (60, 3)), np.eye(4))
    field, queries = (
        TtSdf.of_map(voxels, FieldOptions(max_rank=max_rank)).field,
        queries_around(points),
    )
    assert max(field.train.ranks) <= max_rank
    assert (field.distance(queries) <= KDTree(points).query(queries)[0]).all()


def test_outside_its_box_a_field_still_knows_what_is_inside(seen):
    field, _ = seen
    assert 0.03 < field.distance([[1.05, 0, 0.0]])[0] <= 0.05  # the table runs to x = 1
    assert field.distance([[3.0, 0, 0.0]])[0] == pytest.approx(2, abs=0.01)


def test_the_tolerance_sets_the_ranks_and_the_bound(panda):
    rough, fine = (
        perceive(panda, box() | CAN, options=FieldOptions(tolerance, max_rank=60))[0].field
        for tolerance in (0.03, 0.003)
    )
    assert fine.bound_m < 0.0031 < rough.bound_m < 0.0301
    assert rough.size_bytes < fine.size_bytes / 3


def test_an_empty_map_is_free_everywhere():
    assert TtSdf.of_map(VoxelMap(WORKSPACE)).field.distance([[0.3, 0, 0.3]])[0] == pytest.approx(
        0.3, abs=1e-3
    )


def test_primitives_and_meshes():
    cube = trimesh.creation.box((0.3, 0.3, 0.3))
    shapes = [
        Sphere(0.15, pose=make_pose((0.5, 0.4, 0.5))),
        Mesh(cube.vertices, cube.faces, pose=make_pose((0.3, -0.3, 0.4))),
    ]
    field, queries = (
        TtSdf.of_shapes(shapes, WORKSPACE).field,
        np.random.default_rng(0).uniform(*WORKSPACE.box, (20_000, 3)),
    )
    to_cube = np.linalg.norm(np.maximum(np.abs(queries - (0.3, -0.3, 0.4)) - 0.15, 0), axis=1)
    true = np.minimum(np.linalg.norm(queries - (0.5, 0.4, 0.5), axis=1) - 0.15, to_cube).clip(0)
    understated = true - field.distance(queries)
    assert understated.min() >= 0
    assert np.median(understated[(true > 0) & (true < 0.2)]) < 0.01
    assert (field.distance([[0.5, 0.4, 0.5], [0.3, -0.3, 0.4]]) < -0.1).all()


def test_the_descriptor_is_stable_telling_and_of_constant_length(panda):
    def descriptor(objects, seed=0):
        return perceive(panda, objects, seed)[0].descriptor

    for at in np.random.default_rng(0).uniform((0.45, -0.5, 0.1), (0.8, -0.1, 0.1), (6, 3)):
        usual = descriptor(box(at) | CAN)
        noisy, shifted, other = (
            descriptor(box(at) | CAN, 1),
            descriptor(box(at + 0.0058) | CAN),
            descriptor(box(-at * (0.3, 1, -3))),
        )
        noise, shift, change = (np.linalg.norm(one - usual) for one in (noisy, shifted, other))
        assert max(noise, shift) < min(0.1 * np.linalg.norm(usual), change / 3)
    assert (
        len(TtSdf.of_map(VoxelMap(WORKSPACE)).descriptor) == len(usual) == 3 * 71 + 9 * 81 + 3 * 56
    )


def sphere_clearance(robot, tree, q):
    """From the arm's moving spheres to the points."""
    moving = [link for link in robot.spheres if robot.kinematics().mount(link)[0]]
    leaves = [(robot.kinematics().pose(q, link), robot.spheres[link].leaves) for link in moving]
    return min(
        (tree.query(transform_points(pose, s[:, :3]))[0] - s[:, 3]).min() for pose, s in leaves
    )


def test_the_kernels_check_a_field_together_with_shapes(panda, seen):
    field, points = seen
    ball = {"ball": [Sphere(0.2, pose=make_pose((-0.3, 0, 0.8)))]}
    both, only_field, only_ball = (
        CollisionChecker(panda, Scene(o)) for o in ({"f": [field]} | ball, {"f": [field]}, ball)
    )
    q = random_configurations(panda, 3000)
    assert np.array_equal(
        both.in_collision(q), only_field.in_collision(q) | only_ball.in_collision(q)
    )
    clearance, gradient = only_field.clearance(q, 0.05)
    near = np.flatnonzero(
        (clearance > 0) & (clearance < CollisionChecker(panda).clearance(q, 0.05)[0])
    )[:30]
    tree = KDTree(points[::3])
    assert len(near) == 30
    assert all(clearance[k] <= sphere_clearance(panda, tree, q[k]) for k in near)
    alone = CollisionChecker(
        panda,
        Scene(
            {"f": [field]},
            allowed_pairs=frozenset(
                frozenset((a, b)) for a in panda.spheres for b in panda.spheres
            ),
        ),
    )
    gained = alone.clearance(q[near] + 0.03 * gradient[near])[0] - clearance[near]
    assert np.median(gained / (0.03 * np.square(gradient[near]).sum(1))) == pytest.approx(
        1, abs=0.25
    )


def test_the_planner_goes_around_what_was_seen(planner, panda):
    objects = {"wall": [Box((0.4, 0.06, 0.45), pose=make_pose((0.55, 0.25, 0.225)))]}
    field = perceive(panda, objects)[0].field
    low = READY + np.array([0, 0.7, 0, 0, 0, 0.7, 0])
    request = move(panda, low, Constraints.at_pose(TCP, make_pose((0.3, 0.55, 0.15), (1, 0, 0, 0))))
    oracle = Oracle(
        panda, Scene(objects | {"table": [TABLE["table"][0].moved(make_pose((0, 0, -0.001)))]})
    )
    assert any(map(oracle.collides, planner.plan(request).solutions[0].trajectory.positions))
    oracle.assert_safe(planner.plan(request, Scene({"field": [field]})).solutions[0].trajectory)


def test_a_field_comes_back_whole_and_a_damaged_one_is_refused(seen, tmp_path):
    (field, points), path = seen, tmp_path / "field.safetensors"
    field.save(path)
    assert np.array_equal(
        DistanceField.load(path).distance(points + 0.03), field.distance(points + 0.03)
    )
    arrays, details = read_arrays(path, "tt_motion.distance_field", 1)
    for wrong in (
        {"core.1": arrays["core.1"] * np.nan},
        {"core.2": arrays["core.2"][1:]},
        {"corrected_nodes": arrays["corrected_nodes"] + 10**7},
    ):
        write_arrays(path, "tt_motion.distance_field", 1, arrays | wrong, details)
        with pytest.raises(InputError, match="damaged field"):
            DistanceField.load(path)


def test_the_collision_kernels_read_a_field_as_its_own_distance_does(panda, seen):
    field, q = seen[0], random_configurations(panda, 60)
    checker = CollisionChecker(panda, Scene({"f": [field]}))
    for one in q:
        found = {c.body: c.clearance_m for c in checker.contacts(one, 2.0) if c.other == "f"}
        pose, leaves = (
            panda.kinematics().pose(one, "panda_hand"),
            panda.spheres["panda_hand"].leaves,
        )
        plain = (field.distance(leaves[:, :3] @ pose[:3, :3].T + pose[:3, 3]) - leaves[:, 3]).min()
        # A cluster that is shown clear hides its leaves, whose own bounds may be a little lower.
        assert plain - 1e-4 <= found["panda_hand"] <= plain + field.voxel_m
