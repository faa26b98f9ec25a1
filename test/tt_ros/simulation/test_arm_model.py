"""The simulated arm's controllers and reflexes."""

import numpy as np
import pytest

from tt_core import InputError
from tt_ros.simulation.arm_model import TICK_NS, ArmModel

from support.arms import arm

FR3 = arm("fr3")
JOINT_1 = np.eye(7)[0]


def new_arm(ramps=False, q=FR3.rest):
    return ArmModel(FR3, q, 0, ramps)


def rest_to_rest(distance, orders=3, start=FR3.rest):
    states = np.zeros((2, orders, 7))
    states[:, 0] = start, start + distance * JOINT_1
    return states


def test_a_gentle_quintic_is_followed_and_its_end_held():
    model = new_arm()
    model.set_trajectory(0, np.array([0, 1.0]), rest_to_rest(0.5))
    model.run_until(500 * TICK_NS)
    assert model.positions[0] == pytest.approx(0.25)
    assert model.velocities[0] == pytest.approx(0.5 * 15 / 8, abs=1e-3)
    model.run_until(3000 * TICK_NS)
    assert (model.reflex, model.positions[0]) == ("", pytest.approx(0.5))


def test_a_lone_point_is_reached_from_the_current_state():
    model = new_arm()
    model.set_trajectory(0, np.array([2.0]), rest_to_rest(0.5, orders=2)[1:])
    model.run_until(2000 * TICK_NS)
    assert (model.reflex, model.positions[0]) == ("", pytest.approx(0.5))


@pytest.mark.parametrize(
    ("seconds", "states", "limit"),
    [
        (0.3, rest_to_rest(0.2), "acceleration"),
        (1.5, rest_to_rest(2.2), "velocity"),
        (4.0, rest_to_rest(2.7435), "velocity"),  # the cap near the stop
        (1.0, rest_to_rest(0.008, orders=1), "jerk"),
        (1.0, rest_to_rest(np.nan), "not finite"),
    ],
)
def test_a_broken_limit_is_a_reflex_until_recovery(seconds, states, limit):
    model = new_arm()
    model.set_trajectory(0, np.array([0, seconds]), states)
    model.run_until(5000 * TICK_NS)
    assert "fr3_joint1" in model.reflex
    assert limit in model.reflex
    stopped = model.positions.copy()
    for moves in False, True:
        model.set_trajectory(model.time_ns, np.array([0, 1.0]), rest_to_rest(-0.1, start=stopped))
        model.run_until(model.time_ns + 1000 * TICK_NS)
        assert (model.positions != stopped).any() == moves
        model.recover()


@pytest.mark.parametrize(
    ("step", "ramps", "faults"), [(0.004, False, False), (0.006, False, True), (1.0, True, False)]
)
def test_a_step_in_velocity_persists_unless_it_trips_the_reflex(step, ramps, faults):
    model = new_arm(ramps)
    model.set_velocity(step * JOINT_1)
    model.run_until(1000 * TICK_NS)
    assert bool(model.reflex) == faults
    assert model.velocities[0] == pytest.approx(0 if faults else step)


def test_it_refuses_what_the_trajectory_controller_refuses():
    model, moving_end = new_arm(), rest_to_rest(0.1)
    moving_end[1, 1, 0] = 0.01
    model.run_until(2000 * TICK_NS)
    for times, states, words in (
        ([0, 1.0], rest_to_rest(0.1), "in the past"),
        ([3.0, 3.0], rest_to_rest(0.1), "increasing"),
        ([2.0, 3.0], moving_end, "at rest"),
    ):
        with pytest.raises(InputError, match=words):
            model.set_trajectory(1, np.array(times), states)
