"""Starting nodes, and waiting for other processes."""

import contextlib
import time

import rclpy

from tt_ros.runtime.overrides import Overrides
from tt_ros.runtime.processes import keep_dds_local


def until(node, probe, timeout_s=120):
    """Spin until `probe` gives something, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (found := probe()):
        assert time.monotonic() < deadline
        rclpy.spin_once(node, timeout_sec=0.02)
    return found


@contextlib.contextmanager
def started(name, *arguments):
    """A node in a context of its own, with these ROS arguments."""
    keep_dds_local()
    overrides = Overrides(["node", "--ros-args", *map(str, arguments)])
    with contextlib.ExitStack() as ending:
        rclpy.init(args=overrides.arguments, context=(context := rclpy.Context()))
        ending.callback(context.shutdown)
        node = rclpy.create_node(name, context=context)
        ending.callback(node.destroy_node)
        yield node
        overrides.refuse_misspellings(node)
