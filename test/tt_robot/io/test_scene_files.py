"""MoveIt's `.scene` text, meshes that a scene names, and Gazebo's files."""

import json

import numpy as np
import pytest
import trimesh

from tt_core import InputError
from tt_robot import Box, Cone, Cylinder, DistanceField, Mesh, Plane, Sphere, read_scene
from tt_robot.io.moveit.mesh_resources import named_mesh_files, package_folders
from ttsdf_perception import read_clouds

from support.saving import SAVED, save

AT_ORIGIN = "0 0 0\n0 0 0 1\n0 0 0 0\n"
SCENE = f"""(noname)+
* tool  rack
1 0 0.5
0 0 0.707107 0.707107
3
cylinder
0.05 0.4
0.2 0 0
0 0 0 1
1 0 0 1
cone
0.1 0.3
{AT_ORIGIN}mesh
3 1
0 0 0
0.1 0 0
0 0.2 0
0 1 2
{AT_ORIGIN}1
hook
0 0.1 0
0 0 0 1
* ball
0 0 0
0 0 0 1
1
sphere
0.07
0 2 0
0 0 0 1
0 0 0 0
0
* floor
0 0 0
0 0 0 1
1
plane
0 0 2 1
{AT_ORIGIN}0
.
"""


@pytest.mark.parametrize("saved", SAVED)
def test_a_scene_text_gives_its_shapes_and_frames(panda, tmp_path, saved):
    scene = read_scene(save(tmp_path, "cell.scene", SCENE, saved), panda)
    names, (pipe, cone, sheet, ball, floor) = zip(*scene.obstacles, strict=True)
    assert names == ("tool  rack",) * 3 + ("ball", "floor")
    assert list(map(type, (pipe, cone, sheet, ball, floor))) == [
        Cylinder,
        Cone,
        Mesh,
        Sphere,
        Plane,
    ]
    assert (pipe.radius, pipe.height, cone.radius, cone.height) == (0.05, 0.4, 0.1, 0.3)
    assert np.allclose(pipe.pose[:3, 3], (1, 0.2, 0.5))
    assert np.allclose(sheet.triangles().mean((0, 1)), (1 - 0.2 / 3, 0.1 / 3, 0.5))
    assert (ball.radius, ball.pose[1, 3], floor.pose[2, 3]) == (0.07, 2, -0.5)
    assert np.allclose(scene.frames["tool  rack/hook"][:3, 3], (0.9, 0, 0.5))
    assert np.allclose(scene.frames["ball"], np.eye(4))


def test_the_older_layout_has_no_object_poses(panda, tmp_path):
    (path := tmp_path / "old.scene").write_text(
        "\n* crate\n1\nbox\n0.1 0.2 0.3\n0.5 0 0\n0 0 0 1\n0 0 0 0\n* nothing\n0\n.\n"
    )
    ((_, crate),) = read_scene(path, panda).obstacles
    assert (type(crate), crate.size, crate.pose[0, 3]) == (Box, (0.1, 0.2, 0.3), 0.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n.\n", "\n", "is truncated"),
        ("\n.\n", "\n.\n* more\n", "text follows"),
        ("0.05 0.4", "0,05 0,4", "line 7: a cylinder .* with a point"),
        ("0.05 0.4", "0.05", "line 7: a cylinder needs 2 numbers"),
        ("cone", "torus", "line 11: 'torus' is none of"),
        ("0 1 2", "0 1 7", "indices of the 3 vertices"),
        ("0.707107 0.707107", "0 0", "line 4: a quaternion"),
        ("\n3\n", "\n2\n", "line 16: the number of subframes"),
    ],
)
def test_a_damaged_scene_text_is_refused(panda, tmp_path, old, new, cause):
    (path := tmp_path / "cell.scene").write_text(SCENE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_scene(path, panda)


@pytest.fixture
def naming(tmp_path):
    """Writes a scene that names a mesh, in a package beside the one that holds the meshes."""
    for package in "parts", "cell":
        (tmp_path / "src" / package).mkdir(parents=True)
        (tmp_path / "src" / package / "package.xml").write_text(f"<p><name>{package}</name></p>")
    trimesh.creation.box((0.1, 0.2, 0.3)).export(tmp_path / "src/parts/metres.stl")
    trimesh.creation.box((100, 200, 300)).export(tmp_path / "src/parts/millimetres.obj")

    def write(**mesh):
        thing = {"id": "part", "meshes": [mesh], "mesh_poses": [{"position": [1, 0, 0]}]}
        path = tmp_path / "src/cell/scene.yaml"
        path.write_text(json.dumps({"world": {"collision_objects": [thing]}}))
        return path

    return write


@pytest.mark.parametrize(
    "mesh",
    [
        {"resource": "../parts/metres.stl"},
        {"resource": "package://parts/metres.stl", "dimensions": [1, 1, 1]},
        {"resource": "package://given/parts/millimetres.obj", "dimensions": [0.001] * 3},
    ],
)
def test_a_scene_names_a_mesh_file(panda, tmp_path, naming, mesh):
    with package_folders({"given": tmp_path / "src"}):
        ((_, part),) = read_scene(path := naming(**mesh), panda).obstacles
        assert [file.name for file in named_mesh_files(path)] == [mesh["resource"].split("/")[-1]]
    assert np.allclose(part.triangles().max((0, 1)), (1.05, 0.1, 0.15))


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        ({"resource": "gone.stl"}, r"meshes\[0\].resource: gone.stl was not found"),
        ({"resource": "package://other/a.stl"}, "--package other=PATH"),
        ({"resource": "../parts/millimetres.obj"}, "300 m across.*0.001"),
        ({"resource": "../parts/metres.stl", "dimensions": [0, 0, 0]}, "none may be zero"),
        ({"resource": "../parts/metres.stl", "vertices": [[0, 0, 0]]}, "unknown key 'vertices'"),
    ],
)
def test_a_mesh_that_cannot_be_honoured_is_refused(panda, naming, mesh, cause):
    with pytest.raises(InputError, match=cause):
        read_scene(naming(**mesh), panda)


@pytest.mark.parametrize("name", ["cell.sdf", "cell.world"])
def test_a_gazebo_file_is_named_wherever_it_is_given(panda, tmp_path, name):
    (path := tmp_path / name).write_text(
        "<?xml version='1.0'?>\n<!-- note: a cell -->\n<sdf version='1.9'><world name='a'/></sdf>"
    )
    for read, instead in (
        (lambda: read_scene(path, panda), "PlanningScene as YAML.*.scene file"),
        (lambda: DistanceField.load(path), "ttmotion sdf"),
        (lambda: Mesh.load(path), "STL"),
        (lambda: next(read_clouds(path)), ".pcd"),
    ):
        with pytest.raises(InputError, match=f"{name}: is a Gazebo SDF file.*{instead}"):
            read()
