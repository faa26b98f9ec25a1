"""Requests whose start has a velocity and an acceleration."""

from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Box, Scene, SequenceRequest, Stop, make_pose, read_request
from ttgo_planner import Planner, Status

from support.arms import IN_SHELF, OVER_BIN, READY, arm, move, named
from support.oracle import Oracle

TURN = np.eye(7)[0]


def moving(robot, q, velocities, goal, accelerations=0 * TURN, **more):
    rates = named(robot, velocities), named(robot, accelerations)
    return move(robot, q, goal, start_velocities=rates[0], start_accelerations=rates[1], **more)


@pytest.mark.parametrize("name", ["panda", "fr3"])
@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.9])
def test_a_motion_at_full_speed_can_be_replanned_anywhere(name, share, cell):
    robot = arm(name)
    planner, oracle = Planner(robot), Oracle(robot, cell)
    under_way = planner.plan(move(robot, OVER_BIN, IN_SHELF), cell).solutions[0].trajectory
    q, v, a = (under_way.sample(share * under_way.duration_s, order) for order in range(3))
    result = planner.plan(moving(robot, q, v, READY, a), cell, solutions=2)
    assert result.ok, result.message
    for motion in result.solutions:
        assert np.array_equal(motion.trajectory.states[:, 0], [q, v, a])
        assert np.allclose(oracle.assert_safe(motion.trajectory, starts_at_rest=False)[-1], READY)


@pytest.mark.parametrize(
    "state",
    [
        pytest.param(
            [
                [-0.051, -0.681, 0.005, -2.13, 0.154, 1.649, 1.007],
                [-0.486, 1.004, 0.052, 2.17, 1.476, 0.752, 2.13],
                [-0.29, 0.599, 0.031, 1.294, 0.88, 0.448, 1.27],
            ],
            id="joint 4 is about to reach its top speed",
        ),
        pytest.param(
            [
                [2.509, 0.433, -1.188, -0.237, -1.12, 1.033, -0.846],
                [2.165, 1.051, -1.025, 1.829, -0.966, -0.464, -1.408],
                [-1.081, -0.525, 0.512, -0.913, 0.482, 0.232, 0.703],
            ],
            id="joint 4 must brake hard, and the others gently",
        ),
    ],
)
def test_a_start_with_little_left_of_a_limit_is_continued(planner, panda, state):
    q, v, a = np.array(state)
    result = planner.plan(moving(panda, q, v, READY, a))
    assert result.ok, result.message
    Oracle(panda, Scene()).assert_safe(result.solutions[0].trajectory, starts_at_rest=False)


def test_an_arm_that_moves_toward_its_goal_does_not_stop_on_the_way(planner, panda):
    goal = READY + 1.5 * TURN
    trajectory = planner.plan(moving(panda, READY, TURN, goal)).solutions[0].trajectory
    from_rest = planner.plan(move(panda, READY, goal)).solutions[0].trajectory
    assert trajectory.sample(np.arange(0, trajectory.duration_s / 2, 1e-3), 1)[:, 0].min() > 0.9
    assert trajectory.duration_s < from_rest.duration_s


def test_a_state_is_read_with_its_velocities_and_noise_counts_as_rest(planner, panda):
    def first_velocities(velocities):
        state = {"name": ["other", *panda.joint_names], "position": [0, *READY]}
        goal = {"joint_constraints": [{"joint_name": "panda_joint1", "position": 0.5}]}
        data = {
            "start_state": {"joint_state": {**state, "velocity": [9, *velocities]}},
            "goal_constraints": [goal],
        }
        return planner.plan(read_request(data, panda)).solutions[0].trajectory.velocities[0]

    assert np.array_equal(first_velocities(-TURN), -TURN)
    assert not first_velocities(np.full(7, 0.004)).any()
    assert not first_velocities(np.full(7, np.nan)).any()
    with pytest.raises(InputError, match="3 values for the state's 8 names"):
        first_velocities([1, 0])


WALL = Scene({"wall": [Box((1, 0.02, 1), pose=make_pose((0.7, 0.15, 0.5)))]})


@pytest.mark.parametrize(
    ("q", "speed", "scene", "status", "cause"),
    [
        (READY, 2.1, WALL, Status.CANNOT_STOP, "wall"),
        (READY + 2.85 * TURN, 2.0, None, Status.CANNOT_STOP, "panda_joint1"),
        (READY, 3.0, None, Status.START_OUT_OF_RANGE, "panda_joint1 starts with the velocity 3"),
    ],
)
def test_an_arm_that_cannot_stop_in_time_is_told_so(planner, panda, q, speed, scene, status, cause):
    result = planner.plan(moving(panda, q, speed * TURN, READY - TURN), scene)
    assert result.status == status
    assert cause in result.message
    assert planner.plan(moving(panda, q, 0.1 * TURN, READY - TURN), scene).ok


def test_a_start_faster_than_the_scaled_limits_brakes_first_and_says_so(planner, panda):
    result = planner.plan(moving(panda, READY, TURN, READY - TURN, velocity_scale=0.1))
    trajectory = result.solutions[0].trajectory
    assert "first brakes at its own" in result.message
    assert trajectory.velocities[:, 0].min() >= -0.1 * panda.limits.velocity[0]


def test_a_sequence_may_start_in_motion_toward_a_free_stop(planner, panda):
    request = moving(panda, READY, TURN, OVER_BIN)
    sequence = SequenceRequest(
        [Stop(request.goals)], request.start, start_velocities=request.start_velocities
    )
    trajectory = planner.plan_sequence(sequence).solutions[0].trajectory
    assert np.array_equal(trajectory.velocities[0], TURN)
    with pytest.raises(InputError, match="the first stop must be free"):
        planner.plan_sequence(replace(sequence, stops=[Stop(request.goals, motion="linear")]))
