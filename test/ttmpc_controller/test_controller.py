"""The arm controller in closed loop, judged on the meshes."""

import functools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import intruders
from tt_core import InputError
from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Constraints,
    OrientationConstraint,
    PositionConstraint,
    Scene,
    Sphere,
    make_pose,
)
from ttmpc_controller import ArmController, ControllerOptions, Outcome, simulate
from ttsdf_perception import TtSdf, Workspace

from support.arms import AT_CAN, IN_SHELF, OVER_BIN, READY, TCP, arm, move
from support.oracle import Oracle, assert_within_limits
from support.paths import CELL, REACH

LEFT, RIGHT = READY + np.eye(7)[0], READY - np.eye(7)[0]
BALL = Scene({"ball": [Sphere(0.06, pose=make_pose((0.33, 0, 0.52)))]})


def run(robot, scene, start, goal, planner=None, route=None, options=None, **more):
    controller = ArmController(robot, start, scene, options)
    controller.reach(move(robot, start, goal, **more), route, plan_first=planner is not None)
    plan = planner and functools.partial(intruders.plan_route, planner)
    return simulate(controller, planner=plan)


def test_guided_it_reaches_a_pose_in_the_shelf(panda, cell, oracle, planner):
    done = run(panda, cell, OVER_BIN, Constraints.at_pose(TCP, AT_CAN), planner)
    assert done.ok
    assert np.allclose(oracle.pose(oracle.assert_safe(done.trajectory)[-1], TCP), AT_CAN, atol=1e-4)


@pytest.mark.parametrize("sampler", ["poe", "gaussian"])
@pytest.mark.parametrize("route", [None, [LEFT, RIGHT]], ids=["unguided", "blocked route"])
def test_it_goes_round_what_lies_in_the_way(panda, sampler, route):
    assert Oracle(panda, BALL).collides(READY)
    done = run(panda, BALL, LEFT, RIGHT, route=route, options=ControllerOptions(sampler=sampler))
    assert done.ok
    assert np.allclose(Oracle(panda, BALL).assert_safe(done.trajectory)[-1], RIGHT, atol=1e-8)


def test_it_goes_round_a_field(panda):
    field = TtSdf.of_shapes(BALL.objects["ball"], Workspace((0, -0.3, 0.2), (0.6, 0.3, 0.8))).field
    done = run(panda, Scene({"field": [field]}), LEFT, RIGHT)
    assert done.ok
    Oracle(panda, BALL).assert_safe(done.trajectory)


def test_what_it_holds_goes_round_too(panda):
    held = {"rod": Attachment(TCP, [Box((0.02, 0.02, 0.2), pose=make_pose((0, 0, 0.14)))])}
    low = Scene({"ball": [Sphere(0.05, pose=make_pose((0.31, 0, 0.28)))]})
    oracle = Oracle(panda, low.updated(Scene(attachments=held)))
    assert oracle.collides(READY)
    done = run(panda, low, LEFT, RIGHT, attachments=held)
    assert done.ok
    oracle.assert_safe(done.trajectory)


@pytest.mark.parametrize("name", ["fr3", "ur10"])
def test_other_arms_keep_their_scaled_limits(name):
    robot = arm(name)
    start = robot.rest if name == "fr3" else np.array([0, -1.5, 1, 0, 1, 0])
    goal = start + 0.4
    goal[0] = min(robot.limits.reachable[1, 0], 3.0)
    options = ControllerOptions(velocity_scale=0.8, acceleration_scale=0.4)
    done = run(robot, Scene(), start, goal, options=options, velocity_scale=0.5)
    assert done.ok
    assert np.allclose(
        assert_within_limits(done.trajectory, robot.limits.scaled(0.5, 0.4))[-1], goal
    )


