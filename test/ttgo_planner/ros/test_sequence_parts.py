"""The parts of `~/execute_sequence` that need ROS, but no other process."""

import importlib.util
import threading

import numpy as np
import pytest

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

import rclpy

from tt_core import InputError
from tt_robot import Scene, read_scene, read_sequence
from tt_robot.problem.handled_objects import HandledObjects, after_grasp, displacement_m
from tt_ros.conversions import scene_message, sequence_message
from tt_ros.messages.handled_objects import handled_objects_message, read_handled_objects
from ttgo_planner.ros.gripper_clients import GripperSettings, gripper_clients
from ttgo_planner.ros.worker import Worker

from support.dds import until
from support.paths import ROOT
from support.workcell import FINGER, FR3, PICK_AND_PLACE, TABLE

SETTINGS = GripperSettings(20.0, 0.1, 0.005)


def parameters(**given):
    return lambda name, default, *_: given.get(name, default)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"gripper": "robotiq"}, "auto or one of franka, gripper_command, simulated"),
        ({"gripper": "franka", "franka_gripper": "no such"}, "no such|needs franka_msgs"),
    ],
)
def test_a_gripper_that_cannot_be_used_is_refused(node, given, words):
    with pytest.raises(InputError, match=words):
        gripper_clients(node, parameters(**given), SETTINGS)


def test_every_installed_kind_of_gripper_gets_a_client(node):
    installed = sum(bool(importlib.util.find_spec(one)) for one in ("franka_msgs", "control_msgs"))
    clients = gripper_clients(node, parameters(), SETTINGS)
    assert [client.is_available for client in clients] == [False] * (installed + 1)


def test_a_nodes_callbacks_run_while_its_worker_is_busy(node):
    worker, called = Worker(node), threading.Event()
    timer = node.create_timer(0.01, called.set)
    task = rclpy.get_global_executor().create_task(
        worker.run, lambda: called.clear() or called.wait(60)
    )
    until(node, task.done)
    assert task.result()
    node.destroy_timer(timer)
    worker.close()


def test_a_sequence_survives_its_message(panda, cell):
    request = read_sequence(ROOT / "examples/requests/pick_and_place.yaml", panda, cell)
    again = read_sequence(sequence_message(request), panda, cell)
    assert again.start == request.start
    for one, other in zip(request.stops, again.stops, strict=True):
        for name in "approach", "retreat", "attach", "detach", "support", "joint_positions":
            assert getattr(one, name) == getattr(other, name)
        assert bool(one.path_constraints) == bool(other.path_constraints)


def test_records_and_the_least_padding_survive_their_messages():
    held = after_grasp(TABLE, PICK_AND_PLACE.stops[0].attach, np.eye(4))
    held = held.updated(Scene(joint_positions={FINGER: 0.035}))
    records = HandledObjects().with_record("can", held, TABLE).with_record("crate", Scene(), TABLE)
    again = read_handled_objects(handled_objects_message(records), FR3)
    assert again.current(TABLE) is again
    assert (again.lost, again.scene.joint_positions) == ({"crate"}, {FINGER: 0.035})
    assert displacement_m(again.scene.attachments["can"].shapes, TABLE.objects["can"]) < 1e-9
    assert read_scene(scene_message(Scene(min_padding_m=0.01)), FR3).min_padding_m == 0.01
