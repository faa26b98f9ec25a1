"""Plans that a real Franka accepts, judged by Pinocchio and coal."""

from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import (
    CollisionChecker,
    Constraints,
    Scene,
    check_trajectory,
    make_pose,
    read_sequence,
)
from tt_robot.collision.capsule_guard import depths_in_capsules_m
from tt_robot.model.capsules import CapsuleSets
from ttgo_planner import Planner, Status

from support.arms import READY, TCP, arm, free_configurations, holding, move
from support.oracle import Oracle, assert_within_limits
from support.paths import PICK_AND_PLACE

STRETCHED = np.array([0, 1.4, 0, -0.3, 0, 1.9, 0])


def planned(planner, request, scene=None):
    result = planner.plan(request, scene)
    assert result.ok, result.message
    return result.solutions[0].trajectory


def top_down(*position):
    return Constraints.at_pose(TCP, make_pose(position, (1, 0, 0, 0)))


@pytest.mark.parametrize(("name", "mass_kg"), [("panda", 0), ("panda", 2.27), ("fr3", 2.27)])
def test_random_plans_keep_torque_its_rate_and_tool_speed(planner, name, mass_kg):
    robot, scene = arm(name), holding(mass_kg, f"{name}_hand_tcp")
    oracle, planner = Oracle(robot, scene), planner if name == "panda" else Planner(robot)
    ends = free_configurations(robot, scene, 40, seed=7).reshape(-1, 2, 7)
    motions = [planned(planner, move(robot, *pair), scene) for pair in ends]
    shares = np.array([oracle.franka_shares(motion) for motion in motions]).max(0)
    assert (shares <= 1).all()
    assert (shares > (0.85 if mass_kg else 0.5, 0.85, 0.9)).all()  # they bind, and are used


def test_the_arm_slows_only_where_the_tool_is_too_fast(planner, panda):
    end = STRETCHED + np.array([2.8, -1.3, 0, 0, 0, 0, 0])
    motion = planned(planner, move(panda, STRETCHED, end, max_cartesian_speed_m_s=1.5))
    states = zip(motion.positions, motion.velocities, strict=True)
    assert 1.45 < max(Oracle(panda).speed_m_s(*state, TCP) for state in states) <= 1.5
    assert np.abs(motion.velocities / panda.limits.velocity).max() > 0.97


@pytest.mark.parametrize("link", ["", "panda_link5"])
@pytest.mark.parametrize("speed", [0.02, 0.25])
def test_a_requests_cartesian_speed_is_kept_and_used(planner, panda, link, speed):
    limit = {"max_cartesian_speed_m_s": speed, "cartesian_speed_link": link}
    motion, oracle = planned(planner, move(panda, READY, READY + 0.4, **limit)), Oracle(panda)
    times = np.linspace(0, motion.duration_s, 1500)
    states = list(zip(motion.sample(times), motion.sample(times, 1), strict=True))
    links = [link] if link else [TCP, panda.tip_link]
    speeds = np.max([[oracle.speed_m_s(*state, one) for state in states] for one in links], 0)
    assert 0.95 * speed < np.median(speeds) <= speeds.max() <= speed


def test_a_speed_limit_on_an_unknown_link_is_refused(planner, panda):
    limit = {"max_cartesian_speed_m_s": 1, "cartesian_speed_link": "elbow"}
    with pytest.raises(InputError, match="no link 'elbow'"):
        planner.plan(move(panda, READY, STRETCHED, **limit))


def test_a_sequence_carries_its_load_within_the_limits(planner, panda, cell):
    request = read_sequence(PICK_AND_PLACE, panda, cell)
    pick = request.stops[0]

    def with_mass(mass_kg):
        heavy = replace(pick, attach=replace(pick.attach, mass_kg=mass_kg))
        stops = [heavy, *request.stops[1:]]
        return replace(request, stops=stops, time_limit_s=60, max_cartesian_speed_m_s=0.5)

    motion = planner.plan_sequence(with_mass(2), cell).solutions[0].trajectory
    assert Oracle(panda).franka_shares(motion)[2] <= 0.5 / 2
    refused = planner.plan_sequence(with_mass(20), cell)
    assert refused.status is Status.OVERLOAD
    assert "panda_joint" in refused.message


@pytest.mark.parametrize(
    ("start", "goal", "where"),
    [
        (STRETCHED, READY, "at the start, panda_joint2"),
        (READY, STRETCHED, "at the goal, panda_joint2"),
        (READY, top_down(0.77, 0, 0.2), "in every way found to meet the goal, panda_joint2"),
    ],
)
def test_a_load_that_cannot_be_held_is_refused_by_joint(planner, panda, start, goal, where):
    result = planner.plan(move(panda, start, goal), holding(6))
    assert result.status is Status.OVERLOAD
    assert where in result.message
    assert "6 kg" in result.message


