"""Real-time priority for a node's process."""

import contextlib
import os
from pathlib import Path

from rclpy.node import Node

PERMISSION_ADVICE = "give your user an rtprio in /etc/security/limits.conf"


def raise_priority(node: Node, priority: int) -> None:
    """Put every thread, DDS's too, before ordinary programs; or warn that this is not allowed."""
    try:
        for thread in Path("/proc/self/task").iterdir():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread.name), os.SCHED_RR, os.sched_param(priority))
    except OSError as error:
        node.get_logger().warning(
            f"no real-time priority ({error.strerror}), so other programs can pause the arm;"
            f" {PERMISSION_ADVICE}"
        )
