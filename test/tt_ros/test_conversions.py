"""What is written as a message, sent as bytes and read again means the same."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("tt_motion.srv", reason="the interfaces are not built; `make test` builds them")

from rclpy.serialization import deserialize_message, serialize_message

from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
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
)
from tt_robot.constraints import pack_constraints
from tt_ros.conversions import request_message, scene_message

from support.arms import AT_CAN, READY, TCP, move, random_configurations


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_a_scene(panda, cell):
    scene = cell.updated(
        Scene(
            {
                "sail": [Mesh(np.eye(3) / 2, [[0, 1, 2]], pose=make_pose((-0.5, -0.5, 0.3)))],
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
        panda, READY, goal, path_constraints=goal, velocity_scale=0.5, acceleration_scale=0.25
    )
    again = read_request(sent(request_message(request)), panda)
    assert vars(replace(again, goals=request.goals, path_constraints=goal)) == vars(request)
    for copy in *again.goals, again.path_constraints:
        ours, theirs = (pack_constraints(one, panda, panda.kinematics()) for one in (goal, copy))
        assert np.array_equal(ours.bounds, theirs.bounds)
        assert all(
            np.allclose(ours.records[k], theirs.records[k]) for k in ours.records.dtype.names
        )
