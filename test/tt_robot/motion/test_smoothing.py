"""The timing kernels, against plain NumPy."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline

from tt_robot import CollisionChecker, Trajectory
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.motion.kernels.limits import _usage
from tt_robot.motion.kernels.smoothing import _smoothed
from tt_robot.motion.kernels.spline import spline_in_lanes
from tt_robot.motion.timing import averaged_spline, timings

from support.arms import arm, random_configurations

smoothed = numba.njit(lambda *arguments: _smoothed(*arguments))
usage_of = numba.njit(lambda *arguments: _usage(*arguments))
in_lanes = numba.njit(lambda *arguments: spline_in_lanes(*arguments))


def plain_usage(trajectory, limits):
    points, h = trajectory.bezier, np.diff(trajectory.time)[:, None, None]
    low, high = points.min(1, keepdims=True), points.max(1, keepdims=True)
    v = np.diff(points, axis=1) * 5 / h
    a = np.diff(v, axis=1) * 4 / h
    cap = np.minimum(
        limits.velocity, limits.braking_speed(np.where(v > 0, high, low), v).clip(1e-9)
    )
    shares = (
        np.abs(v) / cap,
        np.abs(a) / limits.acceleration,
        np.abs(np.diff(a, axis=1) * 3 / h) / limits.jerk,
    )
    return np.array([low.min((0, 1)), high.max((0, 1)), *(one.max((0, 1)) for one in shares)])


def spline_of(controls):
    mirrored = np.vstack([2 * controls[0] - controls[1], controls, 2 * controls[-1] - controls[-2]])
    return BSpline(np.arange(-3, len(controls) + 3) / (len(controls) - 1), mirrored, 3)


def least_duration_s(controls, limits, stages=3000):
    """Bisect the fastest speed at each stage from which the arm can brake, then speed up."""
    phases, path = np.linspace(0, 1, stages + 1), spline_of(controls)
    tangents, curvatures = path(phases, 1), path(phases, 2)

    def reach(i, x):
        ends = (np.array([[-1], [1]]) * limits.acceleration - curvatures[i] * x) / tangents[i]
        return x + 2 / stages * ends.min(0).max(), x + 2 / stages * ends.max(0).min()

    x = np.square(limits.velocity / tangents).min(1)
    x[[0, -1]] = 0
    for i in range(stages - 1, 0, -1):
        low, high, middle = 0.0, x[i], x[i]
        while high - low > 1e-5 * high:
            least, most = reach(i, middle)
            low, high = (middle, high) if least <= min(most, x[i + 1]) else (low, middle)
            middle = (low + high) / 2
        x[i] = low
    for i in range(stages):
        x[i + 1] = min(x[i + 1], reach(i, x[i])[1])
    return (2 / stages / (np.sqrt(x[1:]) + np.sqrt(x[:-1]))).sum()


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_the_usage_of_limits_is_that_of_the_derivatives_hulls(name):
    robot, rates = arm(name), np.random.default_rng(0).normal(size=(2, 9, 7))
    q = random_configurations(robot, 9) / 10 + robot.rest * 0.9
    motion, limits = Trajectory(robot.joint_names, np.arange(9) / 3, q, *rates), robot.limits
    usage = usage_of(motion.bezier, motion.time.copy(), limits.rates, limits.braking)
    assert np.allclose(usage, plain_usage(motion, limits), rtol=1e-9)


def plain_spline(samples, window, step_s):
    points = sliding_window_view(samples, window, axis=0).mean(-1)
    spline = BSpline((np.arange(len(points) + 4) - 3) * step_s, points, 3)
    time = np.arange(len(points) - 2) * step_s
    return Trajectory(tuple("abcdefg"), time, *(spline(time, order) for order in range(3)))


@pytest.mark.parametrize("window", [1, 3])
def test_setpoints_become_the_spline_of_their_average_and_end_exactly_at_rest(panda, window):
    setpoints = panda.rest + np.random.default_rng(0).normal(0, 0.01, (12, 7)).cumsum(0)
    motion = averaged_spline(setpoints, window, panda.joint_names, 0.02)
    expected = plain_spline(np.pad(setpoints, ((0, window + 1), (0, 0)), "edge"), window, 0.02)
    assert np.allclose(motion.time, expected.time)
    assert np.allclose(motion.states, expected.states)
    assert np.allclose(motion.bezier, expected.bezier, rtol=0, atol=1e-13)
    assert motion.states[:, -1].tolist() == [setpoints[-1].tolist(), [0] * 7, [0] * 7]


@pytest.mark.parametrize("window", [1, 2, 5])
def test_smoothing_averages_the_samples_and_slows_them_to_the_limits(panda, window):
    samples = panda.rest + np.random.default_rng(0).normal(0, 0.01, (30, 7)).cumsum(0)
    time, states, bezier = smoothed(samples, window, 0.01, panda.limits.rates, panda.limits.braking)
    expected = plain_spline(np.pad(samples, ((window + 1,) * 2, (0, 0)), "edge"), window, time[1])
    assert np.allclose(time, expected.time)
    assert np.allclose(states, [expected.positions, expected.velocities, expected.accelerations])
    assert np.allclose(bezier, expected.bezier, rtol=0, atol=1e-13)
    assert time[1] > 0.01
    assert 0.998 < plain_usage(expected, panda.limits)[2:].max() < 1


@pytest.mark.parametrize("count", [2, 3, 9, 40])
def test_the_spline_in_lanes_matches_scipy(count):
    rng, states = np.random.default_rng(count), np.empty((3, 4, 16), np.float32)
    controls, phases = rng.normal(size=(count, 4)), np.append([0.0, 1.0], rng.random(14))
    in_lanes(controls, phases, 0, states)
    for order, lanes in enumerate(states):
        assert np.allclose(lanes.T, spline_of(controls)(phases, order), atol=1e-4 * count**order)


@pytest.mark.parametrize("count", [2, 6])
def test_the_timing_is_as_fast_as_a_plain_search_finds(panda, count):
    no_speeds = replace(panda.dynamic_limits, link_speeds_m_s={})
    massless = dynamics_of(CollisionChecker(replace(panda, inertias={}, dynamic_limits=no_speeds)))
    controls = random_configurations(panda, count, count)
    motion = next(timings(controls, panda.joint_names, panda.limits, massless))
    rests_s = 2 * motion.time[1]
    assert motion.duration_s - rests_s == pytest.approx(
        least_duration_s(controls, panda.limits), rel=0.02
    )
    copy = replace(motion)  # which derives the rest from the waypoints
    assert np.allclose(motion.bezier, copy.bezier, rtol=0, atol=1e-12)
    assert motion.length_rad == pytest.approx(copy.length_rad)
    assert not motion.positions.flags.writeable
    assert not motion.time.flags.writeable
