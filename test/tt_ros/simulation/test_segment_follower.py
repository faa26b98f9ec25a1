"""The C++ logic of tt_motion/SegmentController, through the simulated arm's binding."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

pytest.importorskip("tt_motion.msg", reason="the package is not built; `make test` builds it")

from tt_core import InputError
from tt_ros.simulation.arm_model import ArmModel
from tt_ros.simulation.segment_follower import SegmentFollower
from ttmpc_controller import ArmController, ControllerOptions

from support.arms import arm, move

FR3, MS, NOW = arm("fr3"), 1_000_000, 10**18
GOAL = FR3.rest + 0.8


def states_of(trajectory):
    return np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)


def rest_to_rest(start, end):
    states = np.zeros((2, 3, 7))
    states[:, 0] = start, end
    return states


@pytest.fixture(scope="module")
def stream():
    """The controller's segments of one motion at full speed, each with its stamp."""
    controller = ArmController(FR3, FR3.rest, options=ControllerOptions(samples=8, horizon=5))
    controller.reach(move(FR3, FR3.rest, GOAL))
    segments = []
    while not controller.is_idle:
        trajectory = controller.step().trajectory
        segments.append((NOW + 20 * MS * len(segments), trajectory.time, states_of(trajectory)))
    return segments


def play(stream, delays_ms, splices=True):
    """The arm after each segment came with its delay, or never; and the refusals."""
    model, refusals = ArmModel(FR3, FR3.rest, NOW, False, splices), []
    arrivals = [(one[0] + int(d * MS), one) for one, d in zip(stream, delays_ms, strict=True) if d]
    for arrival_ns, segment in sorted(arrivals, key=lambda pair: pair[0]):
        model.run_until(arrival_ns)
        try:
            model.set_trajectory(*segment)
        except InputError as error:
            refusals.append(str(error))
    model.run_until(model.time_ns + 2000 * MS)
    return model, refusals


def test_segments_that_come_within_their_lead_are_all_taken(stream):
    delays_ms = np.random.default_rng(0).uniform(41, 60, len(stream))
    model, refusals = play(stream, delays_ms)
    assert (model.reflex, refusals) == ("", [])
    assert np.allclose(model.positions, GOAL)
    assert model.follower.status.accepted_ns == stream[-1][0]


def test_a_late_segment_is_refused_where_the_stock_controller_jumps(stream):
    delays_ms = np.where(np.arange(len(stream)) < 15, 10, 150)
    model, refusals = play(stream, delays_ms)
    assert (model.reflex, refusals[0]) == ("", "it does not continue the current motion")
    assert np.allclose(model.positions, stream[14][2][-1, 0])  # where the last good one ends
    status = model.follower.status
    assert (status.accepted_ns, status.refused_ns) == (stream[14][0], stream[-1][0])
    assert status.latency_ns == 150 * MS
    assert "limit" in play(stream, delays_ms, splices=False)[0].reflex


@pytest.mark.parametrize("seed", range(20))
def test_no_delay_loss_or_reordering_breaks_a_limit(stream, seed):
    rng, count = np.random.default_rng(seed), len(stream)
    delays_ms = rng.exponential(10 + 4 * seed, count) * (rng.random(count) > 0.15)
    model, _ = play(stream, delays_ms)
    assert not model.reflex
    assert not model.velocities.any()


def test_a_late_start_from_rest_is_delayed_as_a_whole_but_not_for_ever(stream):
    model, refusals = play(stream, [400] * len(stream))
    assert (model.reflex, refusals) == ("", [])
    assert np.allclose(model.positions, GOAL)
    assert model.time_ns - model.follower.status.time_ns == 340 * MS
    model, refusals = play(stream, [1500] * len(stream))
    assert "more than a second ago" in refusals[0]
    assert np.array_equal(model.positions, FR3.rest)


def test_a_robot_that_stalls_goes_on_where_it_was(stream):
    follower, positions = SegmentFollower(FR3.rest), []
    for k, (stamp_ns, *segment) in enumerate(stream):
        follower.splice(stamp_ns, stamp_ns + 5 * MS, *segment)
        positions += [*follower.advance(0 if 10 <= k < 30 else 20, MS)]
    positions += [*follower.advance(1000, MS)]
    assert np.abs(np.diff(positions, 2, axis=0)).max() <= 10 * 1e-6
    assert np.allclose(positions[-1], GOAL)


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_waypoints_are_joined_as_scipy_joins_them(orders):
    states = np.random.default_rng(orders).normal(size=(5, orders, 7))
    states[[0, -1], 1:] = 0
    times, follower = np.array([0, 0.1, 0.35, 0.4, 1.0]), SegmentFollower(states[0, 0])
    follower.splice(NOW, NOW, times, states)
    expected = BPoly.from_derivatives(times, states)(np.arange(1, 1001) / 1000)
    assert np.allclose(follower.advance(1000, MS), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("times", "states"),
    [
        ([2.0], rest_to_rest(GOAL, GOAL)[:1]),  # a lone point
        ([0, 2.0], rest_to_rest(FR3.rest + 0.008, GOAL)),  # planned from the measured state
    ],
)
def test_a_trajectory_without_a_stamp_is_led_into(times, states):
    model = ArmModel(FR3, FR3.rest, NOW, False, splices=True)
    model.set_trajectory(0, np.array(times), states)
    model.run_until(NOW + 2200 * MS)
    assert (model.reflex, model.follower.status.is_moving) == ("", False)
    assert np.allclose(model.positions, GOAL)


def test_braking_keeps_to_the_path():
    model = ArmModel(FR3, FR3.rest, NOW, False, splices=True)
    model.set_trajectory(0, np.array([0, 2.0]), rest_to_rest(FR3.rest, GOAL))
    model.run_until(NOW + 800 * MS)
    speed, before = model.velocities[0], model.positions
    model.follower.brake(3.0, model.time_ns)
    model.run_until(NOW + 3000 * MS)
    assert not model.reflex
    assert np.allclose(model.positions - before, 0.75 * speed**2 / 3.0, rtol=0.1)


@pytest.mark.parametrize(
    ("stamp_ns", "times", "states", "words"),
    [
        (NOW, [], np.zeros((0, 3, 7)), "no points"),
        (NOW, [0, 0], rest_to_rest(FR3.rest, GOAL), "not increasing"),
        (NOW, [0, np.nan], rest_to_rest(FR3.rest, GOAL), "not increasing"),
        (-1, [0, 1], rest_to_rest(FR3.rest, GOAL), "stamp"),
        (NOW, [0, 1], rest_to_rest(FR3.rest, GOAL * np.inf), "finite"),
        (NOW, [0, 1], rest_to_rest(FR3.rest, GOAL) + [[[0]], [[0.1]]], "end at rest"),
        (NOW, [0, 1], rest_to_rest(FR3.rest + 1e-5, GOAL), "where the command rests"),
        (0, [0, 1], rest_to_rest(FR3.rest + 0.02, GOAL), "more than 0.01"),
    ],
)
def test_a_bad_segment_is_refused_and_moves_nothing(stamp_ns, times, states, words):
    follower = SegmentFollower(FR3.rest)
    with pytest.raises(InputError, match=words):
        follower.splice(stamp_ns, NOW, np.array(times, float), states)
    assert (follower.advance(500, MS) == FR3.rest).all()