@pytest.mark.parametrize("guided", [False, True])
def test_the_tool_stays_upright_and_on_a_surface(panda, planner, guided):
    oracle = Oracle(panda)
    at_start = oracle.pose(READY, TCP)
    goal = make_pose((0.3, 0.35, 0)) @ at_start
    slab = Box((3, 3, 0.02), pose=make_pose(at_start[:3, 3]))
    rules = Constraints(
        positions=[PositionConstraint(TCP, slab)],
        orientations=[OrientationConstraint(TCP, at_start, (0.05, 0.05, np.pi))],
    )
    helper = planner if guided else None
    done = run(
        panda, Scene(), READY, Constraints.at_pose(TCP, goal), helper, path_constraints=rules
    )
    assert done.ok
    poses = np.array([oracle.pose(q, TCP) for q in oracle.assert_safe(done.trajectory)[::5]])
    assert np.abs(poses[:, 2, 3] - at_start[2, 3]).max() <= 0.01
    tilts = Rotation.from_matrix(at_start[:3, :3].T @ poses[:, :3, :3]).as_euler("XYZ")[:, :2]
    assert np.abs(tilts).max() <= 0.05
    assert np.allclose(poses[-1], goal, atol=1e-4)


def test_a_goal_on_a_limit_is_met_from_just_inside(panda):
    goal = np.where(np.arange(7) == 4, panda.limits.upper, READY)
    done = run(panda, Scene(), READY, goal)
    assert done.ok
    assert 1e-6 < goal[4] - assert_within_limits(done.trajectory, panda.limits)[:, 4].max() < 1e-4


def test_it_follows_a_moving_target_and_then_holds_it(panda):
    controller, oracle, gaps = ArmController(panda, READY), Oracle(panda), []
    at_start = oracle.pose(READY, TCP)
    for k in range(210):
        assert controller.route_request() is None
        angle = 0.03 * np.clip(k - 10, 0, 150)
        target = make_pose((0.1 * np.sin(angle), 0.1 * (1 - np.cos(angle)), 0)) @ at_start
        controller.follow(Constraints.at_pose(TCP, target))
        now = controller.step().trajectory.positions[0]
        gaps.append(np.linalg.norm((oracle.pose(now, TCP) - target)[:3, 3]))
    assert max(gaps) < 0.03  # 0.2 s behind
    assert gaps[-1] < 1e-4
    assert controller.is_resting
    assert controller.ending is None


@pytest.mark.parametrize("seed", range(4))
def test_it_dodges_a_ball_that_moves_into_its_route(planner, seed):
    options = ControllerOptions()
    trial = intruders.make_trial(planner, options, seed)
    blind = run(planner.robot, Scene(), trial.start, trial.request.goals[0], planner)
    assert intruders.judge(planner, trial, blind.trajectory, True).drove_in
    done = intruders.run_trial(planner, options, trial)
    assert done.ok
    assert not intruders.judge(planner, trial, done.trajectory, True).touched
    assert_within_limits(done.trajectory, planner.robot.limits)


def test_stuck_it_asks_for_a_route_or_else_says_what_is_in_the_way(panda, cell, oracle, planner):
    few_samples = ControllerOptions(samples=4, noise=0.01, detour_speed=0.01, give_up_s=1.5)
    alone = run(panda, cell, OVER_BIN, IN_SHELF, options=few_samples)
    assert alone.ending.outcome is Outcome.STUCK
    assert any(name in alone.ending.message for name in cell.objects)
    oracle.assert_safe(alone.trajectory)

    controller = ArmController(panda, OVER_BIN, cell, few_samples)
    controller.reach(move(panda, OVER_BIN, IN_SHELF))
    helped = simulate(controller, planner=functools.partial(intruders.plan_route, planner))
    assert helped.ok
    assert helped.routes >= 1
    oracle.assert_safe(helped.trajectory)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize(("top_m", "padding_m"), [(0.45, 0.04), (0.49, 0.0)])
def test_it_backs_away_from_an_obstacle_but_goes_no_deeper(
    panda, planner, guided, top_m, padding_m
):
    pad = Box((0.2, 0.2, 0.1), pose=make_pose((0.35, 0, top_m - 0.05)))
    scene = Scene({"pad": [pad]}, padding_m=dict.fromkeys(panda.link_names, padding_m))
    checker = CollisionChecker(panda, scene)
    assert checker.in_collision(READY)
    goal = READY + np.array([1.5, 0, 0, 0.5, 0, 0, 0])
    done = run(panda, scene, READY, goal, planner if guided else None)
    assert done.ok
    clearances = checker.clearance(done.trajectory.positions)[0]
    assert (np.diff(np.minimum(clearances, 0)) > -1e-5).all()


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize(
    ("goal", "words"),
    [
        (READY, "ball"),
        (READY + 5 * np.eye(7)[1], "outside its range"),
        (Constraints.at_position(TCP, (3, 0, 0)), "reach"),
    ],
)
def test_a_goal_that_cannot_be_met_leaves_the_arm_still(panda, planner, guided, goal, words):
    done = run(panda, BALL, LEFT, goal, planner if guided else None)
    assert done.ending.outcome is Outcome.NO_ROUTE
    assert words in done.ending.message
    assert done.trajectory.length_rad == 0


