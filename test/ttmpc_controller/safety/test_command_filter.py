"""The command filter alone, given random velocities far beyond the limits."""

from dataclasses import replace

import numpy as np
import pytest

from tt_robot import CollisionChecker, Constraints, Scene, Trajectory, check_trajectory
from ttmpc_controller.safety.command_filter import CommandFilter, Envelope

from support.arms import IN_SHELF, READY, arm, holding
from support.oracle import Oracle, assert_within_limits

PERIOD_S, LEAD = 0.02, 3


def executed(robot, scene, start, velocities, limits):
    """The motion, after checking that each command passes the check and continues the last."""
    checker = CollisionChecker(robot, scene)
    guarded, (lower, upper) = checker.guarded(), limits.reachable
    bounded = replace(limits, lower=lower, upper=upper)
    envelope = Envelope(guarded, guarded.model, bounded, Constraints(), {})
    command_filter, states = CommandFilter(robot, start, PERIOD_S, LEAD), []
    lead = np.linspace(0, LEAD * PERIOD_S, 13)
    motion = command_filter.next_motion(None)
    for velocity in [*velocities, *[None] * 200]:
        points = None if velocity is None else command_filter.validate(velocity, envelope)[0]
        before, motion = motion, command_filter.next_motion(points)
        command_filter.advance(points)
        assert np.allclose(motion.sample(lead), before.sample(lead + PERIOD_S), rtol=0, atol=1e-12)
        assert check_trajectory(motion, checker, limits) is None
        assert not motion.velocities[-1].any()
        assert not motion.accelerations[-1].any()
        states.append([motion.positions[0], motion.velocities[0], motion.accelerations[0]])
    assert command_filter.is_resting
    return Trajectory(
        robot.joint_names, PERIOD_S * np.arange(len(states)), *np.swapaxes(states, 0, 1)
    )


def random_velocities(rng, dof, steps, hold):
    return (20 * rng.normal(size=(steps // hold, dof))).repeat(hold, axis=0)


@pytest.mark.parametrize(("start", "hold"), [(IN_SHELF, 1), (IN_SHELF, 10), (READY, 40)])
def test_random_velocities_never_touch_the_cell(panda, cell, oracle, start, hold):
    velocities = random_velocities(np.random.default_rng(hold), 7, 200, hold)
    motion = executed(panda, cell, start, velocities, panda.limits)
    assert motion.length_rad > 0.2
    oracle.assert_safe(motion)


@pytest.mark.parametrize(
    ("name", "scale"), [("fr3", 1.0), ("fr3", 0.3), ("ur10", 1.0), ("gantry", 1.0)]
)
def test_random_velocities_keep_every_limit(name, scale):
    robot = arm(name)
    limits = robot.limits.scaled(scale, scale)
    start = np.array([0, -1.5, 1, 0, 1, 0]) if name == "ur10" else robot.rest
    velocities = random_velocities(np.random.default_rng(0), len(start), 600, 150)
    motion = executed(robot, Scene(), start, velocities, limits)
    assert motion.length_rad > 0.5
    assert_within_limits(motion, limits)
    assert not any(map(Oracle(robot).collides, motion.positions))


def test_a_joint_driven_at_its_stop_gets_there_under_the_fr3s_cap():
    robot = arm("fr3")
    motion = executed(robot, Scene(), robot.rest, [np.eye(7)[0] * 9] * 150, robot.limits)
    assert_within_limits(motion, robot.limits)
    assert motion.positions[-1, 0] == pytest.approx(robot.limits.reachable[1, 0], abs=0.01)


@pytest.mark.parametrize("mass_kg", [0, 2.27, 3.5])
def test_random_velocities_keep_torques_and_capsules(panda, mass_kg):
    oracle, velocities = (
        Oracle(panda, holding(mass_kg)),
        random_velocities(np.random.default_rng(3), 7, 400, 25),
    )
    motion = executed(panda, holding(mass_kg), READY, velocities, panda.limits)
    assert motion.length_rad > 5
    assert 0.5 < max(oracle.franka_shares(motion)) <= 1
    assert min(map(oracle.capsule_gap_m, motion.positions)) > 0
