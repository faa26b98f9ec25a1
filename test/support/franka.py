"""franka.launch.py against a simulator that speaks libfranka's protocol, on this computer."""

import contextlib
import os
import shlex
import socket
import subprocess
import time

import pytest
from ament_index_python import get_packages_with_prefixes

from support.cell import Cell
from support.dds import until
from support.launches import launched

LOOPBACK, GRIPPER_PORT = "127.0.0.1", 1338
SLOW_STATES = "slow_joint_state_broadcaster/joint_states"
SIMULATOR = os.environ.get("TT_FRANKA_SIMULATOR", "")

needs_driver = pytest.mark.skipif(
    not {"franka_bringup", "controller_manager"} <= get_packages_with_prefixes().keys(),
    reason="franka_ros2 and ros2_control are not installed",
)
needs_simulator = pytest.mark.skipif(
    not SIMULATOR, reason="TT_FRANKA_SIMULATOR names no command that simulates a Franka"
)


@contextlib.contextmanager
def simulator(*flags):
    assert not _is_listening(), "something else already listens on a Franka's port"
    with subprocess.Popen([*shlex.split(SIMULATOR), *flags]) as process:
        try:
            deadline = time.monotonic() + 120
            while not _is_listening():
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.2)
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def franka(*simulator_flags, **arguments):
    """Yields the simulator's process and the launch's."""
    with (
        simulator(*simulator_flags) as robot,
        launched("franka.launch.py", robot_ip=LOOPBACK, **arguments) as launch,
    ):
        yield robot, launch


@contextlib.contextmanager
def ready_cell(node, robot, launch, namespace=""):
    """A client of the launched nodes, from the moment that the controller says it is ready."""
    with Cell(node, robot, namespace, SLOW_STATES) as cell:
        name = cell.name("tt_controller")

        def is_ready():
            assert launch.poll() is None
            statuses = (s for report in cell.diagnoses for s in report.status if s.name == name)
            return any(status.message == "idle" for status in statuses)

        until(node, lambda: is_ready() and cell.client.server_is_ready() and cell.states, 600)
        yield cell


def _is_listening():
    """Tried by binding, since the simulator would take a connection for its client."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, GRIPPER_PORT))
        except OSError:
            return True
    return False
