"""Changes to a scene, as MoveIt sends them."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Scene
from tt_robot.io.moveit.scene_changes import read_scene_change

from support.arms import READY, TCP, named

BALL = {"type": "sphere", "dimensions": [0.03]}


def thing(name, operation, at=None, offset=None):
    item = {"id": name, "operation": operation}
    if at is not None:
        item["pose"] = {"position": at}
    return item | (
        {"primitives": [BALL], "primitive_poses": [{"position": offset}]} if offset else {}
    )


@pytest.fixture
def change(panda):
    scenes = [Scene(joint_positions=named(panda, READY))]

    def apply(*objects, attached=(), **state):
        message = {
            "is_diff": True,
            "robot_state": {"attached_collision_objects": list(attached), **state},
            "world": {"collision_objects": list(objects)},
        }
        scenes.append(read_scene_change(message, panda, scenes[-1]))
        return scenes[-1]

    return apply


def centres(shapes):
    return np.array([shape.pose[:3, 3] for shape in shapes])


def test_add_replaces_append_extends_and_move_carries_every_shape(change):
    change(thing("a", "add", [9, 9, 9], [0, 0, 1]), thing("b", "add", [0, 1, 0], [0, 0, 1]))
    change(thing("a", "add", [1, 0, 0], [0, 0, 0.1]))
    scene = change(thing("a", "append", [1, 0, 0], [0, 0, 0.2]))
    assert np.allclose(centres(scene.objects["a"]), [[1, 0, 0.1], [1, 0, 0.2]])
    change(thing("a", "move", [5, 0, 0]))
    scene = change(thing("a", "move", [2, 0, 0]))
    assert np.allclose(centres(scene.objects["a"]), [[2, 0, 0.1], [2, 0, 0.2]])
    assert list(change(thing("a", "remove")).objects) == ["b"]
    assert not change(thing("", "remove")).objects


def test_an_attached_object_leaves_the_world_and_returns_where_the_arm_took_it(panda, change):
    tool = panda.kinematics().position(READY, TCP)
    change(thing("a", "add", tool.tolist(), [0, 0, -0.05]))
    scene = change(attached=[{"link_name": TCP, "object": thing("a", "add")}])
    assert not scene.obstacles
    assert np.allclose(centres(scene.attachments["a"].shapes), [[0, 0, 0.05]], atol=1e-3)
    turned = {"name": ["panda_joint1"], "position": [np.pi / 2]}
    scene = change(attached=[{"object": thing("a", "remove")}], joint_state=turned)
    assert not scene.attachments
    assert np.allclose(centres(scene.objects["a"]), [[0, tool[0], tool[2] - 0.05]], atol=1e-5)


def test_a_new_matrix_takes_back_what_the_old_one_allowed(panda):
    def matrix(allowed):
        rows = [[False, allowed], [allowed, False]]
        return {
            "allowed_collision_matrix": {"entry_names": ["a", "panda_hand"], "entry_values": rows}
        }

    allowing = read_scene_change(matrix(True), panda, Scene())
    assert read_scene_change({}, panda, allowing).allowed_pairs
    assert not read_scene_change(matrix(False), panda, allowing).allowed_pairs


def test_what_cannot_be_followed_is_refused(panda, change):
    with pytest.raises(InputError, match="no object 'ghost' to move"):
        change(thing("ghost", "move", [0, 0, 0]))
    with pytest.raises(InputError, match="octomap"):
        read_scene_change({"world": {"octomap": {"octomap": {"data": [1]}}}}, panda, Scene())
