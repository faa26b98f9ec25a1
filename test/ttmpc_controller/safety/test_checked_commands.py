"""Whatever the goal, every command of the controller passes the planner's check."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import intruders
from tt_core import InputError
from tt_robot import Box, CollisionChecker, Constraints, Scene, check_trajectory, make_pose
from tt_robot.collision.capsule_guard import depths_in_capsules_m
from ttmpc_controller import ArmController, ControllerOptions, Outcome, simulate

from support.arms import READY, TCP, arm, free_configurations, holding, move
from support.oracle import Oracle, assert_within_limits

STRETCHED = np.array([0, 1.4, 0, -0.3, 0, 1.9, 0])
BRIEF = ControllerOptions(give_up_s=0.6, patience_s=0.3)


def checked_run(robot, scene, request, planner=None, options=BRIEF, limits=None):
    checker = CollisionChecker(robot, scene)
    controller = ArmController(robot, robot.configuration(request.start), scene, options)
    controller.reach(request, plan_first=planner is not None)

    def check(command):
        assert check_trajectory(command.trajectory, checker, limits) is None

    plan = planner and functools.partial(intruders.plan_route, planner)
    return simulate(controller, planner=plan, on_step=check)


def top_down(*position):
    return Constraints.at_pose(TCP, make_pose(position, (1, 0, 0, 0)))


def almost_touching(checker, free, touching, clearance_m):
    """By bisection on the line between two configurations."""
    for _ in range(30):
        middle = (free + touching) / 2
        if checker.clearance(middle)[0] > clearance_m:
            free = middle
        else:
            touching = middle
    return free


@pytest.mark.parametrize("seed", range(6))
def test_between_random_ends_with_a_random_load(panda, cell, planner, seed):
    scene = cell.updated(holding(2.27 * (seed % 3) / 2))
    q = free_configurations(panda, scene, 8, seed)
    start, goal = q[depths_in_capsules_m(panda, q) == 0][:2]
    done = checked_run(panda, scene, move(panda, start, goal), planner if seed % 2 else None)
    assert done.ok or not seed % 2
    oracle = Oracle(panda, scene)
    assert min(map(oracle.capsule_gap_m, oracle.assert_safe(done.trajectory)[::20])) > 0


@pytest.mark.parametrize("clearance_m", [7e-5, 3e-4])
@pytest.mark.parametrize("against", ["wall", "padding", "itself"])
def test_from_a_start_that_almost_touches(panda, against, clearance_m):
    wall = {"wall": [Box((2, 0.02, 2), pose=make_pose((0, 0.4, 0.5)))]}
    scene = Scene(wall, padding_m=dict.fromkeys(panda.link_names, 0.02 * (against == "padding")))
    touching = READY + np.array([1.5, 0.3, 0, 0, 0, 0, 0])
    if against == "itself":  # the hand folds onto the forearm
        touching = np.array([0, -0.785, 0, -2.0, 0, 0.0, 2.3])
    checker = CollisionChecker(panda, scene)
    assert checker.in_collision(touching)
    start = almost_touching(checker, READY, touching, clearance_m)
    along = start + np.array([0, 0.3, 0, 0.3, 0.2, 0, 0.4])
    runs = [checked_run(panda, scene, move(panda, start, goal)) for goal in (along, READY)]
    assert runs[1].ok


def test_a_cartesian_speed_is_kept_without_giving_up(panda):
    request = move(panda, READY, READY + 0.1 * np.eye(7)[0], max_cartesian_speed_m_s=0.01)
    done = checked_run(panda, Scene(), request, options=ControllerOptions())
    assert done.ok
    assert 0.008 < 2 * Oracle(panda).franka_shares(done.trajectory)[2] <= 0.01


def test_the_rated_load_is_swung_at_full_reach(panda):
    request = move(panda, STRETCHED, STRETCHED + np.array([2, -1.5, 0, 0, 0, 1, 0]))
    done = checked_run(panda, holding(2.27), request)
    assert done.ok
    assert 0.8 < max(Oracle(panda, holding(2.27)).franka_shares(done.trajectory)) <= 1


def test_a_load_that_cannot_be_held_is_refused_by_joint(panda):
    with pytest.raises(InputError, match="panda_joint2 needs"):
        ArmController(panda, STRETCHED, holding(6)).reach(move(panda, STRETCHED, READY))
    done = checked_run(panda, holding(6), move(panda, READY, STRETCHED))
    assert done.ending.outcome is Outcome.NO_ROUTE
    assert "at the goal, panda_joint2 needs" in done.ending.message


def test_a_load_that_becomes_too_heavy_stops_the_arm_and_is_named(panda):
    controller = ArmController(panda, STRETCHED, options=BRIEF)
    controller.reach(move(panda, STRETCHED, READY))
    done = simulate(controller, scene_at=lambda time_s: None if time_s else holding(6))
    assert done.trajectory.length_rad == 0
    assert "panda_joint2 needs" in done.ending.message


@pytest.mark.parametrize("where", ["start", "goal"])
def test_an_end_inside_the_capsules_is_reached_no_deeper_with_a_warning(panda, planner, where):
    q, oracle = free_configurations(panda, Scene(), 200), Oracle(panda)
    for inside in q[depths_in_capsules_m(panda, q) > 0][:2]:
        request = move(panda, *((inside, READY) if where == "start" else (READY, inside)))
        done = checked_run(panda, Scene(), request, planner, ControllerOptions())
        assert done.ok
        assert f"the {where} is" in done.ending.message
        deepest = min(map(oracle.capsule_gap_m, done.trajectory.positions))
        assert deepest > oracle.capsule_gap_m(inside) - 1e-3


def test_a_moving_target_does_not_lead_the_arm_into_the_capsules(panda):
    controller, oracle = ArmController(panda, READY), Oracle(panda)
    for k in range(150):
        controller.follow(top_down(max(0.3 - 0.002 * k, 0.12), 0, 0.3))
        gap_m = oracle.capsule_gap_m(controller.step().trajectory.positions[0])
        assert gap_m > 0
    assert gap_m < 0.02


def test_a_start_in_an_fr3s_wider_ranges_is_led_back():
    robot = arm("fr3")
    start = np.where(np.isin(np.arange(7), (0, 5)), arm("fr3_wide").limits.upper, robot.rest)
    limits = replace(robot.limits, upper=np.maximum(robot.limits.upper, start))
    done = checked_run(robot, Scene(), move(robot, start, robot.rest), limits=limits)
    assert done.ok
    assert_within_limits(done.trajectory, limits)


@pytest.mark.parametrize("far", [(0, 3, 0.3), (-1, -1, 0.5), (0, 0, -2)])
def test_a_reachable_target_is_reached_after_an_unreachable_one(panda, far):
    controller, near = ArmController(panda, READY), (0.5, -0.1, 0.3)
    for k in range(330):
        controller.follow(top_down(*(far if k < 90 else near)))
        controller.step()
    assert np.allclose(Oracle(panda).pose(controller.position, TCP)[:3, 3], near, atol=1e-4)
