"""The controller against a clock that the test sets, and the simulated arm's reflexes."""

import numpy as np
import pytest

from tt_ros.simulation.arm_model import ArmModel
from ttmpc_controller import ControllerOptions, Outcome
from ttmpc_controller.supervision.watchdog import NotReadyError, Watchdog, WatchdogOptions

from support.arms import arm, move

FR3, MS = arm("fr3"), 1_000_000
GOAL = FR3.rest + 0.7


class Loop:
    """Each step takes `step_ms`, and each message then 18 ms, just inside its share of the lead."""

    def __init__(self, step_ms, offset_rad=0.0):
        self.now_ns, self.step_ms, self.offset_rad, self.in_flight = 10**18, step_ms, offset_rad, []
        self.arm = ArmModel(FR3, FR3.rest, self.now_ns, ramps_velocity=False)
        options = ControllerOptions(samples=8, horizon=5)
        self.watchdog = Watchdog(
            FR3, options, WatchdogOptions(max_overrun_s=0.3), lambda: self.now_ns, self.send
        )
        self.wait(20)

    def send(self, start_ns, trajectory, is_in_time):
        self.now_ns += MS * self.step_ms()
        if in_time := is_in_time():
            self.in_flight.append((self.now_ns + 18 * MS, start_ns, trajectory))
        return in_time

    def wait(self, period_ms):
        self.now_ns += period_ms * MS - self.now_ns % (period_ms * MS)
        while self.in_flight and self.in_flight[0][0] <= self.now_ns:
            due_ns, start_ns, one = self.in_flight.pop(0)
            self.arm.run_until(due_ns)
            self.arm.set_trajectory(
                start_ns, one.time, np.stack([one.positions, one.velocities, one.accelerations], 1)
            )
        self.arm.run_until(self.now_ns)
        self.watchdog.measure(self.now_ns, self.arm.positions + self.offset_rad)

    def reach(self, goal):
        controller = self.watchdog.activate()
        controller.reach(move(FR3, goal, goal))
        while self.watchdog.is_active:
            self.watchdog.tick()
            self.wait(20)
        assert not self.arm.reflex
        return controller.ending.outcome


def test_late_steps_are_dropped_and_never_reach_the_arm_as_a_jump():
    rng = np.random.default_rng(0)
    loop = Loop(lambda: int(rng.choice([5, 25, 38, 70], p=[0.7, 0.1, 0.1, 0.1])))
    assert loop.reach(GOAL) is Outcome.REACHED
    assert loop.watchdog.missed_periods > 5
    assert np.allclose(loop.arm.positions, GOAL)


def test_steps_that_are_always_late_end_the_goal():
    loop = Loop(lambda: 60)
    assert loop.reach(GOAL) is Outcome.OVERRUN
    assert np.array_equal(loop.arm.positions, FR3.rest)


def test_an_arm_that_rests_off_its_command_gets_no_jump_at_the_next_goal():
    loop = Loop(lambda: 5)
    loop.watchdog.activate()
    loop.offset_rad = 0.006  # as friction leaves under torque control
    assert loop.reach(GOAL) is Outcome.REACHED
    assert loop.reach(FR3.rest) is Outcome.REACHED


def test_it_does_not_start_on_an_arm_that_something_else_moves():
    loop = Loop(lambda: 5)
    loop.offset_rad = 0.01
    loop.wait(20)
    with pytest.raises(NotReadyError, match="something else"):
        loop.watchdog.activate()
