"""Linear and circular stops and blends, measured on Pinocchio's kinematics."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from tt_core import InputError
from tt_robot import Box, Constraints, Request, Scene, SequenceRequest, Stop, make_pose
from ttgo_planner import Planner, Status

from support.arms import READY, TCP, arm, named
from support.oracle import Oracle

DOWN = (1, 0, 0, 0)
SQUARE = [(0.4, -0.15, 0.3), (0.6, -0.15, 0.3), (0.6, 0.15, 0.3), (0.4, 0.15, 0.3)]


def at(position, orientation=DOWN, link=TCP):
    return [Constraints.at_pose(link, make_pose(position, orientation))]


def line(position, blend_radius_m=0.0, orientation=DOWN):
    return Stop(at(position, orientation), motion="linear", blend_radius_m=blend_radius_m)


def from_pose(planner, position, *stops, **more):
    ready = named(planner.robot, READY)
    start = planner.solve_ik(Request(at(position), ready), nearest=True).solutions[0].positions
    return SequenceRequest(stops, named(planner.robot, start), time_limit_s=60, **more)


def tool_poses(robot, motion, scene=None, link=TCP):
    """The tool's poses at 1 kHz, on a motion that keeps every limit and touches nothing."""
    oracle = Oracle(robot, scene)
    return np.array([oracle.pose(q, link) for q in oracle.assert_safe(motion.trajectory)])


def off_polyline_m(points, corners):
    a, steps = np.array(corners[:-1]), np.diff(corners, axis=0)
    shares = (((points[:, None] - a) * steps).sum(2) / (steps**2).sum(1)).clip(0, 1)
    return np.linalg.norm(points[:, None] - a - shares[..., None] * steps, axis=2).min(1)


def speeds_m_s(poses):
    return np.linalg.norm(np.diff(poses[:-1, :3, 3], axis=0), axis=1) * 1e3


