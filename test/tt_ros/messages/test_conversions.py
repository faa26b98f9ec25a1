"""What is written as a message, sent as bytes and read again means the same."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from rclpy.serialization import deserialize_message, serialize_message
from tt_motion import msg

from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Cone,
    Constraints,
    Cylinder,
    JointConstraint,
    Mesh,
    OrientationConstraint,
    Plane,
    PositionConstraint,
    Scene,
    Sphere,
    make_pose,
    read_request,
    read_scene,
    read_sequence,
)
from tt_robot.io.moveit.scene import read_scene_with
from tt_robot.io.moveit.shapes import ObjectCache
from tt_robot.problem.packed_constraints import pack_constraints
from tt_ros.messages.conversions import request_message, scene_message, sequence_message

from support.arms import AT_CAN, READY, TCP, move, random_configurations
from support.paths import GLUE_SEAM

ON_A_WALL = {
    "robot_state": {
        "multi_dof_joint_state": {
            "transforms": [{"translation": [1, 2, 3], "rotation": [0.5, 0.5, 0.5, 0.5]}]
        }
    }
}


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_a_scene(panda, cell):
    scene = cell.updated(
        Scene(
            {
                "sail": [Mesh(np.eye(3) / 2, [[0, 1, 2]], pose=make_pose((-0.5, -0.5, 0.3)))],
                "pylon": [Cone(0.2, 0.8, pose=make_pose((0, 0.5, 0.4)))],
                "ceiling": [
                    Plane(pose=make_pose((0, 0, 1.1))),
                    Sphere(0.1, pose=make_pose((-0.4, 0, 0.9))),
                ],
            },
            {
                "brick": Attachment(
                    "panda_hand", [Box((0.02, 0.02, 0.3))], frozenset(["panda_link6"])
                )
            },
            frozenset([frozenset(("post", "panda_link5"))]),
            {"panda_link4": 0.02},
            {"panda_finger_joint1": 0.01},
        )
    )
    q = random_configurations(panda, 3000)
    ours, theirs = (
        CollisionChecker(panda, s) for s in (scene, read_scene(sent(scene_message(scene)), panda))
    )
    assert np.allclose(ours.clearance(q)[0], theirs.clearance(q)[0], rtol=0, atol=1e-6)


def test_a_request(panda):
    turned = make_pose(quaternion_xyzw=(0.5, 0.5, -0.5, 0.5))
    goal = Constraints(
        [JointConstraint("panda_joint3", 0.2, 0.1, 0.3)],
        [PositionConstraint(TCP, Cylinder(0.1, 0.3, pose=AT_CAN), (0, 0.1, 0.2))],
        [
            OrientationConstraint(TCP, turned, (0.1, 0.2, np.inf), axes)
            for axes in (None, np.eye(4))
        ],
    )
    request = move(
        panda,
        READY,
        goal,
        path_constraints=goal,
        velocity_scale=0.5,
        acceleration_scale=0.25,
        max_cartesian_speed_m_s=0.2,
        cartesian_speed_link="panda_link5",
    )
    again = read_request(sent(request_message(request)), panda, read_scene(ON_A_WALL, panda))
    assert vars(replace(again, goals=request.goals, path_constraints=goal)) == vars(request)
    for copy in *again.goals, again.path_constraints:
        ours, theirs = (pack_constraints(one, panda, panda.kinematics()) for one in (goal, copy))
        assert np.array_equal(ours.bounds, theirs.bounds)
        assert all(
            np.allclose(ours.records[k], theirs.records[k]) for k in ours.records.dtype.names
        )


def test_a_scene_stays_put_where_its_reader_has_the_world_elsewhere(panda):
    ball = Sphere(0.1, pose=make_pose((0.5, 0, 0)))
    on_a_wall = read_scene(ON_A_WALL, panda)
    again = read_scene(sent(scene_message(Scene({"ball": [ball]}))), panda, on_a_wall)
    assert np.allclose(again.objects["ball"][0].pose, ball.pose)
    assert np.allclose(again.frames["world"], on_a_wall.frames["world"])


def test_frames_subframes_and_masses(panda):
    thing = {
        "primitives": [{"type": "cone", "dimensions": [0.1, 0.02]}],
        "primitive_poses": [{"position": [0, 0.1, 0]}],
        "subframe_names": ["tip"],
        "subframe_poses": [{"position": [0, 0.1, 0.05], "orientation": [1, 0, 0, 0]}],
    }
    at_origin = {"header": {"frame_id": "panda_link0"}, "pose": {"orientation": [0, 0, 0, -1]}}
    held = {"link_name": TCP, "object": thing | {"id": "pen"}, "weight": 0.3}
    data = {
        "robot_state": ON_A_WALL["robot_state"] | {"attached_collision_objects": [held]},
        "fixed_frame_transforms": [{"header": {"frame_id": "tag"}, "child_frame_id": "world"}],
        "world": {"collision_objects": [thing | {"id": "a"}, thing | {"id": "b"} | at_origin]},
    }
    scene = read_scene(data, panda)
    again = read_scene(sent(scene_message(scene)), panda)
    assert again.frames.keys() == scene.frames.keys() >= {"", "world", "tag", "a/tip", "b"}
    assert all(np.allclose(again.frames[name], pose) for name, pose in scene.frames.items())
    pen = again.attachments["pen"]
    assert (pen.mass_kg, pen.shapes[0].radius, pen.shapes[0].height) == (0.3, 0.02, 0.1)
    assert np.allclose(pen.frames["tip"], scene.attachments["pen"].frames["tip"])


def test_a_request_without_a_speed_limit(panda):
    again = read_request(sent(request_message(move(panda, READY, READY))), panda)
    assert again.max_cartesian_speed_m_s == np.inf


def test_a_sequence_has_a_speed_limit_and_weights(panda):
    goals = request_message(move(panda, READY, READY)).goal_constraints
    stop = msg.Stop(goal_constraints=goals, attach=msg.Grasp(id="can", link_name=TCP, weight=0.4))
    message = msg.SequenceRequest(
        stops=[stop], max_cartesian_speed=0.3, cartesian_speed_limited_link=TCP
    )
    sequence = read_sequence(sent(message), panda)
    assert (sequence.max_cartesian_speed_m_s, sequence.cartesian_speed_link) == (0.3, TCP)
    assert sequence.stops[0].attach.mass_kg == 0.4


def test_arcs_blends_and_a_moving_start_arrive_as_they_were_sent(panda):
    seam = replace(
        read_sequence(GLUE_SEAM, panda),
        start_velocities={"panda_joint2": 0.5},
        start_accelerations={"panda_joint4": -1.0},
    )
    again = read_sequence(sent(sequence_message(seam)), panda)
    assert [(one.motion, one.arc_point_m, one.blend_radius_m) for one in again.stops] == [
        ("free", None, 0),
        ("linear", None, 0.01),
        ("circular", (0.36, 0.01, 0.3), 0.01),
        ("linear", None, 0),
    ]
    assert again.start_velocities == seam.start_velocities
    assert again.start_accelerations == seam.start_accelerations


def test_an_object_is_read_again_only_once_its_message_or_its_frame_has_changed(panda):
    def read(size_m, shelf_x_m):
        message = scene_message(Scene({"box": [Box((size_m, 0.1, 0.1))]}))
        message.world.collision_objects[0].header.frame_id = "shelf"
        base = Scene(frames={"shelf": make_pose((shelf_x_m, 0, 0))})
        return read_scene_with(cache, message, panda, base).objects["box"][0]

    cache = ObjectCache()
    assert read(0.1, 0.5) is read(0.1, 0.5)
    assert read(0.2, 0.5).size[0] == 0.2
    assert read(0.2, 0.7).pose[0, 3] == 0.7