def test_capsule_depths_are_coals(panda):
    q = free_configurations(panda, Scene(), 600)
    expected = -np.minimum(list(map(Oracle(panda).capsule_gap_m, q)), 0)
    assert (expected > 0).sum() > 10
    assert np.allclose(depths_in_capsules_m(panda, q), expected, atol=5e-5)


def test_top_down_plans_near_the_base_stay_out_of_the_capsules(planner, panda):
    oracle = Oracle(panda)
    for angle in np.linspace(-2.4, 2.4, 6):
        goal = top_down(0.25 * np.cos(angle), 0.25 * np.sin(angle), 0.12)
        result = planner.plan(move(panda, READY, goal), solutions=2)
        assert result.ok
        assert not result.warnings
        for motion in (one.trajectory for one in result.solutions):
            assert min(map(oracle.capsule_gap_m, motion.positions)) > 0


def test_a_path_that_the_meshes_allow_goes_round_the_capsules(planner, panda):
    oracle, checker, entered = Oracle(panda), CollisionChecker(panda), 0
    unguarded = Planner(replace(panda, capsules=CapsuleSets()))
    q = free_configurations(panda, Scene(), 3000)
    folded = q[(depths_in_capsules_m(panda, q) == 0) & (q[:, 3] < -2.5)]
    for ends in folded[:60].reshape(-1, 2, 7):
        free = planned(unguarded, move(panda, *ends))
        if depths_in_capsules_m(panda, free.positions).max() > 1e-3:
            entered += 1
            assert "capsule" in check_trajectory(free, checker).cause
            guarded = planned(planner, move(panda, *ends))
            assert min(map(oracle.capsule_gap_m, guarded.positions)) > 0
    assert entered >= 3


@pytest.mark.parametrize("where", ["start", "goal"])
def test_an_end_inside_the_capsules_is_planned_no_deeper_with_a_warning(planner, panda, where):
    q, oracle = free_configurations(panda, Scene(), 400), Oracle(panda)
    for inside in q[depths_in_capsules_m(panda, q) > 0][:8]:
        ends = (inside, READY) if where == "start" else (READY, inside)
        result = planner.plan(move(panda, *ends))
        assert f"the {where} is" in result.warnings[0] in result.message
        motion = result.solutions[0].trajectory
        gaps = np.array(list(map(oracle.capsule_gap_m, motion.positions)))
        assert gaps.min() > oracle.capsule_gap_m(inside) - 1e-3
        assert check_trajectory(motion, CollisionChecker(panda)) is None


def test_a_pose_that_needs_the_capsules_gets_its_shallowest_solution(planner, panda):
    request, oracle = move(panda, READY, top_down(0.145, 0.05, 0.05)), Oracle(panda)
    unguarded = Planner(replace(panda, capsules=CapsuleSets()))
    others = unguarded.solve_ik(request, solutions=8).solutions
    best_gap_m = max(oracle.capsule_gap_m(one.positions) for one in others)
    assert best_gap_m < 0
    solved, motion = planner.solve_ik(request), planner.plan(request)
    for result, q in (
        (solved, solved.solutions[0].positions),
        (motion, motion.solutions[0].trajectory.positions[-1]),
    ):
        assert "self-collision capsules" in result.message
        assert oracle.capsule_gap_m(q) > best_gap_m - 2e-3


@pytest.mark.parametrize("name", ["fr3", "fr3_wide"])
def test_a_start_anywhere_in_the_wider_ranges_is_led_back(name):
    robot, widest = arm(name), arm("fr3_wide").limits
    planner, checker, led_back = Planner(robot), CollisionChecker(robot), 0
    for j, side in np.ndindex(7, 2):
        start = np.where(np.arange(7) == j, (widest.lower, widest.upper)[side], robot.rest)
        if checker.in_collision(start):
            continue
        result = planner.plan(move(robot, start, robot.rest))
        assert result.ok, result.message
        lower, upper = np.minimum(robot.limits.lower, start), np.maximum(robot.limits.upper, start)
        limits = replace(robot.limits, lower=lower, upper=upper)
        assert np.array_equal(
            assert_within_limits(result.solutions[0].trajectory, limits)[0], start
        )
        led_back += "is led back" in result.message
    assert led_back >= 10 if name == "fr3" else not led_back


def test_ik_warns_exactly_of_solutions_inside_the_capsules(planner, panda):
    q = free_configurations(panda, None, 3000)
    depths_m, warned = depths_in_capsules_m(panda, q), []
    for end in *q[depths_m > 0.005][:6], *q[depths_m == 0][:6]:
        for goal in end, Constraints.at_pose(TCP, panda.kinematics().pose(end, TCP)):
            result = planner.solve_ik(move(panda, READY, goal))
            warned.append("capsules" in result.message)
            assert warned[-1] == (depths_in_capsules_m(panda, result.solutions[0].positions) > 0)
    assert 6 <= sum(warned) <= 12
