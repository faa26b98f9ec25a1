import numpy as np
import pytest
import yaml

from tt_core import InputError
from tt_robot import Box, Cylinder, Mesh, Plane, make_pose, read_request, read_scene
from tt_robot.io.batch_file import read_batch

from support.paths import CELL, REACH

ECHOED = """\
name: (noname)
robot_state:
  joint_state:
    header:
      stamp: {sec: 0, nanosec: 0}
      frame_id: world
    name: [panda_finger_joint1, conveyor]
    position: [1e-2, .nan]
    velocity: []
    effort: []
  attached_collision_objects: []
  is_diff: false
link_padding:
- {link_name: panda_hand, padding: 0.01}
link_scale:
- {link_name: panda_hand, scale: 1.0}
allowed_collision_matrix:
  entry_names: [panda_hand, things]
  entry_values:
  - enabled: [false, true]
  - enabled: [true, false]
world:
  collision_objects:
  - header: {frame_id: world}
    pose:
      position: {x: 1.0, y: 0.0, z: 0.0}
      orientation: {x: 0.0, y: 0.0, z: 0.7071, w: 0.7071}
    id: things
    type: {key: '', db: ''}
    primitives:
    - {type: 3, dimensions: [0.4, '0.1'], polygon: {points: []}}
    - {type: 1, dimensions: [1, 2, 3]}
    primitive_poses:
    - position: {x: 0.5, y: 0.0, z: 0.0}
      orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
    - {}
    meshes:
    - triangles: [{vertex_indices: [0, 1, 2]}]
      vertices: [{x: 0, y: 0, z: 0}, {x: 1, y: 0, z: 0}, {x: 0, y: 1, z: 0}]
    planes: [{coef: [0, 0, 2, 1]}]
    operation: "\\0"
  octomap:
    octomap: {binary: false, id: '', resolution: 0.0, data: []}
---
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "scène one.yaml"


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_the_form_that_ros2_topic_echo_prints(panda, file, encoding, newline):
    file.write_text(ECHOED, encoding, newline=newline)
    scene = read_scene(file, panda)
    cylinder, box, mesh, plane = scene.objects["things"]
    assert [type(shape) for shape in (cylinder, box, mesh, plane)] == [Cylinder, Box, Mesh, Plane]
    assert (cylinder.height, cylinder.radius, box.size) == (0.4, 0.1, (1, 2, 3))
    assert np.allclose(cylinder.pose[:3, 3], (1, 0.5, 0))
    assert np.allclose(box.pose[:3, 3], (1, 0, 0))
    assert np.allclose(plane.pose[2, 2:], (1, -0.5))
    assert scene.joint_positions == {"panda_finger_joint1": 0.01}
    assert scene.padding_m == {"panda_hand": 0.01}
    assert scene.allowed_pairs == {frozenset(("panda_hand", "things"))}


def ball(frame, name="ball"):
    return {
        "id": name,
        "header": {"frame_id": frame},
        "primitives": [{"type": "sphere", "dimensions": [0.1]}],
    }


def test_frames_and_a_base_that_stands_elsewhere(panda):
    scene = read_scene(
        {
            "robot_state": {"multi_dof_joint_state": {"transforms": [{"translation": [1, 0, 0]}]}},
            "fixed_frame_transforms": [
                {
                    "header": {"frame_id": "desk"},
                    "child_frame_id": "world",
                    "transform": {"translation": [0, 2, 0]},
                }
            ],
            "world": {"collision_objects": [ball(frame) for frame in ("", "panda_link0", "desk")]},
        },
        panda,
    )
    assert [shape.pose[:3, 3].tolist() for shape in scene.objects["ball"]] == [
        [-1, 0, 0],
        [0, 0, 0],
        [-1, 2, 0],
    ]
    assert np.allclose(
        read_request(REACH, panda, scene).goals[0].positions[0].region.pose[0, 3], -0.29
    )


def test_an_attached_object_takes_the_place_of_its_world_object(panda, cell):
    held = {
        "link_name": "panda_hand",
        "object": ball("panda_hand_tcp", "can"),
        "touch_links": ["panda_link7"],
    }
    scene = read_scene({"robot_state": {"attached_collision_objects": [held]}}, panda, cell)
    assert {name for name, _ in scene.obstacles} == set(cell.objects) - {"can"}
    assert np.allclose(scene.attachments["can"].shapes[0].pose, make_pose((0, 0, 0.1034)))
    assert scene.attachments["can"].touch_links == {"panda_link7"}


def test_a_default_entry_allows_all_but_what_the_matrix_forbids(panda, cell):
    matrix = {
        "entry_names": ["can", "panda_hand"],
        "entry_values": [[False, False], [False, False]],
        "default_entry_names": ["can"],
        "default_entry_values": [True],
    }
    allowed = read_scene({"allowed_collision_matrix": matrix}, panda, cell).allowed_pairs
    assert frozenset(("can", "panda_link5")) in allowed
    assert frozenset(("can", "panda_hand")) not in allowed


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "collision_objects:",
            "colision_objects:",
            "world: unknown key .*did you mean collision_objects",
        ),
        ("[1.6, 1.6, 0.04]", "[1.6, -1.6, 0.04]", r"\[0\].primitives\[0\].dimensions: .*negative"),
        ("[1.6, 1.6, 0.04]", "[1.6, .nan, 0.04]", r"dimensions\[1\]: must be a finite number"),
        ("type: cylinder", "type: prism", "type: 'prism' is none of box, sphere, cylinder, cone"),
        ("-0.025]", "-0.025], orientation: [0, 0, 0, 0]", "orientation: a quaternion"),
        ("-0.025]}", "-0.025]}, {}", "2 poses for 1 shapes"),
        (
            "id: post",
            "id: post\n      header: {frame_id: camera}",
            "'camera' is none of the fixed frames",
        ),
        ("id: post", "id: post\n      operation: 1", "remove changes a scene"),
        ("    - id: post", "      id: post", "line .*appears twice"),
        ("world:", "world:\n  octomap: {octomap: {data: [1]}}", "octomap.id: is missing"),
        ("world:", "link_scale: [{scale: 1.1}]\nworld:", "scaled links"),
        ("world:", "link_padding: [{link_name: elbow}]\nworld:", "'elbow' is none of the links"),
        ("world:", "world: [", "line "),
        ("    - id: post", "\t- id: post", "line .*a tab"),
        ("world:", "name: a\n---\nworld:", "one YAML document, and holds 2"),
        ("        - position: [0, 0.165, 0.08]", "", "3 poses for 4 shapes"),
        ("[0.2, 0, -0.025]", "[0,2, 0, -0,025]", r"position: needs 3 numbers \(x, y, z\), not 5"),
        ("[0.2, 0, -0.025]", "{x: 0.2, y: }", "position.y: is missing"),
        ("[0.2, 0, -0.025]", "[0.2, 0, '...']", "--full-length"),
        ("[0.2, 0, -0.025]", "[0.2, 0, true]", "must be a finite number"),
        ("-0.025]", "-0.025], orientation: [0, 0, 90]", "orientation: needs 4 numbers"),
        ("-0.025]", "-0.025], orientation: [0, 0, 1, 90]", "orientation: a quaternion"),
        ("primitives: [{type: box", "primitive: [{type: box", "did you mean primitives"),
        ("      primitives: [{type: box, dimensions: [1.6, 1.6, 0.04]}]\n", "", "1 poses for 0"),
        ("id: post", 'id: "a\\nb"\n    - id: post', r"a\\nb has no shape"),
        (
            "0.04]}]\n      primitive_poses: [{position: [0.2, 0, -0.025]}]",
            "40]}]\n      primitive_poses: [{position: [200, 0, -25]}]",
            "look like millimetres",
        ),
        ("world:", "world:\n  octomap: {octomaps: {data: [1]}}", "did you mean octomap"),
        ("world:", "link_padding: [{link_name: panda_hand}]\nworld:", "padding: is missing"),
    ],
)
def test_a_wrong_scene_names_the_file_the_field_and_the_cause(panda, file, old, new, cause):
    file.write_text(CELL.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"^{file}: .*{cause}"):
        read_scene(file, panda)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"goal_constraints": []}, "at least one goal"),
        ({"group_name": "hand"}, "'hand' is not planned here; panda has panda_arm"),
        ({"path_constraints": {"visibility_constraints": [{}]}}, "visibility_constraints: are not"),
        ({"trajectory_constraints": {"constraints": [{}]}}, "trajectory_constraints: are not"),
        (
            {"max_cartesian_speed": 0.1, "cartesian_speed_limited_link": "tcp"},
            "limited_link: 'tcp' is none of the links",
        ),
        ({"path_constraints": {"joint_constraints": [{"joint_name": "knee"}]}}, "'knee' is none"),
        (
            {"path_constraints": {"position_constraints": [{"link_name": "panda_hand"}]}},
            "exactly one box",
        ),
        (
            {"start_state": {"joint_state": {"name": ["fr3_joint1"], "position": [0]}}},
            "no joints of panda",
        ),
        ({"start_state": {"joint_state": {"name": ["panda_joint1"]}}}, "1 names and 0 positions"),
        ({"allowed_planning_time": -1}, "must be positive"),
    ],
)
def test_what_a_request_cannot_get_is_refused_by_name(panda, change, cause):
    with pytest.raises(InputError, match=f"^request: .*{cause}"):
        read_request(yaml.safe_load(REACH.read_text()) | change, panda)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.57, 0.2, 0, -2.0", "90, 11, 0, -115", r"position\[0\]: panda_joint1 .*degrees"),
        ("tolerance: 0.005", "tolerance: 5", "orientation_constraints.*degrees"),
        ("panda_joint3", "panda_jiont3", "did you mean panda_joint3"),
        ("panda_joint3", "panda_joint2", "panda_joint2 appears twice"),
        ("link_name: panda_hand_tcp", "link_name: tcp", "link_name: 'tcp' is none of the links"),
        ("0.7071, 0, 0.7071", "0, 0, 0", "orientation: a quaternion"),
        ("2.2,", ".inf,", r"position\[5\]: must be a finite number"),
    ],
)
def test_a_wrong_request_names_the_file_the_field_and_the_cause(panda, file, old, new, cause):
    file.write_text(REACH.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"^{file}: .*{cause}"):
        read_request(file, panda)


def test_a_legacy_code_page_is_not_guessed_at(panda, file):
    file.write_text(CELL.read_text().replace("id: post", "id: säule"), "cp1252")
    with pytest.raises(InputError, match="line 31: is not Unicode text"):
        read_scene(file, panda)


@pytest.mark.parametrize(("given", "used"), [(0, 1), (0.25, 0.25), (3, 1)])
def test_scaling_factors_outside_their_range_mean_one(panda, given, used):
    data = yaml.safe_load(REACH.read_text()) | {"max_velocity_scaling_factor": given}
    assert read_request(data, panda).velocity_scale == used


def test_batch_files(file):
    file.write_text('# two problems\na.yaml b.yaml\n\n"my cell/c.yaml" d.yaml\n')
    assert [[str(p.relative_to(file.parent)) for p in line] for line in read_batch(file)] == [
        ["a.yaml", "b.yaml"],
        ["my cell/c.yaml", "d.yaml"],
    ]
    file.write_text("a.yaml b.yaml\nc.yaml\n")
    with pytest.raises(InputError, match="line 2"):
        read_batch(file)
