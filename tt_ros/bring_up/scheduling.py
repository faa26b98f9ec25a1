"""The priority and the cores of the driver's process."""

import os
import shutil
import subprocess

from launch.action import Action
from launch.actions import LogInfo

# ros2_control raises only its loop, to 98. The threads that carry commands and states get this.
_DRIVER_PREFIX = "chrt", "--fifo", "30"


def driver_prefix() -> tuple[str, list[Action]]:
    """Return the command prefix for ros2_control, which may be empty, and any warning."""
    if shutil.which(_DRIVER_PREFIX[0]):
        trial = subprocess.run([*_DRIVER_PREFIX, "true"], capture_output=True, check=False)
        if not trial.returncode:
            return " ".join(_DRIVER_PREFIX), _core_warnings()
    warning = "the driver gets no real-time priority, so a busy computer can cause a reflex"
    advice = "give your user an `rtprio` line in /etc/security/limits.conf"
    return "", [LogInfo(msg=f"WARNING: {warning}; {advice}")]


def _core_warnings() -> list[Action]:
    """Two of the driver's threads have the top priority, and one polls while the other works."""
    if len(os.sched_getaffinity(0)) > 1:
        return []
    warning = "the driver has only one core, on which its own threads can starve it until it hangs"
    return [LogInfo(msg=f"WARNING: {warning}; start the launch on two or more")]
