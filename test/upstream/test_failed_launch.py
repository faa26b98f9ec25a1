"""A launch that fails starts nothing, since `ros2 launch` would leave it running."""

import os
import signal
import subprocess

import pytest

pytest.importorskip("ros2launch", reason="ros2launch is not installed, and no wheel has it")

from ament_index_python import get_packages_with_prefixes

from support.franka import LOOPBACK, needs_driver

FAKE_FRANKA = f"franka.launch.py robot_ip:={LOOPBACK} use_fake_hardware:=true"
lacks_rviz = pytest.mark.skipif("rviz2" in get_packages_with_prefixes(), reason="RViz is installed")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sim.launch.py padding:=wide", "wide"),
        pytest.param(f"{FAKE_FRANKA} learn:=yes", "neither true nor false", marks=needs_driver),
        *(
            pytest.param(f"{name}.launch.py rviz:=true", "rviz2", marks=lacks_rviz)
            for name in ("sim", "nodes", "moveit")
        ),
    ],
)
def test_nothing_is_started(tmp_path, command, cause):
    words = ["ros2", "launch", "tt_motion", *command.split()]
    with (log := tmp_path / "log").open("w") as output:
        launch = subprocess.Popen(words, stdout=output, stderr=output, start_new_session=True)
    try:
        launch.wait(120)
    finally:
        with pytest.raises(ProcessLookupError):  # none is left in its process group
            os.killpg(launch.pid, signal.SIGKILL)
    assert cause in log.read_text()