def test_the_tool_keeps_to_a_line_and_turns_evenly_along_it(planner, panda):
    a, b = np.array([(0.4, -0.3, 0.2), (0.55, 0.3, 0.5)])
    turns = Rotation.from_quat([DOWN, (0.85, 0.4, 0.3, 0.1)])
    request = from_pose(planner, a, line(b, orientation=turns[1].as_quat()))
    poses = tool_poses(panda, planner.plan_sequence(request).solutions[0])
    assert off_polyline_m(poses[:, :3, 3], [a, b]).max() < 1e-3
    shares = ((poses[:, :3, 3] - a) @ (b - a) / ((b - a) @ (b - a))).clip(0, 1)
    errors = Slerp([0, 1], turns)(shares).inv() * Rotation.from_matrix(poses[:, :3, :3])
    assert errors.magnitude().max() < 0.01
    assert shares[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("angle_rad", [1.0, -2.5, 5.0])
def test_the_tool_keeps_to_an_arc_through_its_point(planner, panda, angle_rad):
    centre, plane = np.array([0.5, 0, 0.35]), np.array([(0.1, 0, 0), (0, 0.08, 0.06)])
    angles = np.linspace(0, angle_rad, 400)
    arc = centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ plane
    stop = Stop(at(arc[-1]), motion="circular", arc_point_m=tuple(arc[90]))
    motion = planner.plan_sequence(from_pose(planner, arc[0], stop)).solutions[0]
    points = tool_poses(panda, motion)[:, :3, 3]
    assert off_polyline_m(points, arc).max() < 1e-3
    assert off_polyline_m(arc, points[::10]).max() < 2e-3


def test_a_blended_run_keeps_its_speed_and_leaves_the_lines_only_at_corners(planner, panda):
    stops = [line(SQUARE[1], 0.04), line(SQUARE[2], 0.03), line(SQUARE[3])]
    request = from_pose(
        planner, SQUARE[0], *stops, max_cartesian_speed_m_s=0.15, cartesian_speed_link=TCP
    )
    result = planner.plan_sequence(request)
    (motion,) = result.solutions
    poses = tool_poses(panda, motion)
    points, speeds = poses[:, :3, 3], speeds_m_s(poses)
    to_corners = np.linalg.norm(points[:, None] - SQUARE[1:3], axis=2)
    assert off_polyline_m(points[(to_corners > [0.04, 0.03]).all(1)], SQUARE).max() < 1e-3
    assert (to_corners.min(0) > 0.005).all()
    assert speeds.max() <= 0.15
    assert speeds[200:-200].min() > 0.135
    assert to_corners.argmin(0) / 1e3 == pytest.approx(motion.stop_times_s[:2], abs=0.02)
    assert not result.message


def test_without_a_radius_the_arm_rests_at_each_corner(planner, panda):
    request = from_pose(planner, SQUARE[0], *map(line, SQUARE[1:]))
    (motion,) = planner.plan_sequence(request).solutions
    assert off_polyline_m(tool_poses(panda, motion)[:, :3, 3], SQUARE).max() < 1e-3
    assert np.allclose(motion.trajectory.sample(motion.stop_times_s, 1), 0, atol=1e-9)


def test_a_speed_that_a_corner_cannot_keep_gets_a_warning(planner):
    stops = line(SQUARE[1], 0.003), line(SQUARE[2])
    result = planner.plan_sequence(
        from_pose(planner, SQUARE[0], *stops, max_cartesian_speed_m_s=0.5)
    )
    assert result.ok
    assert "near stop 1 the tool slows to" in result.message


@pytest.mark.parametrize(("speed_m_s", "is_kept"), [(0.1, True), (1.8, False)])
def test_a_single_line_warns_only_if_it_misses_its_speed(planner, panda, speed_m_s, is_kept):
    result = planner.plan_sequence(
        from_pose(planner, SQUARE[0], line(SQUARE[1]), max_cartesian_speed_m_s=speed_m_s)
    )
    assert (speeds_m_s(tool_poses(panda, result.solutions[0])).max() > 0.9 * speed_m_s) == is_kept
    assert result.message.startswith("on the way to stop 1 the tool reaches only") != is_kept


def test_a_turn_on_the_spot_gets_no_warning_of_its_speed(planner):
    turn = line(SQUARE[0], orientation=(0.98, 0.2, 0, 0))
    result = planner.plan_sequence(from_pose(planner, SQUARE[0], turn, max_cartesian_speed_m_s=0.1))
    assert (result.ok, result.message) == (True, "")


@pytest.mark.parametrize("kinds", [("free", "free"), ("free", "linear"), ("linear", "free")])
def test_free_motions_blend_too(planner, panda, kinds):
    stops = (
        Stop(at(SQUARE[1]), motion=kinds[0], blend_radius_m=0.05),
        Stop(at(SQUARE[2]), motion=kinds[1]),
    )
    poses = tool_poses(
        panda, planner.plan_sequence(from_pose(planner, SQUARE[0], *stops)).solutions[0]
    )
    assert speeds_m_s(poses)[100:-100].min() > 0.02
    assert np.linalg.norm(poses[:, :3, 3] - SQUARE[1], axis=1).min() < 0.05
    assert np.allclose(poses[-1, :3, 3], SQUARE[2], atol=1e-4)


def test_a_blend_that_would_touch_is_made_smaller(planner, panda):
    post = Scene({"post": [Box((0.1, 0.1, 0.31), pose=make_pose((0.53, -0.03, 0.155)))]})
    request = from_pose(planner, SQUARE[0], line(SQUARE[1], 0.1), line(SQUARE[2]))
    wide = planner.plan_sequence(request).solutions[0].trajectory
    assert any(map(Oracle(panda, post).collides, wide.positions))
    poses = tool_poses(panda, planner.plan_sequence(request, post).solutions[0], post)
    assert speeds_m_s(poses)[100:-100].min() > 0.02


def test_the_elbow_moves_out_of_the_way_of_what_lies_ahead(planner, panda):
    ends = (0.45, -0.35, 0.3), (0.45, 0.35, 0.3)
    request = from_pose(planner, ends[0], line(ends[1]))
    plain = planner.plan_sequence(request).solutions[0].trajectory
    elbow = Oracle(panda).pose(plain.positions[-1], "panda_link4")[:3, 3]
    lamp = Scene({"lamp": [Box((0.04, 0.04, 0.04), pose=make_pose(elbow + (0, 0.05, 0.05)))]})
    assert Oracle(panda, lamp).collides(plain.positions[-1])
    poses = tool_poses(panda, planner.plan_sequence(request, lamp).solutions[0], lamp)
    assert off_polyline_m(poses[:, :3, 3], ends).max() < 1e-3


def test_the_branch_before_a_path_is_one_that_can_follow_all_of_it(planner, panda):
    """The tool turns by 4.5 rad about its axis, and the wrist has 2.9 rad to each side."""
    yaws = [Rotation.from_euler("xz", [np.pi, yaw]).as_quat() for yaw in (0, 1.5, 3, 4.5)]
    stops = [line((0.5, 0.03 * k, 0.3), 0.01, yaw) for k, yaw in enumerate(yaws)]
    stops[0] = replace(stops[0], motion="free", blend_radius_m=0.0)
    request = SequenceRequest(stops, named(panda, READY), time_limit_s=60)
    result = planner.plan_sequence(request, solutions=3)
    assert len(result.solutions) == 3
    for motion in result.solutions:
        points = tool_poses(panda, motion)[int(1e3 * motion.stop_times_s[0]) :, :3, 3]
        assert off_polyline_m(points, [(0.5, 0, 0.3), (0.5, 0.09, 0.3)]).max() < 1e-3
    a, b, c = (motion.trajectory.positions[-1] for motion in result.solutions)
    assert min(np.abs(one - other).max() for one, other in ((a, b), (b, c), (a, c))) > 0.1


def test_a_six_joint_arm_follows_a_line_to_a_joint_goal():
    robot = arm("ur10")
    start = np.array([0.3, -1.2, 1.6, -2.0, -1.5, 0.2])
    goal = start + (0.5, 0.2, -0.3, 0.1, 0.1, 0.4)
    stop = Stop([Constraints.at_joints(named(robot, goal))], motion="linear")
    request = SequenceRequest([stop], named(robot, start), time_limit_s=60)
    (motion,) = Planner(robot).plan_sequence(request).solutions
    points = tool_poses(robot, motion, link=robot.tool_link)[:, :3, 3]
    assert off_polyline_m(points, points[[0, -1]]).max() < 1e-3
    assert np.allclose(motion.trajectory.positions[-1], goal)


def test_a_line_keeps_out_of_the_last_of_an_fr3s_range_where_it_has_no_speed():
    robot = arm("fr3")
    start = named(robot, [0.6085, 0.5065, -0.2173, -1.4157, 0.3695, 1.334, 1.7587])
    stop = Stop(at((0.2187, 0.1764, 0.1819), link=robot.tool_link), motion="linear")
    result = Planner(robot).plan_sequence(SequenceRequest([stop], start, time_limit_s=60))
    trajectory = result.solutions[0].trajectory
    assert trajectory.duration_s < 10
    assert np.array_equal(trajectory.positions, trajectory.positions.clip(*robot.limits.reachable))


def test_a_repeated_stop_is_passed_within_the_least_of_its_radii(planner, panda):
    stops = line(SQUARE[1], 0.1), line(SQUARE[1], 0.01), line(SQUARE[2])
    (motion,) = planner.plan_sequence(from_pose(planner, SQUARE[0], *stops)).solutions
    assert np.linalg.norm(tool_poses(panda, motion)[:, :3, 3] - SQUARE[1], axis=1).min() < 0.01


WALL = Scene({"wall": [Box((0.3, 0.01, 0.4), pose=make_pose((0.6, 0.2, 0.2)))]})


@pytest.mark.parametrize(
    ("end", "scene", "status", "cause"),
    [
        ((1.2, 0, 0.3), None, Status.UNREACHABLE, r"beyond \d\d% of its way, at \(0\.[78]"),
        ((0.5, 0.4, 0.3), WALL, Status.NO_PATH, r"at \(0\.500, 0\.[01].*wall"),
    ],
)
def test_a_path_that_cannot_be_followed_says_where_and_why(planner, end, scene, status, cause):
    request = from_pose(planner, (0.4, 0, 0.3), line((0.5, 0, 0.3), 0.01), line(end))
    result = planner.plan_sequence(request, scene)
    assert (result.status, len(result.solutions)) == (status, 0)
    assert result.message.startswith("the line to stop 2 cannot be followed")
    assert re.search(cause, result.message)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"motion": "spline"}, "free, linear, circular"),
        ({"motion": "circular"}, "needs a point on its arc"),
        ({"motion": "circular", "arc_point_m": (0.45, 0, 0.3)}, "stop 1: .* lie on one line"),
        ({"blend_radius_m": -0.01}, "0 m or more"),
        ({"blend_radius_m": 0.01, "detach": "can"}, "must rest"),
        ({"motion": "linear", "goals": at(SQUARE[0]) + at(SQUARE[1])}, "needs one goal"),
    ],
)
def test_a_stop_that_means_no_path_is_refused(planner, fields, cause):
    def plan():
        stop = Stop(**{"goals": at((0.5, 0, 0.3)), **fields})
        planner.plan_sequence(from_pose(planner, (0.4, 0, 0.3), stop))

    with pytest.raises(InputError, match=cause):
        plan()
