"""An earlier path of `tt_ros.runtime.processes`, which released examples import."""

from tt_ros.runtime.processes import call, keep_dds_local, node_process, ros_arguments

__all__ = ["call", "keep_dds_local", "node_process", "ros_arguments"]
