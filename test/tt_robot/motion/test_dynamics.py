"""Inverse dynamics against Pinocchio, and the check of torque, torque rate and link speed."""

import re

import numpy as np
import pytest

from benchmarks.oracle import MeshOracle
from tt_core import InputError
from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Cylinder,
    Scene,
    Sphere,
    Trajectory,
    check_trajectory,
    load_robot,
    make_pose,
)
from tt_robot.motion.dynamics import SPEED_SHARE, TORQUE_SHARE, dynamics_of, feed_forward_torques

from support.arms import READY, TCP, arm, holding, random_configurations
from support.oracle import Oracle
from support.paths import URDFS

STRETCHED = np.array([0, 1.4, 0, -0.3, 0, 1.9, 0])


def assert_same_dynamics(robot, scene, oracle, tolerance=2e-3):
    q, rng = random_configurations(robot, 37), np.random.default_rng(1)
    v, a = rng.uniform(-2, 2, q.shape), rng.uniform(-10, 10, q.shape)
    dynamics = dynamics_of(CollisionChecker(robot, scene), {robot.tip_link: 1e-3})
    expected = list(map(oracle.torques, q, v, a))
    assert np.allclose(dynamics.torques(q, v, a), expected, rtol=1e-5, atol=tolerance)
    speeds = [oracle.speed_m_s(*state, robot.tip_link) for state in zip(q, v, strict=True)]
    assert np.allclose(dynamics.speed_shares(q, v) * SPEED_SHARE * 1e-3, speeds, rtol=1e-4)


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10"])
def test_torques_and_speeds_are_pinocchios(name):
    assert_same_dynamics(arm(name), Scene(), Oracle(arm(name)))


def test_so_are_those_of_every_kind_of_joint(tmp_path):
    inertial = """<inertial><origin xyz="0.05 0.02 0.1" rpy="0.3 0.5 0.1"/><mass value="1.5"/>
      <inertia ixx="0.03" ixy="0.004" ixz="-0.002" iyy="0.02" iyz="0.001" izz="0.04"/></inertial>"""
    text = re.sub(r'(<link name="\w+">)', rf"\1{inertial}", URDFS["gantry"].read_text())
    text = text.replace('"follow" type="revolute"', '"follow" type="prismatic"')
    (urdf := tmp_path / "gantry.urdf").write_text(text)
    robot = load_robot(urdf)
    assert_same_dynamics(robot, Scene(), MeshOracle(robot, Scene(), urdf))


def test_so_are_those_with_a_load_of_several_shapes(panda):
    shapes = [
        Box((0.3, 0.04, 0.06), pose=make_pose((0.1, 0, 0.05), (0.6, 0, 0, 0.8))),
        Cylinder(0.03, 0.1, pose=make_pose((0, 0.02, 0.1))),
    ]
    scene = Scene(attachments={"tool": Attachment(TCP, shapes, mass_kg=2.0)})
    assert_same_dynamics(panda, scene, Oracle(panda, scene), tolerance=0.05)  # of the tessellation


def test_gravity_follows_the_world_frame(panda):
    on_ceiling = Scene(frames={"world": make_pose((0, 0, 2), (1, 0, 0, 0))})
    upright, hanging = (dynamics_of(CollisionChecker(panda, s)) for s in (None, on_ceiling))
    assert np.allclose(hanging.torques(STRETCHED), -upright.torques(STRETCHED), atol=1e-4)


def quintic(robot, start, change, duration):
    rest = np.zeros((2, 7))
    return Trajectory(robot.joint_names, [0, duration], [start, start + change], rest, rest)


def test_sampled_usage_is_that_of_pinocchio_at_1_khz(panda):
    oracle, rng = Oracle(panda, holding(2)), np.random.default_rng(0)
    dynamics = dynamics_of(CollisionChecker(panda, holding(2)))
    for q in random_configurations(panda, 12):
        motion = quintic(panda, q, rng.normal(0, 0.5, 7), rng.uniform(0.4, 1.5))
        ours = dynamics.usage(motion) * (TORQUE_SHARE, TORQUE_SHARE, SPEED_SHARE)
        assert np.allclose(ours, oracle.franka_shares(motion), rtol=0.025)


