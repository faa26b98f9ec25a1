"""Where a camera is: from parameters, relative to any robot link, or else from tf2."""

from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from tt_core import InputError
from tt_robot import Kinematics, Robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.io.parsing.fields import Field


class Mount:
    """A camera whose cloud's frame is fixed to a link."""

    def __init__(self, robot: Robot, link: str, pose: Sequence[float]) -> None:
        """`pose` is x, y, z, qx, qy, qz, qw."""
        if len(pose) != 7:
            raise InputError(f"a camera's pose is x y z qx qy qz qw, not {len(pose)} numbers")
        robot.kinematics().mount(link)
        self._link, self._T_link_camera = link, make_pose(pose[:3], pose[3:])

    def pose(self, header: Header, kinematics: Kinematics, q: Floats) -> Floats:
        """Return T_base_camera."""
        return kinematics.pose(q, self._link) @ self._T_link_camera


class TfLookup:
    """Looks up a camera's pose in tf2, by its cloud's frame and stamp."""

    def __init__(self, node: Node, base_link: str) -> None:
        try:
            import tf2_ros
        except ImportError:
            raise InputError(
                "tf2_ros is not installed, so give camera_links and camera_poses"
            ) from None
        self._base_link, self._error = base_link, tf2_ros.TransformException
        self._buffer: Any = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def pose(self, header: Header, kinematics: Kinematics, q: Floats) -> Floats:
        """Return T_base_camera."""
        stamp, wait = Time.from_msg(header.stamp), Duration(seconds=0.1)
        try:
            found = self._buffer.lookup_transform(self._base_link, header.frame_id, stamp, wait)
        except self._error as error:
            raise InputError(f"tf2 has no pose of {header.frame_id}: {error}") from None
        return Field(found.transform, "tf2").pose("translation", "rotation")
