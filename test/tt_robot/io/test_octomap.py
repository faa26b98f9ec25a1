"""A scene's octomap, written here by plain recursion as OctoMap writes it."""

import array
import struct

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import CollisionChecker, read_scene
from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.kernels.shapes import shape_distances
from tt_robot.io.moveit import octomap
from tt_robot.io.moveit.scene_changes import read_scene_change

CELL_M = 0.02
FORMS = ["binary", "OcTree", "ColorOcTree"]


def tree_of(occupied, free=()):
    """Nested dicts by child number, with True or False as leaves. Uniform nodes are pruned."""
    root = {}
    for cells, state in (occupied, True), (free, False):
        for cell in cells:
            node, key = root, [int(index) + 2**15 for index in cell]
            for bit in range(15, -1, -1):
                child = sum((key[axis] >> bit & 1) << axis for axis in range(3))
                node = node.setdefault(child, {} if bit else state)

    def pruned(node):
        if isinstance(node, bool):
            return node
        node = {child: pruned(below) for child, below in node.items()}
        return node[0] if list(node.values()) in ([True] * 8, [False] * 8) else node

    return pruned(root)


def encoded(node, form):
    children = sorted(node.items()) if isinstance(node, dict) else []
    if form == "binary":
        inner = [below for _, below in children if isinstance(below, dict)]
        bits = sum((3 if isinstance(one, dict) else 1 + one) << 2 * k for k, one in children)
        return struct.pack("<H", bits) + b"".join(encoded(one, form) for one in inner)
    own = struct.pack("<f", -0.4 if node is False else 0.85) + b"rgb" * (form == "ColorOcTree")
    below = b"".join(encoded(one, form) for _, one in children)
    return own + bytes([sum(1 << k for k, _ in children)]) + below


def scene_with(data, form="binary", **outer):
    tree = {"binary": form == "binary", "id": form.replace("binary", "OcTree")}
    tree |= {"resolution": CELL_M, "data": array.array("b", data)}
    return {"world": {"octomap": {"octomap": tree, **outer}}}


def distances(scene, points):
    shapes = pack_shapes([shape for _, shape in scene.obstacles], np.zeros(3), 10.0)
    return shape_distances(*shapes, np.array(points, float), 10.0)


def true_distances(cells, points):
    outside = np.abs(points[:, None] - (np.array(cells) + 0.5) * CELL_M) - CELL_M / 2
    return np.linalg.norm(outside.clip(0), axis=2).min(1)


@pytest.mark.parametrize("form", FORMS)
def test_distances_are_those_to_the_occupied_cubes(panda, form):
    rng = np.random.default_rng(0)
    scattered = rng.permutation(np.unique(rng.integers(-20, 20, (900, 3)), axis=0))
    occupied = [*scattered[:600], *(np.argwhere(np.ones((8, 8, 9))) + (24, -8, 0))]
    scene = read_scene(scene_with(encoded(tree_of(occupied, scattered[600:]), form), form), panda)
    points = rng.uniform(-0.7, 0.7, (400, 3))
    wanted = true_distances(occupied, points)
    assert np.allclose(distances(scene, points)[wanted > 0], wanted[wanted > 0], atol=1e-5)
    assert distances(scene, [(0.56, -0.08, 0.08)]) < -0.05  # the block is solid


def test_the_bytes_of_one_cell_are_read_as_octomap_means_them(panda, tmp_path):
    # Child 5 is +x −y +z. Then child 2 hugs the centre, down to an occupied child 3.
    data = [0, 12, *[48, 0] * 14, -128, 0]
    path = tmp_path / "scene.yaml"
    path.write_text(
        "world:\n  octomap:\n    origin: {position: [1, 0, 0], orientation: [0, 0, 1, 0]}\n"
        f"    octomap: {{binary: true, id: octree, resolution: 0.1, data: {data}}}\n"
    )
    ((name, cube),) = read_scene(path, panda).obstacles
    assert name == "<octomap>"
    assert np.allclose([cube.size, cube.pose[:3, 3]], [(0.1, 0.1, 0.1), (0.85, 0.05, 0.05)])


def test_a_large_map_only_grows_and_stays_exact_in_reach(panda, monkeypatch, caplog):
    rng = np.random.default_rng(1)
    near, far = rng.integers(-25, 25, (300, 3)), rng.integers(-25, 25, (900, 3)) + (200, 0, 0)
    points, data = rng.uniform(-0.6, 0.6, (200, 3)), encoded(tree_of([*near, *far]), "binary")
    monkeypatch.setattr(octomap, "_FEW_CUBES", 100)
    for most_boxes in 400, 50:
        octomap._shapes.cache_clear()
        monkeypatch.setattr(octomap, "_MOST_BOXES", most_boxes)
        scene = read_scene(scene_with(data), panda)
        assert (distances(scene, (np.vstack([near, far]) + 0.5) * CELL_M) < CELL_M / 2 + 1e-5).all()
        excess = distances(scene, points).clip(0) - true_distances(near, points)
        assert excess.max() < CELL_M / 2 if most_boxes == 400 else excess.max() < 1e-5
        assert (excess.min() > -1e-5) == ("cells are grown" not in caplog.text) == (most_boxes > 50)


def test_changes_replace_clear_and_keep_the_map_as_in_moveit(panda):
    at_hand = encoded(tree_of([(15, 0, 27)]), "OcTree")
    scene = read_scene(scene_with(at_hand, "OcTree"), panda)
    assert CollisionChecker(panda, scene).contacts(panda.rest)[0].other == "<octomap>"

    remove_all = {"world": {"collision_objects": [{"operation": "remove"}]}}
    assert read_scene_change(remove_all, panda, scene).objects == scene.objects
    elsewhere = scene_with(encoded(tree_of([(-40, 0, 0)]), "binary"))
    ((_, cube),) = read_scene_change(elsewhere, panda, scene).obstacles
    assert cube.pose[0, 3] == pytest.approx(-0.79)
    cleared = {"world": {"octomap": {"octomap": {"id": "cleared"}}}}
    assert not read_scene_change(cleared, panda, scene).objects

    matrix = {"default_entry_names": list(panda.spheres)}
    matrix["default_entry_values"] = [True] * len(panda.spheres)
    allowed = scene_with(at_hand, "OcTree") | {"allowed_collision_matrix": matrix}
    assert not CollisionChecker(panda, read_scene(allowed, panda)).in_collision(panda.rest)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda tree: {"data": tree["data"][:-2]}, "does not end"),
        (lambda tree: {"data": tree["data"][:-1]}, "truncated"),
        (lambda tree: {"data": tree["data"] * 2}, "bytes follow the end"),
        (lambda _: {"data": [3, 0] * 16 + [2, 0]}, "deeper than 16"),
        (lambda _: {"data": [3, 0, "..."]}, "--full-length"),
        (lambda _: {"data": [3, 300]}, "list of bytes"),
        (lambda _: {"binary": False}, "`binary` is wrong"),
        (lambda _: {"id": "CountingOcTree"}, "none of OcTree"),
        (lambda _: {"resolution": 0}, "resolution"),
    ],
)
def test_a_damaged_map_is_refused(panda, spoil, cause):
    scene = scene_with(encoded(tree_of([(1, 2, 3)]), "binary"))
    tree = scene["world"]["octomap"]["octomap"]
    tree |= spoil(tree)
    with pytest.raises(InputError, match=cause):
        read_scene(scene, panda)
