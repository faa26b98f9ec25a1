"""Oversized and exploding inputs are refused at once: in a process with little memory and time."""

import json
import struct
import subprocess
import sys

import pytest

from tt_core.support import input_limits

from support.paths import REACH

SPARE_MB, CPU_S = 500, 60
CAPPED = f"""
import json, resource, sys
import numpy as np, pypcd4, torch, trimesh
from tt_core import *
from tt_robot import *
from ttgo_planner import *
from ttsdf_perception import *

panda = load_robot("panda")
planner, reach = Planner(panda), read_request({str(REACH)!r}, panda)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + {SPARE_MB} * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_S},) * 2)
for name, path, call in json.load(sys.stdin):
    try:
        outcome = f"accepted: {{eval(call)}}"
    except Exception as error:
        outcome = f"{{type(error).__name__}}: {{error}}"
    print(json.dumps([name, outcome[:1000]]), flush=True)
"""

SCENE, ROBOT, CLOUD = "read_scene(path, panda)", "load_robot(path)", "list(read_clouds(path))"
BALL = "{type: sphere, dimensions: [0.1]}"


def laughs(first, nest):
    return f"l0: &l0 {first}\n" + "".join(
        f"l{k + 1}: &l{k + 1} {nest(', '.join([f'*l{k}'] * 9))}\n" for k in range(12)
    )


def repeated(item, count):
    return f"[&one {item}{', *one' * (count - 1)}]"


ENTITIES = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 9}">' for k in range(12))
PCD = (
    "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {0}\nHEIGHT 1\nPOINTS {0}\nDATA {1}\n"
)
PLY = "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\nend_header\n"
TOO_MANY_TRIANGLES = input_limits.TRIANGLES.most + 1

# Per file name: its start and its size, which zeros make up; the call; and what the error says.
CASES = {
    "aliases.yaml": (laughs("[1, 2]", "[{}]".format), 0, SCENE, "aliases spelled out"),
    "merges.yaml": (laughs("{a: 1}", "{{<<: [{}]}}".format), 0, SCENE, "aliases spelled out"),
    "cycle.yaml": ("world: &a {collision_objects: [*a]}", 0, SCENE, "aliases spelled out"),
    "deep.yaml": ("[" * 200_000, 0, SCENE, "nesting"),
    "huge.yaml": ("", 10**10, SCENE, "32,000,000 bytes"),
    "endless.yaml": ("", 0, "read_scene('/dev/zero', panda)", "32,000,000 bytes"),
    "obstacles.yaml": (
        f"world: {{collision_objects: [{{id: a, primitives: {repeated(BALL, 20_001)}}}]}}",
        0, SCENE, "20,000 shapes",
    ),
    "held.yaml": (
        f"robot_state: {{attached_collision_objects: {repeated('{}', 201)}}}",
        0, SCENE, "200 attached shapes",
    ),
    "far.yaml": (
        f"world: {{collision_objects: [{{id: a, pose: {{position: [1e30, 0, 0]}}, "
        f"primitives: [{BALL}]}}]}}",
        0, SCENE, "10,000 metres",
    ),
    "held_far.yaml": (
        f"robot_state: {{attached_collision_objects: [{{link_name: panda_hand, object: "
        f"{{id: a, pose: {{position: [21, 0, 0]}}, primitives: [{BALL}]}}}}]}}",
        0, SCENE, "20 metres from a link",
    ),
    "entities.urdf": (f"<!DOCTYPE r [{ENTITIES}]><robot>&e12;</robot>", 0, ROBOT, "entities"),
    "entities_16.urdf": (
        f"<!DOCTYPE r [{ENTITIES}]><robot>&e12;</robot>".encode("utf-16"), 0, ROBOT, "entities"
    ),
    "entities.dae": (f"<!DOCTYPE r [{ENTITIES}]><a>&e12;</a>", 0, "Mesh.load(path)", "entities"),
    "links.urdf": (f"<robot>{'<link/>' * 501}</robot>", 0, ROBOT, "500 links"),
    "triangles.stl": (
        bytes(80) + struct.pack("<I", TOO_MANY_TRIANGLES), 84 + 50 * TOO_MANY_TRIANGLES,
        "Mesh.load(path)", "2,000,000 triangles",
    ),
    "promised.stl": (bytes(80) + b"\xff" * 4, 200, "Mesh.load(path)", "truncated"),
    "points.pcd": (PCD.format(10**9, "binary"), 0, CLOUD, "30,000,000 points"),
    "inflating.pcd": (
        PCD.format(5, "binary_compressed").encode() + struct.pack("<II", 9, 2**32 - 1),
        200, CLOUD, "more than the 5 points",
    ),
    "points.ply": (PLY.format(10**9), 0, CLOUD, "30,000,000 points"),
    "huge.pcd": ("", 10**10, CLOUD, "1,000,000,000 bytes"),
    "huge.model": ("", 10**10, "CellModel.load(path)", "1,000,000,000 bytes"),
    "rank.train": (
        "", 0,
        "TensorTrain([torch.ones(1, 2, 1025), torch.ones(1025, 2, 1)]).save(path)"
        " or TensorTrain.load(path)",
        "1,024 as its rank",
    ),
    "voxels": ("", 0, "VoxelMap(Workspace(voxel_m=0.001))", "voxel corners"),
    "field": (
        "", 0,
        "DistanceField(TensorTrain([torch.ones(1, 5000, 1)] * 3), 0.02, 0, *np.empty((2, 0)))",
        "voxel corners",
    ),
    "rank": ("", 0, "CrossOptions(max_rank=10**6)", "rank"),
    "solutions": ("", 0, "planner.plan(reach, solutions=65)", "64"),
}  # fmt: skip


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    for name, (start, size, _, _) in CASES.items():
        with (folder / name).open("wb") as file:
            file.write(start.encode() if isinstance(start, str) else start)
            file.truncate(size or None)
    calls = json.dumps([(name, str(folder / name), case[2]) for name, case in CASES.items()])
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], input=calls, stdout=subprocess.PIPE, text=True
    )
    for name in CASES:
        (folder / name).unlink()
    return dict(map(json.loads, done.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_it_is_refused(outcomes, name):
    assert outcomes[name].startswith("InputError: ")
    assert CASES[name][3] in outcomes[name]
