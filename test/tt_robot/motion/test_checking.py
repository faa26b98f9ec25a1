"""Timing, and the check of whole trajectories."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BPoly, BSpline

from tt_core import InputError
from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    OrientationConstraint,
    Scene,
    Sphere,
    Trajectory,
    check_trajectory,
    load_robot,
    make_pose,
)
from tt_robot.model.capsules import CapsuleSets
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.motion.kernels.spline import spline_points
from tt_robot.motion.timing import timings

from support.arms import READY, TCP, arm, random_configurations
from support.oracle import assert_within_limits

TURN = np.array([1.0, 0, 0, 0, 0, 0, 0])


def time_path(controls, robot, limits):
    """Under the joint limits alone."""
    no_speeds = replace(robot.dynamic_limits, link_speeds_m_s={})
    massless = CollisionChecker(replace(robot, inertias={}, dynamic_limits=no_speeds))
    return next(timings(controls, robot.joint_names, limits, dynamics_of(massless)))


def two_waypoints(robot, start, end, duration=5.0, velocity=0.0):
    velocities = np.zeros((2, len(start))) + velocity
    return Trajectory(robot.joint_names, [0, duration], [start, end], velocities, 0 * velocities)


@pytest.mark.parametrize("count", [2, 3, 9])
def test_the_spline_kernels_match_scipy(count):
    controls = np.random.default_rng(0).normal(size=(count, 3))
    mirrored = np.vstack([2 * controls[0] - controls[1], controls, 2 * controls[-1] - controls[-2]])
    places = np.linspace(0, count - 1, 41)
    expected = BSpline(np.arange(-3, count + 3), mirrored, 3)(places)
    assert np.allclose(spline_points(controls, 41), expected)


def test_sampling_is_the_controllers_quintic():
    states, time = np.random.default_rng(0).normal(size=(4, 3, 2)), [0, 0.3, 1, 1.2]
    trajectory = Trajectory(("a", "b"), time, *states.swapaxes(0, 1))
    at = np.linspace(0.001, 1.199, 50)
    for order in range(4):
        assert np.allclose(
            trajectory.sample(at, order), BPoly.from_derivatives(time, states)(at, order)
        )


@pytest.mark.parametrize("name", ["panda", "fr3", "gantry"])
@pytest.mark.parametrize(("count", "scale"), [(2, 1), (5, 1), (9, 0.3)])
def test_timed_paths_keep_every_limit_and_use_one(name, count, scale):
    robot = arm(name)
    limits, controls = robot.limits.scaled(scale, scale), random_configurations(robot, count, count)
    controls[-1, 2] = robot.limits.reachable[1, 2]
    trajectory = time_path(controls, robot, limits)
    assert_within_limits(trajectory, limits)
    assert np.array_equal(trajectory.positions[[0, -1]], controls[[0, -1]])
    used = np.abs(
        [trajectory.velocities / limits.velocity, trajectory.accelerations / limits.acceleration]
    )
    assert used.max() > 0.95
    if name != "fr3":  # whose cap on speed near its limits binds instead
        assert np.median(used.max((0, 2))) > 0.85


def test_a_straight_move_takes_about_its_bang_bang_time(panda):
    trajectory = time_path(np.array([READY, READY + 2 * TURN]), panda, panda.limits)
    assert trajectory.duration_s == pytest.approx(2 / 2.175 + 2.175 / 15, abs=0.05)


def test_a_low_jerk_limit_is_kept(panda):
    limits = replace(panda.limits, jerk=np.full(7, 40.0))
    assert_within_limits(time_path(random_configurations(panda, 4), panda, limits), limits)


@pytest.mark.parametrize("angle", np.linspace(0.3, 0.7, 7))
def test_a_tiny_obstacle_between_two_waypoints_is_found(panda, angle):
    fingertip = panda.kinematics().pose(READY + angle * TURN, "panda_leftfinger") @ (
        0,
        0.008,
        0.053,
        1,
    )
    motion = two_waypoints(panda, READY, READY + TURN)

    def fault(drop_m):
        speck = Sphere(0.0005, pose=make_pose(fingertip[:3] - (0, 0, drop_m)))
        return check_trajectory(motion, CollisionChecker(panda, Scene({"speck": [speck]})))

    assert "finger" in fault(0.0).cause
    assert 0 < fault(0.0).time_s < 5
    assert fault(0.005) is None


def test_the_curve_is_checked_and_not_the_chord(panda):
    wall = Box((1, 0.002, 1), pose=make_pose((0.7, 0.2, 0.5)))
    checker = CollisionChecker(panda, Scene({"wall": [wall]}))
    assert check_trajectory(two_waypoints(panda, READY, READY), checker) is None
    assert (
        "wall" in check_trajectory(two_waypoints(panda, READY, READY, velocity=TURN), checker).cause
    )


def test_the_sweep_never_passes_what_dense_sampling_refuses(panda, cell):
    checker, verdicts = CollisionChecker(replace(panda, capsules=CapsuleSets()), cell), []
    q = random_configurations(panda, 600)
    for start, end in q[~checker.in_collision(q)][:300].reshape(-1, 2, 7):
        motion = two_waypoints(panda, start, end, duration=15)
        least = checker.clearance(motion.sample(np.linspace(0, 15, 3000)), 0.002)[0].min()
        verdicts.append(check_trajectory(motion, checker) is None)
        assert least > 0 if verdicts[-1] else least < 0.002
    assert 0.2 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize(
    ("distance", "duration", "cause"),
    [
        (3, 9, "upper position"),
        (-3, 9, "lower position"),
        (2, 1, "velocity"),
        (0.1, 0.18, "acceleration"),
        (1e-5, 0.004, "jerk"),
    ],
)
def test_each_broken_limit_is_named(panda, distance, duration, cause):
    motion = two_waypoints(panda, READY, READY + distance * TURN, duration)
    assert (
        check_trajectory(motion, CollisionChecker(panda)).cause
        == f"panda_joint1 breaks its {cause} limit"
    )


def test_the_fr3s_speed_is_capped_near_its_limits():
    robot = arm("fr3")
    unbraked = replace(robot.limits, braking=arm("panda").limits.braking)
    motion = time_path(np.array([READY, READY + 2.73 * TURN]), robot, unbraked)
    assert check_trajectory(motion, CollisionChecker(robot), unbraked) is None
    assert "velocity" in check_trajectory(motion, CollisionChecker(robot)).cause


def test_a_path_constraint_is_checked_between_waypoints(panda):
    upright = OrientationConstraint(TCP, panda.kinematics().pose(READY, TCP), (0.1, 0.1, np.pi))
    rules, checker = Constraints(orientations=[upright]), CollisionChecker(panda)
    assert check_trajectory(two_waypoints(panda, READY, READY + TURN), checker, None, rules) is None
    nodding = two_waypoints(panda, READY, READY, velocity=np.roll(TURN, 5) * 0.2)
    assert "orientation constraint" in check_trajectory(nodding, checker, None, rules).cause
    held = Constraints.at_joints({"panda_joint6": READY[5]})
    assert "panda_joint6" in check_trajectory(nodding, checker, None, held).cause


def test_malformed_trajectories_are_refused(panda):
    with pytest.raises(InputError, match="increasing times"):
        two_waypoints(panda, READY, READY, duration=0)
    with pytest.raises(InputError, match="finite"):
        two_waypoints(panda, READY, READY * np.nan)
    with pytest.raises(InputError, match="begin in the state"):
        Trajectory.concatenate([two_waypoints(panda, READY, READY + TURN)] * 2)


def rail(tmp_path, limits=""):
    """A boom that slides out of a turntable, by up to 1 cm according to its URDF."""
    (tmp_path / "rail.urdf").write_text("""<robot name="rail">
      <link name="base"/><link name="table"/>
      <link name="tip"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
      <joint name="turn" type="continuous"><parent link="base"/><child link="table"/>
        <axis xyz="0 0 1"/><limit velocity="9"/></joint>
      <joint name="out" type="prismatic"><parent link="table"/><child link="tip"/>
        <limit lower="0" upper="0.01" velocity="1"/></joint></robot>""")
    (tmp_path / "rail.joint_limits.yaml").write_text(f"joint_limits: {{out: {{{limits}}}}}")
    return load_robot(tmp_path / "rail.urdf")


@pytest.mark.parametrize("angle", [0.13, 0.4, 0.77])
@pytest.mark.parametrize("widened_by", ["file", "robot", "argument"])
def test_a_swing_through_a_post_is_refused_however_a_slide_was_widened(tmp_path, widened_by, angle):
    robot = rail(tmp_path, "max_position: 2" if widened_by == "file" else "max_velocity: 1")
    limits = replace(robot.limits, upper=np.array([np.inf, 2]))
    robot = replace(robot, limits=limits) if widened_by == "robot" else robot
    post = Sphere(0.005, pose=make_pose((1.9 * np.cos(angle), 1.9 * np.sin(angle), 0)))
    swing = two_waypoints(robot, [0, 1.9], [1, 1.9])
    fault = check_trajectory(swing, CollisionChecker(robot, Scene({"post": [post]})), limits)
    assert ("range in the robot's" if widened_by == "argument" else "post") in fault.cause


def test_a_robot_too_large_for_float32_is_refused(tmp_path):
    with pytest.raises(InputError, match="39 m from base"):
        rail(tmp_path, "max_position: 39")


def test_pairs_that_never_meet_are_checked_once_a_range_is_widened(tmp_path, panda):
    pair = frozenset(("panda_link2", "panda_link4"))
    (tmp_path / "wide.yaml").write_text("joint_limits: {panda_joint4: {min_position: -3.6}}")
    widened = load_robot("panda", joint_limits=tmp_path / "wide.yaml")
    assert pair in panda.allowed_pairs - widened.allowed_pairs
    assert frozenset(("panda_link3", "panda_link4")) in widened.allowed_pairs


def test_all_states_at_once_are_those_of_each_order():
    rng = np.random.default_rng(0)
    trajectory = Trajectory(("a", "b"), rng.random(6).cumsum(), *rng.normal(size=(3, 6, 2)))
    times = rng.uniform(-1, 5, 50)
    assert np.allclose(trajectory.states_at(times), [trajectory.sample(times, k) for k in range(3)])
