"""Our gripper clients against franka_gripper's own node, on a simulated hand."""

import contextlib
import subprocess
import time
from types import SimpleNamespace

import pytest

pytest.importorskip("franka_msgs.action", reason="franka_msgs is not installed")
pytest.importorskip("control_msgs.action", reason="control_msgs is not installed")
pytest.importorskip("tt_motion.action", reason="the interfaces are not built")

import rclpy
from ament_index_python import get_package_prefix, get_packages_with_prefixes
from sensor_msgs.msg import JointState

from ttgo_planner.execution.fingers import Fingers
from ttgo_planner.execution.gripping import Gripping
from ttgo_planner.execution.outcomes import ExecutionError
from ttgo_planner.ros.gripper_clients import GripperSettings, gripper_clients

from support.arms import arm
from support.dds import until
from support.franka import LOOPBACK, needs_simulator, simulator

pytestmark = [
    pytest.mark.skipif(
        "franka_gripper" not in get_packages_with_prefixes(),
        reason="franka_gripper is not installed",
    ),
    needs_simulator,
]
OBJECT_WIDTH_M = 0.04


@contextlib.contextmanager
def process(*command):
    with subprocess.Popen(command) as started:
        try:
            yield started
        finally:
            started.terminate()
            try:
                started.wait(10)
            except subprocess.TimeoutExpired:
                started.kill()


@pytest.fixture(scope="module")
def world(request, node):
    width_m = getattr(request, "param", OBJECT_WIDTH_M)
    flags = ("--gripper-object-width", str(width_m)) if width_m else ()
    driver = f"{get_package_prefix('franka_gripper')}/lib/franka_gripper/franka_gripper_node"
    parameters = f"robot_ip:={LOOPBACK}", "state_publish_rate:=15"
    parameters += ("joint_names:=[fr3_finger_joint1,fr3_finger_joint2]",)
    arguments = [word for one in parameters for word in ("-p", one)]
    positions = {}
    node.create_subscription(
        JointState,
        "franka_gripper/joint_states",
        lambda state: positions.update(zip(state.name, state.position, strict=True)),
        10,
    )
    command = driver, "--ros-args", "-r", "__node:=franka_gripper", *arguments
    with simulator(*flags), process(*command) as started:
        until(node, lambda: positions or started.poll() is not None)
        assert positions, "the driver has ended"
        yield SimpleNamespace(joint_positions=lambda: positions)


@pytest.fixture(scope="module", params=["franka", "gripper_command"])
def gripping(request, node, world):
    value = lambda name, default, *_: request.param if name == "gripper" else default  # noqa: E731
    (client,) = gripper_clients(node, value, GripperSettings(20.0, 0.1, 0.005))
    until(node, lambda: client.is_available)
    discovered_s = (
        time.monotonic() + 1.0
    )  # a server drops replies to a client that it has not found
    until(node, lambda: time.monotonic() > discovered_s)
    return Gripping(client, Fingers.of(arm("fr3"), 0.005), world, timeout_s=30)


def finish(node, work):
    with contextlib.suppress(StopIteration):
        next(work)
        while True:
            began_s = time.monotonic()
            rclpy.spin_once(node, timeout_sec=0.02)
            work.send(time.monotonic() - began_s)


def test_an_object_is_grasped_and_released(node, gripping):
    finish(node, gripping.move(0.08))
    finish(node, gripping.grasp("block", OBJECT_WIDTH_M))
    assert gripping.grip.width_m == pytest.approx(OBJECT_WIDTH_M, abs=1e-3)
    finish(node, gripping.release(0.08))
    assert (gripping.grip, gripping.width_m) == (None, pytest.approx(0.08, abs=1e-3))


def test_only_frankas_own_actions_narrow_the_fingers_without_grasping(request, node, gripping):
    finish(node, gripping.move(0.08))
    if request.node.callspec.params["gripping"] == "franka":
        finish(node, gripping.move(0.07))
        assert gripping.width_m == pytest.approx(0.07, abs=1e-3)
    else:
        with pytest.raises(ExecutionError, match=r"40\.0 mm apart, not 70\.0"):
            finish(node, gripping.move(0.07))


@pytest.mark.parametrize("width_m", [0.025, 0.06])
def test_an_object_of_another_width_is_let_go_again(node, gripping, width_m):
    finish(node, gripping.move(0.08))
    with pytest.raises(ExecutionError, match=r"40\.0 mm") as failure:
        finish(node, gripping.grasp("block", width_m))
    assert failure.value.status == "grasp_failed"
    assert (gripping.grip, gripping.width_m) == (None, pytest.approx(0.08, abs=1e-3))


@pytest.mark.parametrize("world", [0.0], indirect=True)
def test_fingers_that_meet_nothing_hold_nothing(node, gripping):
    with pytest.raises(ExecutionError, match="without meeting block"):
        finish(node, gripping.grasp("block", OBJECT_WIDTH_M))
    assert (gripping.grip, gripping.width_m) == (None, pytest.approx(0.08, abs=1e-3))
