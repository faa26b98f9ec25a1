"""A camera whose pose comes from tf2."""

import numpy as np
import pytest

pytest.importorskip("tf2_ros", reason="tf2_ros is not installed, and no wheel has it")

import tf2_ros
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from tt_motion import msg

from tt_robot import read_scene
from tt_robot.resources import bundled
from tt_ros.messages.fields import read_field
from tt_ros.runtime.topics import LATCHED

from support.cell import Cell
from support.clouds import CAMERA_POSE
from support.dds import until

TABLE = bundled("config/table_cell.yaml")


def test_perception_waits_for_the_transform_and_then_places_the_cloud_by_it(node, panda):
    with Cell(node, panda, "tf") as cell:
        fields = []
        cell.listen(msg.TtSdf, "tt_perception/field", fields, LATCHED)
        cell.start("tt_ros.sim_arm")
        cell.start(
            "tt_ros.sim_camera",
            scene=TABLE,
            pose=list(CAMERA_POSE),
            width=160,
            height=120,
            rate=5.0,
        )
        cell.start("ttsdf_perception.node", max_joint_state_gap=0.5)
        until(
            node,
            lambda: any("tf2 has no pose" in s.message for d in cell.diagnoses for s in d.status),
            600,
        )
        assert not fields

        mount, (x, y, z, qx, qy, qz, qw) = (
            TransformStamped(child_frame_id="sim_camera"),
            map(float, CAMERA_POSE),
        )
        mount.header.frame_id, mount.transform.translation = "panda_link0", Vector3(x=x, y=y, z=z)
        mount.transform.rotation = Quaternion(x=qx, y=qy, z=qz, w=qw)
        tf2_ros.StaticTransformBroadcaster(node).sendTransform(mount)
        field = read_field(until(node, lambda: fields)[-1])
    (crate,) = read_scene(TABLE, panda).objects["crate"]
    top = crate.pose[:3, 3] + (0, 0, crate.half_size[2])
    on_it, above_it = field.distance(np.array([top, top + (0, 0, 0.1)]))
    assert on_it <= 0
    assert 0.04 < above_it <= 0.1
