"""A saved scene and request read back as they were, in every field."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
import trimesh

from tt_cli.analysis.problem import Problem
from tt_cli.output.request_file import request_text
from tt_cli.output.scene_file import scene_text
from tt_robot import read_request, read_scene, read_sequence

from support.arms import READY, TCP
from support.problems import pick_and_place, tool_path

TURNED = {"position": [0.1, 0.2, 0.3], "orientation": [0, 0.6, 0, 0.8]}
BALL = {"primitives": [{"type": "sphere", "dimensions": [0.02]}], "primitive_poses": [TURNED]}


def assert_same(a, b, place="top"):
    if is_dataclass(a):
        assert type(a) is type(b), place
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name), f"{place}.{field.name}")
    elif isinstance(a, Mapping):
        assert a.keys() == b.keys(), place
        for key in a:
            assert_same(a[key], b[key], f"{place}.{key}")
    elif isinstance(a, Sequence) and not isinstance(a, str):
        for k, pair in enumerate(zip(a, b, strict=True)):
            assert_same(*pair, f"{place}[{k}]")
    elif isinstance(a, np.ndarray | float):
        part = np.s_[:3, :3] if place.endswith(("target", "axes")) else ...
        given = np.asarray(a).clip(max=np.pi) if "tolerance_rad" in place else np.asarray(a)
        assert np.allclose(given[part], np.asarray(b)[part], atol=1e-7), place
    else:
        assert a == b, place


@pytest.fixture
def scene(panda, tmp_path):
    trimesh.creation.box().export(tmp_path / "part.stl")
    kinds = ("box", [1, 2, 3]), ("cylinder", [1, 2]), ("cone", [3, 1])
    meshes = [
        {"resource": str(tmp_path / "part.stl"), "dimensions": [0.1, 0.2, 0.3]},
        {"vertices": np.eye(3).tolist(), "triangles": [[0, 1, 2]]},
    ]
    objects = [
        {"id": "007", **BALL, "pose": {"orientation": [0, 0, 0, -1]}},
        {
            "id": "no: ü",
            "pose": TURNED,
            "primitives": [{"type": kind, "dimensions": sizes} for kind, sizes in kinds],
            "primitive_poses": [TURNED, {}, {}],
            "meshes": meshes,
            "mesh_poses": [TURNED, {}],
            "planes": [{"coef": [0, 0.6, 0.8, 2]}],
            "plane_poses": [{}],
            "subframe_names": ["tip"],
            "subframe_poses": [TURNED],
        },
    ]
    held = {"link_name": TCP, "object": {"id": "null", **BALL}, "touch_links": ["panda_hand"]}
    placement = {"translation": [1, 2, 3], "rotation": [0.6, 0, 0, 0.8]}
    state = {
        "joint_state": {"name": ["panda_finger_joint1"], "position": [0.01]},
        "multi_dof_joint_state": {"transforms": [placement]},
        "attached_collision_objects": [held | {"weight": 0.4}],
    }
    jig = {"header": {"frame_id": "jig"}, "child_frame_id": "panda_link0", "transform": placement}
    matrix = {"entry_names": ["007", "panda_link3"], "entry_values": [[0, 1], [1, 0]]}
    data = {"world": {"collision_objects": objects}, "robot_state": state, "min_padding": 0.002}
    data |= {"fixed_frame_transforms": [jig], "allowed_collision_matrix": matrix}
    return read_scene(data | {"link_padding": [{"link_name": TCP, "padding": 0.01}]}, panda)


def test_a_scene(panda, scene, tmp_path):
    (tmp_path / "saved.yaml").write_text(text := scene_text(panda, scene))
    assert_same(scene, read_scene(tmp_path / "saved.yaml", panda))
    assert "part.stl" in text


def test_a_request(panda, scene, tmp_path):
    turn = {"link_name": TCP, "orientation": [0.6, 0, 0, 0.8], "absolute_y_axis_tolerance": 0.3}
    point = {"link_name": "null", "constraint_region": BALL, "header": {"frame_id": "007"}}
    joint = {"joint_name": "panda_joint3", "position": 0.1, "tolerance_above": 0.2}
    joints = {"name": panda.joint_names, "position": READY.tolist(), "velocity": [0.1] * 7}
    held = {"link_name": "panda_link7", "object": {"id": "camera", **BALL}}
    data = {
        "start_state": {"joint_state": joints, "attached_collision_objects": [held]},
        "start_accelerations": [0.2] * 7,
        "goal_constraints": [
            {"position_constraints": [point], "orientation_constraints": [turn]},
            {"joint_constraints": [joint]},
        ],
        "path_constraints": {
            "orientation_constraints": [
                turn | {"parameterization": 1, "header": {"frame_id": "jig"}}
            ]
        },
        "max_velocity_scaling_factor": 0.3,
        "max_acceleration_scaling_factor": 0.4,
        "allowed_planning_time": 2,
        "max_cartesian_speed": 0.5,
        "cartesian_speed_limited_link": "panda_link5",
    }
    request = read_request(data, panda, scene)
    (tmp_path / "saved.yaml").write_text(
        text := request_text(Problem(panda, scene, request, "panda_arm"))
    )
    assert_same(request, read_request(tmp_path / "saved.yaml", panda, scene))
    assert "group_name: panda_arm" in text


def test_a_sequence(panda, cell, tmp_path):
    problem = pick_and_place(panda, cell)
    stops = [*problem.request.stops, *tool_path(panda, cell).request.stops]
    problem = replace(problem, request=replace(problem.request, stops=stops))
    (tmp_path / "saved.yaml").write_text(request_text(problem))
    saved = read_sequence(tmp_path / "saved.yaml", panda, cell)
    assert_same(problem.request, saved)
