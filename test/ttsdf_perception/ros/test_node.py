"""Simulated cameras, perception and the planner as processes, over DDS."""

import contextlib
import math
import signal

import numpy as np
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.time import Time
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tt_motion import msg, srv

from tt_robot import Attachment, Box, Constraints, Scene, make_pose
from tt_ros.messages.conversions import joint_state_message, request_message, scene_message
from tt_ros.messages.fields import cloud_message, field_message, read_field
from tt_ros.runtime.processes import call, node_process, ros_arguments, wait_for_service
from tt_ros.runtime.topics import LATCHED
from ttsdf_perception import MapOptions, TtSdf, decode_cloud

from support.arms import READY, TCP, move, named
from support.clouds import BOX_AT, CAMERA_POSE, T_BASE_CAMERA, TABLE, WORKSPACE, box, capture
from support.dds import until

WRIST_POSE = [0.07, 0.0, 0.05, 0.0, 0.0, 0.0, 1.0]
CUBE_AT = np.array([0.307 + 0.03 + 0.08 + 0.025, 0, 0.56])  # 8 cm ahead of the hand as it swings by
CUBE = {"cube": [Box((0.05, 0.05, 0.05), pose=make_pose(CUBE_AT))]}


def perception(namespace, topics, links, poses):
    box_corners = {
        "workspace_lower": list(WORKSPACE.lower),
        "workspace_upper": list(WORKSPACE.upper),
    }
    cameras = {"cloud_topics": topics, "camera_links": links, "camera_poses": poses}
    return node_process(
        "ttsdf_perception.node",
        *ros_arguments(namespace, max_joint_state_gap=0.5, **box_corners, **cameras),
    )


class Rig:
    """An arm that swings its first joint, and listeners on a perception node."""

    def __init__(self, node, robot, namespace, swing_rad):
        self.node, self.latest = node, {}
        states = node.create_publisher(JointState, f"/{namespace}/joint_states", 10)

        def publish():
            now = node.get_clock().now()
            state = joint_state_message(
                named(robot, READY) | {"panda_joint1": swing_rad * np.sin(now.nanoseconds / 1e9)}
            )
            state.header.stamp = now.to_msg()
            states.publish(state)

        self.timer = node.create_timer(0.01, publish)
        for name, kind, qos in (
            ("field", msg.TtSdf, LATCHED),
            ("occupied", PointCloud2, 1),
            ("slice", PointCloud2, 1),
        ):
            node.create_subscription(
                kind,
                f"/{namespace}/tt_perception/{name}",
                lambda m, name=name: self.latest.update({name: m}),
                qos,
            )
        node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda m: self.latest.update({s.name: s for s in m.status}),
            5,
        )

    def next(self, name):
        self.latest.pop(name, None)
        return until(self.node, lambda: self.latest.get(name), 300)

    def above_table(self):
        centres = decode_cloud(self.next("occupied"))
        return centres[centres[:, 2] > 0.05]


@pytest.fixture(scope="module")
def live(node, panda):
    rig = Rig(node, panda, "live", swing_rad=0.6)
    rig.scenes = [
        node.create_publisher(msg.PlanningScene, f"/live/{name}/scene", LATCHED)
        for name in ("fixed", "wrist")
    ]
    mounts = {"fixed": ("panda_link0", list(CAMERA_POSE)), "wrist": ("panda_hand", WRIST_POSE)}
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(
                node_process(
                    "tt_ros.sim_camera",
                    "-r",
                    f"__node:={name}",
                    "-r",
                    f"points:={name}/points",
                    *ros_arguments("live", link=link, pose=pose, width=240, height=180, rate=4.0),
                )
            )
            for name, (link, pose) in mounts.items()
        ]
        poses = [*CAMERA_POSE, *WRIST_POSE]
        processes.append(
            stack.enter_context(
                perception(
                    "live", ["fixed/points", "wrist/points"], ["panda_link0", "panda_hand"], poses
                )
            )
        )
        yield rig
        for process in processes:
            process.send_signal(signal.SIGINT)
        assert [process.wait(30) for process in processes] == [0, 0, 0]
    rig.timer.cancel()