def test_a_new_goal_takes_over_without_a_stop_and_a_bad_one_changes_nothing(panda):
    controller, speeds = ArmController(panda, LEFT), []
    request = move(panda, LEFT, RIGHT)

    def meddle(command):
        speeds.append(np.abs(command.trajectory.velocities[0]).max())
        if len(speeds) == 20:
            with pytest.raises(InputError, match="no link"):
                controller.reach(move(panda, LEFT, Constraints.at_position("elbow", (0, 0, 0))))
            with pytest.raises(InputError, match="finite"):
                controller.reach(request, [[np.nan] * 7])
        if len(speeds) == 30:
            controller.reach(replace(move(panda, LEFT, RIGHT + 0.3), velocity_scale=0.6))

    controller.reach(request)
    done = simulate(controller, on_step=meddle)
    assert min(speeds[15:45]) > 0.5
    assert np.allclose(assert_within_limits(done.trajectory, panda.limits)[-1], RIGHT + 0.3)


def test_it_takes_a_planned_route_to_a_new_goal_without_a_stop(panda, cell, oracle, planner):
    controller, speeds = ArmController(panda, OVER_BIN, cell), []

    def route(request, scene):
        return planner.plan(request, scene).solutions[0].trajectory.positions

    def change_goal(command):
        speeds.append(np.abs(command.trajectory.velocities[0]).max())
        if len(speeds) == 20:
            controller.reach(move(panda, READY, IN_SHELF), plan_first=True)

    controller.reach(move(panda, OVER_BIN, READY))
    done = simulate(controller, planner=route, on_step=change_goal)
    assert (done.ok, done.routes) == (True, 1)
    assert min(speeds[15:45]) > 0.5
    assert np.allclose(oracle.assert_safe(done.trajectory)[-1], IN_SHELF)


def test_a_value_that_is_no_number_brakes_the_arm(panda):
    controller = ArmController(panda, LEFT)
    controller.reach(move(panda, LEFT, RIGHT))

    def spoil(_):
        if controller.time_s > 0.4:
            controller._goal.steering.plan[3, 2] = np.nan

    done = simulate(controller, on_step=spoil)
    assert done.ending.outcome is Outcome.NON_FINITE
    assert_within_limits(done.trajectory, panda.limits)


def test_a_command_has_the_accepted_fraction_under_both_names(panda):
    controller = ArmController(panda, LEFT)
    controller.reach(move(panda, LEFT, RIGHT))
    accepted, late = controller.step(), controller.step(deliver=lambda _: False)
    assert accepted.accepted_fraction == accepted.boldness == 1
    assert late.accepted_fraction == late.boldness == 0


def test_the_same_seed_gives_the_same_motion(panda):
    first, second = (run(panda, BALL, LEFT, RIGHT).trajectory.positions for _ in range(2))
    assert np.array_equal(first, second)


SCRIPT = f"""
import gc
from numba.core.registry import CPUDispatcher
from tt_robot import *
from ttmpc_controller import *
from ttmpc_controller.warm_up import warm_up

def compiled():
    kernels = (one for one in gc.get_objects() if type(one) is CPUDispatcher)
    return {{(one.__name__, str(signature)) for one in kernels for signature in one.signatures}}

robot = load_robot("panda")
warm_up(robot)
before, request = compiled(), read_request({str(REACH)!r}, robot)
scene = read_scene({str(CELL)!r}, robot)
controller = ArmController(robot, robot.configuration(request.start), scene)
controller.reach(request)
simulate(controller)
controller.follow(request.goals[0])
controller.follow(request.goals[0])
controller.step()
assert compiled() == before, compiled() - before
"""


def test_steps_need_no_kernel_beyond_those_of_the_warm_up(compiled):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
