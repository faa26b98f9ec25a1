"""The scheduling priority of a node's process."""

import contextlib
import os
from pathlib import Path

from rclpy.node import Node


def set_niceness(node: Node, niceness: int) -> None:
    """Set it for every thread, DDS's too; or warn that this is not allowed.

    A real-time priority would be worse. When such threads fill a core, Linux stops them all for up
    to 50 ms, the driver's loop included.
    """
    try:
        for thread in Path("/proc/self/task").iterdir():
            with contextlib.suppress(ProcessLookupError):
                os.setpriority(os.PRIO_PROCESS, int(thread.name), niceness)
    except OSError as error:
        node.get_logger().warning(
            f"the niceness cannot be {niceness} ({error.strerror}), so other programs can pause the"
            " arm; allow it with a `nice` line in /etc/security/limits.conf"
        )
