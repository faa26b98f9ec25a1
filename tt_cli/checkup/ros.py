"""Whether the nodes could run in this shell. It starts no node, and sends nothing."""

import os
from collections.abc import Iterator

from tt_cli.checkup.finding import Finding
from tt_cli.checkup.imports import import_errors

_OPTIONAL = {
    "launch_ros": ("the launch files cannot be used", "launch-ros"),
    "control_msgs.action": ("no GripperCommand gripper can be run", "control-msgs"),
    "moveit_msgs.srv": ("MoveIt's own services are not offered", "moveit-msgs"),
}
_INTERFACES = "tt_motion.msg"


def check_ros() -> Iterator[Finding]:
    """Check rclpy, our interfaces, the optional packages and the range of discovery."""
    errors, distro = import_errors(["rclpy", _INTERFACES, *_OPTIONAL]), os.environ.get("ROS_DISTRO")
    if cause := errors.get("rclpy"):
        if distro or "No module named 'rclpy'" not in cause:
            advice = "use the Python that ROS was built for, in a venv with --system-site-packages"
            yield Finding("problem", f"rclpy does not load: {cause}", advice)
        else:
            advice = "for those, source /opt/ros/jazzy/setup.bash, or run `make setup` in a clone"
            yield Finding("note", "there is no ROS 2 here; only the nodes need it", advice)
        return
    yield Finding("ok", f"rclpy loads, from {f'ROS 2 {distro}' if distro else 'wheels'}")
    if cause := errors.get(_INTERFACES):
        text = f"tt_motion's messages do not load, and the nodes need them: {cause}"
        advice = "colcon build and source install/setup.bash; in a clone, use scripts/with_ros"
        yield Finding("note" if "No module named 'tt_motion" in cause else "problem", text, advice)
    else:
        yield Finding("ok", "tt_motion's messages load")
    for module, (loss, package) in _OPTIONAL.items():
        if module in errors:
            source = f"ros-{distro}-{package}" if distro else "ROS 2 itself, as no wheel has it"
            text = f"{module.partition('.')[0]} does not load, so {loss}"
            yield Finding("note", text, f"if you need that, install {source}")
    is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if not is_local and os.environ.get("ROS_LOCALHOST_ONLY") != "1":
        text = "other computers on the network can discover the nodes, and command the arm"
        advice = "unless they must, export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
        yield Finding("note", text, advice)