def set_scene(rig, objects, **more):
    for publisher in rig.scenes:
        publisher.publish(scene_message(Scene(TABLE | objects, **more)))


def near(centres, point, within):
    return (np.abs(centres - point) < within).all(1)


def is_cube_or_its_shadow(centres):
    away = (CUBE_AT - CAMERA_POSE[:3]) / np.linalg.norm(CUBE_AT - CAMERA_POSE[:3])
    behind_m = ((centres - CUBE_AT) @ away).clip(0, MapOptions().shadow_depth_m)
    return near(centres - behind_m[:, None] * away, CUBE_AT, 0.065)


def test_the_moving_arm_vanishes_while_a_cube_beside_it_stays(live):
    set_scene(live, CUBE)
    # The cameras get the scene one after the other, so the first voxels may be a part of the cube.
    until(live.node, lambda: near(live.above_table(), CUBE_AT, 0.05).sum() >= 9)
    parts_of_swing = set()

    def has_seen_whole_swing():
        centres = live.above_table()
        assert near(centres, CUBE_AT, 0.05).sum() >= 9
        assert is_cube_or_its_shadow(centres).all()
        stamp_s = Time.from_msg(live.latest["occupied"].header.stamp).nanoseconds / 1e9
        parts_of_swing.add(int(8 * (stamp_s / math.tau % 1)))
        return len(parts_of_swing) == 8

    until(live.node, has_seen_whole_swing)
    field = read_field(live.next("field"))
    assert field.distance([CUBE_AT + np.array([0.025, 0, 0])])[0] <= 0
    assert field.distance([[0.1, 0, 0.7]])[0] > 0.1  # where the forearm is


def test_what_the_live_scene_states_or_holds_is_left_out(live):
    stated = live.node.create_publisher(msg.PlanningScene, "/live/tt_scene", LATCHED)
    bar = {"bar": Attachment(TCP, [Box((0.03, 0.03, 0.2), pose=make_pose((0, 0, 0.1)))])}
    clear = live.node.create_client(Trigger, "/live/tt_perception/clear")

    def is_bar_mapped():
        centres = live.above_table()
        return ((centres[:, 2] > 0.27) & (centres[:, 2] < 0.45)).any()

    set_scene(live, box(), attachments=bar)
    until(live.node, lambda: near(live.above_table(), BOX_AT, 0.12).any() and is_bar_mapped())
    stated.publish(scene_message(Scene(TABLE | box(), bar)))
    until(live.node, lambda: not near(live.above_table(), BOX_AT, 0.1).any())
    assert call(live.node, clear, Trigger.Request(), 30).success  # of the bar's earlier places
    until(live.node, lambda: not len(live.above_table()))
    stated.publish(scene_message(Scene({}, bar)))
    until(live.node, lambda: near(live.above_table(), BOX_AT, 0.12).sum() > 100)
    set_scene(live, {})
    until(live.node, lambda: not near(live.above_table(), BOX_AT, 0.12).any())


def test_a_removed_box_frees_its_space(live):
    set_scene(live, box())
    until(live.node, lambda: near(live.above_table(), BOX_AT, 0.12).sum() > 100)
    set_scene(live, {})
    until(live.node, lambda: not near(live.above_table(), BOX_AT, 0.12).any())
    assert read_field(live.next("field")).distance([BOX_AT + np.array([0, 0, 0.1])])[0] > 0.1


def test_slice_descriptor_and_diagnostics(live):
    assert [field.name for field in live.next("slice").fields] == ["x", "y", "z", "intensity"]
    assert len(live.next("field").descriptor) == 3 * 71 + 9 * 81 + 3 * 56
    status = until(
        live.node,
        lambda: (s := live.next("/live/tt_perception: wrist/points")).message == "ok" and s,
    )
    assert {"ranks", "bound", "milliseconds"} <= {value.key for value in status.values}


