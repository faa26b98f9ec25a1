"""Files as people save them give what clean ones give."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pytest
import trimesh

from tt_robot import Mesh, load_robot, read_request, read_scene, read_sequence
from tt_robot.io.batch_file import read_batch
from tt_robot.resources import bundled

from support.arms import arm
from support.paths import CELL, PICK_AND_PLACE, REACH, URDFS
from support.saving import SAVED, save

READERS = {CELL: read_scene, REACH: read_request, PICK_AND_PLACE: read_sequence}
JOINTS = ", ".join(f"panda_joint{k}" for k in range(1, 8))


def content(value):
    """Comparable, to nine decimals."""
    if dataclasses.is_dataclass(value):
        return type(value), [content(getattr(value, f.name)) for f in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return {key: content(one) for key, one in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [content(one) for one in value]
    return round(value, 9) if isinstance(value, float) else value


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("clean", READERS, ids=lambda path: path.stem)
def test_yaml_in_any_encoding(panda, tmp_path, clean, form):
    path = save(tmp_path, clean.name, f"# Größe\n{clean.read_text()}---\n", form)
    assert content(READERS[clean](path, panda)) == content(READERS[clean](clean, panda))


@pytest.mark.parametrize(
    ("clean", "changes"),
    [
        (CELL, {"0.01,": "1e-2,", "0.02]": "2E-2]", "0.04": "+.04"}),
        (CELL, {"1.6": "'1.6'", "0.9]": '" 0.9"]'}),
        (CELL, {"0.0,": "0,", ", 0,": ", 0.,"}),
        (CELL, {"type: box": "type: 1", "type: cylinder": "type: CYLINDER"}),
        (CELL, {"type: box": "type: '1'", "type: cylinder": "type: 3.0"}),
        (CELL, {"[0.2, 0, -0.025]": "{x: 0.2, z: -0.025}, orientation: {w: 1.003}"}),
        (
            CELL,
            {"primitives: [{type: box, dimensions: [0.34, 0.9, 0.02]}]\n      primitive_poses: "
             "[{position: [0.72, 0, 0.22]}]":
             "primitives: &board [{type: box, dimensions: [0.34, 0.9, 0.02]}]\n"
             "      primitive_poses: [{position: [0.72, 0, 0.22]}]",
             "primitives: [{type: box, dimensions: [0.34, 0.9, 0.02]}]": "primitives: *board"},
        ),
        (REACH, {"0.7071": "0.71"}),
        (REACH, {"0.001": "1e-3"}),
        (
            REACH,
            {JOINTS: ", ".join(["conveyor", *reversed(JOINTS.split(", "))]),
             "1.57, 0.2, 0, -2.0, 0, 2.2, 0.785": "90, 0.785, 2.2, 0, -2, 0, 0.2, 1.57"},
        ),
    ],
)  # fmt: skip
def test_yaml_in_other_spellings(panda, tmp_path, clean, changes):
    text = clean.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    path = save(tmp_path, clean.name, text, "crlf")
    assert content(READERS[clean](path, panda)) == content(READERS[clean](clean, panda))


def test_names_and_numbers_that_yaml_would_convert(panda, tmp_path):
    items = ", ".join(
        f"{{id: {name}, primitives: [{{type: sphere, dimensions: [010]}}]}}"
        for name in ("no", "1.10", "1.1", "2026-01-01")
    )
    path = save(tmp_path, "scene.yaml", f"world: {{collision_objects: [{items}]}}", "bom")
    objects = read_scene(path, panda).objects
    assert list(objects) == ["no", "1.10", "1.1", "2026-01-01"]
    assert objects["no"][0].radius == 10


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("is_xacro", [False, True])
def test_a_robots_files(tmp_path, form, is_xacro):
    text = URDFS["gantry"].read_text().replace('"1.0"?', '"1.0" encoding="UTF-8"?')
    if is_xacro:
        namespace = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '
        text = text.replace("<robot ", namespace).replace('"0.025"', '"${25e-3}"')
    urdf = save(tmp_path, "gantry.urdf", text, form)
    allowed = arm("gantry").allowed_pairs | {frozenset(("rail", "jib"))}
    pairs = "".join(f'<disable_collisions link1="{a}" link2="{b}"/>' for a, b in allowed)
    save(tmp_path, "gantry.srdf", f'<robot name="gantry">\n{pairs}\n</robot>\n', form)
    limits = "joint_limits:\n  lift: {has_jerk_limits: 'True', max_jerk: 1e3}\n"
    save(tmp_path, "gantry.joint_limits.yaml", limits, form)
    robot = load_robot(urdf)
    assert content(robot.joints) == content(arm("gantry").joints)
    assert content(robot.spheres) == content(arm("gantry").spheres)
    assert (robot.allowed_pairs, robot.limits.jerk[2]) == (allowed, 1000)


def test_a_sphere_file(panda, tmp_path):
    text = bundled("config/panda.spheres.json").read_text()
    robot = load_robot("panda", spheres=save(tmp_path, "spheres.json", text, "utf-16 and crlf"))
    assert content(robot.spheres) == content(panda.spheres)


@pytest.mark.parametrize("form", SAVED)
def test_a_batch(tmp_path, form):
    path = save(tmp_path, "batch.txt", "# all\na.yaml\t'b é.yaml'  \n", form)
    assert read_batch(path) == [(path.parent / "a.yaml", path.parent / "b é.yaml")]


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("kind", ["stl_ascii", "obj", "off"])
def test_a_mesh(tmp_path, kind, form):
    box = trimesh.creation.box((0.1, 0.2, 0.4))
    path = save(tmp_path, f"box.{kind[:3].upper()}", box.export(file_type=kind), form)
    assert np.allclose(Mesh.load(path).vertices[Mesh.load(path).faces], box.triangles)


def test_a_collada_mesh_is_in_the_unit_that_it_names(tmp_path):
    text = trimesh.creation.box((100, 200, 400)).export(file_type="dae").decode()
    unit = '<unit name="millimeter" meter="0.001"/></asset>'
    path = save(tmp_path, "box.dae", text.replace("</asset>", unit, 1), "crlf")
    assert np.allclose(Mesh.load(path).half_size, (0.05, 0.1, 0.2))