@pytest.mark.parametrize(
    ("mass_kg", "joint", "distance", "duration", "cause"),
    [
        (2.8, 1, -0.5, 0.65, "panda_joint2 breaks its torque limit"),
        (0, 0, 0.02, 0.1, "panda_joint1 breaks its torque rate limit"),
        (0, 0, 2.5, 2.16, "panda_hand_tcp breaks its speed limit of 2 m/s"),
    ],
)
def test_each_broken_limit_is_named(panda, mass_kg, joint, distance, duration, cause):
    start = STRETCHED + np.eye(7)[5] * (1.1 if "speed" in cause else 0)
    checker, change = CollisionChecker(panda, holding(mass_kg)), distance * np.eye(7)[joint]
    motion = quintic(panda, start, change, duration)
    assert max(Oracle(panda, holding(mass_kg)).franka_shares(motion)) > 1
    assert check_trajectory(motion, checker).cause == cause
    assert check_trajectory(quintic(panda, start, change, 4 * duration), checker) is None


def test_any_links_speed_can_be_limited(panda):
    motion, checker = quintic(panda, READY, np.eye(7)[0], 2), CollisionChecker(panda)
    peak = Oracle(panda).speed_m_s(READY, 1.875 / 2 * np.eye(7)[0], "panda_link4")
    assert check_trajectory(motion, checker, link_speeds_m_s={"panda_link4": 1.02 * peak}) is None
    assert check_trajectory(motion, checker, link_speeds_m_s={"panda_link4": 0.999 * peak})


@pytest.mark.parametrize("speed", [-1.0, 0.0, np.nan])
def test_a_speed_limit_that_is_not_positive_is_refused(panda, speed):
    motion = quintic(panda, READY, np.eye(7)[0], 2)
    with pytest.raises(InputError, match=f"speed limit of {TCP} must be positive"):
        check_trajectory(motion, CollisionChecker(panda), link_speeds_m_s={TCP: speed})


def test_a_robot_without_inertias_has_no_limit_on_torque():
    robot = arm("gantry")
    anvil = Scene(attachments={"anvil": Attachment("tool", [Sphere(0.01)], mass_kg=500)})
    assert dynamics_of(CollisionChecker(robot, anvil)).overload(robot.rest) is None


def test_feed_forward_leaves_out_the_arm_s_own_weight_but_not_the_load_s(panda):
    q, v, a = np.random.default_rng(0).uniform(-1, 1, (3, 4, 7)) + [[READY], [[0] * 7], [[0] * 7]]
    trajectory, scene = Trajectory(panda.joint_names, range(4), q, v, a), holding(1.5)
    loaded, empty = (MeshOracle(panda, one, URDFS["panda"]) for one in (scene, Scene()))
    expected = [
        loaded.torques(*state) - empty.torques(state[0], np.zeros(7), np.zeros(7))
        for state in zip(q, v, a, strict=True)
    ]
    found = feed_forward_torques(CollisionChecker(panda, scene), trajectory)
    assert np.allclose(found, expected, atol=0.02)


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10"])
def test_an_arm_is_said_to_hold_anywhere_only_if_it_does(name):
    robot, claims = arm(name), []
    for mass_kg in np.arange(0, 16, 0.5):
        load = Attachment(robot.tip_link, [Sphere(0.02)], mass_kg=mass_kg)
        dynamics = dynamics_of(CollisionChecker(robot, Scene(attachments={"load": load})))
        claims.append(dynamics.holds_anywhere)
        assert not claims[-1] or dynamics.can_hold(random_configurations(robot, 20_000)).all()
    assert (claims[0], claims[-1]) == (True, False)