def test_blind_and_malformed_clouds_change_nothing_and_the_map_can_be_cleared(node, panda):
    rig, clouds = (
        Rig(node, panda, "fed", swing_rad=0.0),
        node.create_publisher(PointCloud2, "/fed/points", 1),
    )
    clear = node.create_client(Trigger, "/fed/tt_perception/clear")

    def feed(points, expected, cut=0, age_s=0):
        def is_reported():
            stamp = Time(nanoseconds=node.get_clock().now().nanoseconds - age_s * 10**9).to_msg()
            cloud = cloud_message(points, Header(stamp=stamp))
            cloud.width += cut
            clouds.publish(cloud)
            return expected in rig.next("/fed/tt_perception: points").message

        until(node, is_reported)
        return read_field(until(node, lambda: rig.latest.get("field"))).distance(
            [BOX_AT + np.array([0, 0, 0.1])]
        )[0]

    with perception("fed", ["points"], ["panda_link0"], list(CAMERA_POSE)) as process:
        wait_for_service(clear, process, 300)
        assert feed(capture(panda, box(), pose=T_BASE_CAMERA), "ok") <= 0
        empty_table, only_a_corner = capture(panda, {}), capture(panda, {})[-2000:]
        assert feed(np.full((99, 3), np.nan), "blind") <= 0
        stamp = rig.latest["field"].header.stamp
        assert feed(np.array([[0, 0, 0.5], [0.2, 0, 0.8]]), "isolated speckle") <= 0
        assert feed(empty_table, "truncated", cut=1) <= 0
        assert feed(empty_table, "no joint states", age_s=3600) <= 0
        assert feed(1000 * empty_table, "millimetres") <= 0
        assert rig.latest["field"].header.stamp == stamp
        assert feed(only_a_corner, "ok") <= 0
        assert call(node, clear, Trigger.Request(), 30).success
        until(node, lambda: feed(only_a_corner, "ok") > 0.1)
    rig.timer.cancel()


def test_the_planner_uses_a_fresh_field_and_refuses_any_other(node, planner, panda):
    sdf = TtSdf.of_shapes(box()["box"], WORKSPACE)
    fields = node.create_publisher(msg.TtSdf, "/cell/tt_perception/field", LATCHED)
    client = node.create_client(srv.PlanMotion, "/cell/tt_planner/plan")

    def reply(target=(0.5, 0.2, 0.3)):
        request = request_message(move(panda, READY, Constraints.at_position(TCP, target)))
        return call(node, client, srv.PlanMotion.Request(request=request), 120)

    def publish(age_s=0, frame="panda_link0", **changes):
        stamp = Time(nanoseconds=node.get_clock().now().nanoseconds - age_s * 10**9).to_msg()
        message = field_message(sdf.field, sdf.descriptor, Header(stamp=stamp, frame_id=frame))
        for name, value in changes.items():
            setattr(message, name, value)
        fields.publish(message)

    with node_process(
        "ttgo_planner.node", *ros_arguments("cell", require_field=True, max_field_age=100.0)
    ) as process:
        wait_for_service(client, process, 600)
        assert (reply().status, reply().message) == (
            "field_stale",
            "no field has come on /cell/tt_perception/field",
        )
        publish()
        until(node, lambda: reply().ok)
        assert "touches field" in reply(BOX_AT).message
        for changes, cause in (
            ({"age_s": 200}, "s old"),
            ({"frame": "map"}, "frame 'map'"),
            ({"ranks": [1, 1]}, "malformed"),
            ({"bound": -1.0}, "bound of at least zero"),
        ):
            publish(**changes)
            assert (
                until(node, lambda cause=cause: cause in (r := reply()).message and r).status
                == "field_stale"
            )
