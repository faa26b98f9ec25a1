"""Xacro arguments, packages, a MoveIt config's folder, and the group that a request names."""

import json
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tt_robot import load_robot
from tt_robot.resources import bundled

from support.paths import ROOT

XACRO = """<robot name="twin" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find parts)/arm.xacro"/>
  <link name="base"/>
  <xacro:arm name="$(arg prefix)left" y="0.5"/><xacro:arm name="$(arg prefix)right" y="-0.5"/>
</robot>"""
ARM = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:macro name="arm" params="name y">
  <link name="${name}_tip">
    <collision><origin xyz="0.3 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>
  <joint name="${name}" type="revolute">
    <parent link="base"/><child link="${name}_tip"/><origin xyz="0 ${y} 0"/><axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" velocity="1"/>
  </joint>
</xacro:macro></robot>"""
SRDF = """<robot name="twin">
  <group name="left"><joint name="my_left"/></group>
  <group name="right"><joint name="my_right"/></group>
  <group_state name="out" group="left"><joint name="my_left" value="1"/></group_state>
  <group_state name="out" group="right"><joint name="my_right" value="-1"/></group_state>
</robot>"""
ROBOT = "--robot twin_config --xacro-arg prefix:=my_ --package parts=elsewhere"


@pytest.fixture(autouse=True)
def files(run):
    texts = {"twin_config/config/twin.urdf.xacro": XACRO, "twin_config/config/twin.srdf": SRDF}
    for side in "left", "right", "middle":
        request = {
            "group_name": side,
            "start_state": {"joint_state": {"name": [f"my_{side}"], "position": [0]}},
            "goal_constraints": [
                {"joint_constraints": [{"joint_name": f"my_{side}", "position": 1}]}
            ],
        }
        texts[f"{side}.yaml"] = json.dumps(request)
    for name, text in (texts | {"elsewhere/arm.xacro": ARM, "empty.yaml": "{}"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def answers(printed):
    return [json.loads(line) for line in printed.out.splitlines()]


def test_a_request_picks_its_group_unless_the_option_does(run):
    (answer,) = answers(run("plan right.yaml --json", ROBOT))
    assert answer["solutions"][0]["joint_names"] == ["my_right"]
    assert "'right' is not planned" in run("plan right.yaml --group left", ROBOT, status=2).err
    assert "none of the SRDF's groups left, right" in run("plan middle.yaml", ROBOT, status=2).err
    (answer,) = answers(run("plan --group right --to-joints out --json", ROBOT))
    assert answer["solutions"][0]["positions"][-1] == [-1]


def test_each_line_of_a_batch_has_its_own_group_and_a_checkpoint_knows_the_meshes(run):
    ball = {"id": "ball", "meshes": [{"resource": "package://parts/ball.stl"}], "mesh_poses": [{}]}
    Path("cell.yaml").write_text(json.dumps({"world": {"collision_objects": [ball]}}))
    trimesh.creation.icosphere(1, 0.05).export("elsewhere/ball.stl")
    Path("batch.txt").write_text("cell.yaml right.yaml\ncell.yaml middle.yaml\ncell.yaml left.yaml")
    batch = f"ik --batch batch.txt --checkpoint done --json {ROBOT}"
    right, middle, left = answers(run(batch, status=2))
    names = [one["solutions"][0]["joint_names"] for one in (right, left)]
    assert (names, middle["status"]) == ([["my_right"], ["my_left"]], "bad_input")

    trimesh.creation.icosphere(1, 0.06).export("elsewhere/ball.stl")
    assert "other inputs" in run(batch, status=2).err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--package parts=elsewhere", "give it with --xacro-arg prefix:=VALUE"),
        ("--xacro-arg prefix:=my_", "give its folder with --package parts=PATH"),
        ("--xacro-arg prefix", "--xacro-arg needs NAME:=VALUE"),
        ("--xacro-arg prefix:=a --xacro-arg prefix:=b", "gives prefix twice"),
    ],
)
def test_what_is_missing_is_named_with_its_option(run, words, cause):
    assert cause in run("plan left.yaml --robot twin_config", words, status=2).err


def test_spheres_takes_the_same_options(run):
    printed = run("spheres", ROBOT.removeprefix("--robot "), "--out twin.spheres.json")
    assert "my_left_tip: " in printed.out


def test_each_arm_gets_its_own_to(run):
    urdf, spheres = (
        ROOT / "examples/dual_fr3/dual_fr3.urdf.xacro",
        bundled("config/fr3.spheres.json"),
    )
    goals = "--group both_arms --to 0.5 0.3 0.3 --to 0.4 -0.3 0.2 --json"
    q = answers(run("ik --robot", urdf, "--spheres", spheres, goals))[0]["solutions"][0][
        "positions"
    ]
    kinematics = load_robot(urdf, spheres=spheres, group="both_arms").kinematics()
    tools = [kinematics.position(q, f"{side}_fr3_hand_tcp") for side in ("left", "right")]
    assert np.allclose(tools, [(0.5, 0.3, 0.3), (0.4, -0.3, 0.2)], atol=1e-4)
