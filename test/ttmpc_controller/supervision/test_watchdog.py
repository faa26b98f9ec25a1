"""The controller against a clock that the test sets, and the simulated arm's reflexes."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("tt_motion.msg", reason="the package is not built; `make test` builds it")

from tt_core import InputError
from tt_robot import Scene
from tt_ros.simulation.arm_model import ArmModel
from ttmpc_controller import ControllerOptions, Mppi, Outcome
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.receiver import ReceiverStatus
from ttmpc_controller.supervision.thresholds import WatchdogOptions
from ttmpc_controller.supervision.watchdog import Watchdog

from support.arms import arm, move

FR3, MS = arm("fr3"), 1_000_000
GOAL = FR3.rest + 0.7
either_receiver = pytest.mark.parametrize("splices", [True, False], ids=["segment", "stock"])


class Loop:
    """The shipped timing. A step takes `step_ms`, and its message then `transport_ms`.

    The robot's clock runs at `robot_rate`, and stands with its states during `stalled_until_ns`.
    """

    drifts = False

    def __init__(self, splices, step_ms=lambda: 5, transport_ms=lambda: 18, robot_rate=1.0):
        self.now_ns, self.step_ms, self.transport_ms = 10**18, step_ms, transport_ms
        self.offset_rad, self.in_flight, self.robot_rate, self.refusals = 0.0, [], robot_rate, 0
        self.silent_until_ns = self.stalled_until_ns = self.behind_ns = 0
        self.arm = ArmModel(FR3, FR3.rest, self.now_ns, ramps_velocity=False, splices=splices)
        options, clock = ControllerOptions(samples=8, horizon=5), lambda: self.now_ns
        self.watchdog = Watchdog(FR3, options, WatchdogOptions(), clock, self.send, self.drifts)
        self.wait(20)

    def send(self, start_ns, trajectory, is_in_time):
        self.pass_time(self.step_ms())
        if in_time := is_in_time():  # DDS keeps the order
            due_ns = max([self.now_ns + self.transport_ms() * MS, *(f[0] for f in self.in_flight)])
            self.in_flight.append((due_ns, start_ns, trajectory))
        return in_time

    def pass_time(self, duration_ms):
        for _ in range(duration_ms):
            self.now_ns += MS
            if self.now_ns < self.stalled_until_ns:
                self.behind_ns += MS
                continue
            self.behind_ns += round(MS * (1 - self.robot_rate))
            if self.in_flight and self.in_flight[0][0] <= self.now_ns:
                self.arm.run_until(self.now_ns - self.behind_ns)
            while self.in_flight and self.in_flight[0][0] <= self.now_ns:
                self.receive(*self.in_flight.pop(0)[1:])

    def receive(self, start_ns, one):
        states = np.stack([one.positions, one.velocities, one.accelerations], 1)
        try:
            self.arm.set_trajectory(start_ns, one.time, states, self.now_ns)
        except InputError:
            self.refusals += 1

    def wait(self, period_ms):
        self.pass_time(period_ms - self.now_ns // MS % period_ms)
        self.arm.run_until(self.now_ns - self.behind_ns)
        if self.now_ns >= max(self.silent_until_ns, self.stalled_until_ns):
            self.watchdog.measure(self.now_ns, self.arm.positions + self.offset_rad, self.status())

    def status(self):
        if self.arm.follower is None:
            return None
        q, s = self.arm.positions, self.arm.follower.status
        answers = s.accepted_ns, s.refused_ns, s.refusal.decode(), s.latency_ns / 1e9
        return ReceiverStatus(self.now_ns, q, q + self.offset_rad, s.time_ns, s.is_moving, *answers)

    def reach(self, goal, disturb=lambda: None, scene=None):
        controller = self.watchdog.activate()
        controller.set_scene(scene or Scene())
        controller.reach(move(FR3, goal, goal))
        while self.watchdog.is_active:
            self.watchdog.tick()
            disturb()
            self.wait(20)
        assert not self.arm.reflex
        if controller.ending.outcome is Outcome.REACHED:
            assert np.allclose(self.arm.positions, goal)
        self.message = controller.ending.message
        return controller.ending.outcome

    def when_moving(self, act):
        """A disturbance that acts once, at speed."""
        left = [act]
        return lambda: left and np.abs(self.arm.velocities).max() > 1 and left.pop()()

    def stop_node(self, duration_ms):
        self.pass_time(duration_ms)

    def stop_states(self, duration_ms):
        self.silent_until_ns = self.now_ns + duration_ms * MS

    def stop_robot(self, duration_ms):
        self.stalled_until_ns = self.now_ns + duration_ms * MS

    def stop_messages(self, duration_ms):
        self.in_flight = [(due_ns + duration_ms * MS, *rest) for due_ns, *rest in self.in_flight]


class VelocityLoop(Loop):
    """Each motion starts wherever the arm rests, as under velocity commands."""

    drifts, shift_rad = True, 0.0

    def __init__(self):
        super().__init__(splices=False)

    def receive(self, start_ns, one):
        if not self.arm.velocities.any():
            self.shift_rad = self.arm.positions - one.positions[0]
        super().receive(start_ns, replace(one, positions=one.positions + self.shift_rad))

    def drift_to(self, goal, disturb):
        controller = self.watchdog.activate()
        controller.reach(move(FR3, goal, goal))
        for _ in range(1000):
            self.watchdog.tick()
            disturb()
            self.wait(20)
        assert not self.watchdog.is_active
        assert not self.arm.reflex
        return controller.ending.outcome, np.abs(self.arm.positions + self.offset_rad - goal).max()


@pytest.mark.parametrize("drift_rad", [0.003, -0.009])
def test_a_drift_under_velocity_commands_is_corrected_at_the_goal(drift_rad):
    loop = VelocityLoop()
    drift = loop.when_moving(lambda: setattr(loop, "offset_rad", drift_rad))
    outcome, error_rad = loop.drift_to(GOAL, drift)
    assert (outcome, loop.offset_rad) == (Outcome.REACHED, drift_rad)
    assert error_rad < 5e-4


def test_an_arm_that_never_stops_drifting_still_ends_its_goal():
    loop = VelocityLoop()

    def creep():
        loop.offset_rad += 6e-5 * loop.watchdog.is_active

    outcome, error_rad = loop.drift_to(FR3.rest + 0.1, creep)
    assert outcome is Outcome.REACHED
    assert 5e-4 < error_rad < WatchdogOptions().goal_tolerance_rad


@either_receiver
def test_late_steps_are_dropped_and_never_reach_the_arm_as_a_jump(splices):
    rng = np.random.default_rng(0)
    loop = Loop(splices, lambda: int(rng.choice([5, 25, 38, 70], p=[0.7, 0.1, 0.1, 0.1])))
    assert loop.reach(GOAL) is Outcome.REACHED
    assert loop.watchdog.missed_periods > 2


@pytest.mark.parametrize(
    ("splices", "stops"),
    [
        (False, ["stop_node", "stop_states"]),
        (True, ["stop_node", "stop_states", "stop_robot", "stop_messages"]),
    ],
)
def test_two_hundred_hiccups_pause_goals_and_end_none(splices, stops):
    rng, loop, count = np.random.default_rng(1), Loop(splices), 0

    def disturb():
        nonlocal count
        if loop.watchdog.pause is None and rng.random() < 0.06:
            getattr(loop, rng.choice(stops))(int(rng.integers(20, 501)))
            count += 1

    while count < 200:
        assert loop.reach(FR3.rest + rng.uniform(-0.6, 0.6, 7), disturb) is Outcome.REACHED
        while loop.now_ns <= max(loop.silent_until_ns, loop.stalled_until_ns):
            loop.wait(20)
    assert (loop.refusals > 20) == splices


def test_a_refusal_of_the_last_steps_does_not_pass_for_arrival():
    loop, refused = Loop(True), []

    def hold_up_the_end():
        near = np.abs(loop.watchdog.controller.position - GOAL).max() < 1e-3
        if near and not refused:
            refused.append(loop.stop_messages(90))

    assert loop.reach(GOAL, hold_up_the_end) is Outcome.REACHED
    assert loop.refusals


@either_receiver
@pytest.mark.parametrize(
    ("stop", "outcome"), [("stop_node", Outcome.OVERRUN), ("stop_states", "joint_states_stale")]
)
def test_a_pause_beyond_the_stated_time_ends_the_goal(splices, stop, outcome):
    loop = Loop(splices)
    assert loop.reach(GOAL, loop.when_moving(lambda: getattr(loop, stop)(2300))) == outcome
    assert not loop.arm.velocities.any()
    assert np.abs(loop.arm.positions - GOAL).max() > 0.1


def test_commands_that_get_no_answer_end_the_goal():
    loop = Loop(True, transport_ms=lambda: 10**6)
    assert loop.reach(GOAL) is Outcome.OVERRUN
    assert "does not answer" in loop.message


@either_receiver
def test_steps_that_are_always_too_late_end_the_goal(splices):
    loop = Loop(splices, lambda: 300)
    assert loop.reach(GOAL) is Outcome.OVERRUN
    assert np.array_equal(loop.arm.positions, FR3.rest)


@pytest.mark.parametrize(("transport_ms", "lead"), [(5, 3), (90, 8)])
def test_the_lead_follows_the_measured_latency(transport_ms, lead):
    loop = Loop(True, transport_ms=lambda: transport_ms)
    assert loop.reach(GOAL) is Outcome.REACHED
    loop.refusals = 0
    assert loop.reach(FR3.rest) is Outcome.REACHED
    assert (loop.watchdog.schedule.lead_periods, loop.refusals) == (lead, 0)


@pytest.mark.parametrize("robot_rate", [0.8, 1.05])
def test_it_keeps_to_the_robot_s_clock(robot_rate):
    loop = Loop(True, transport_ms=lambda: 2, robot_rate=robot_rate)
    for goal in GOAL, FR3.rest, GOAL:
        assert loop.reach(goal) is Outcome.REACHED
    assert loop.refusals == loop.watchdog.missed_periods == 0


def test_a_trajectory_of_someone_else_s_ends_the_goal():
    loop, halt = Loop(True), np.array([[FR3.rest, 0 * GOAL, 0 * GOAL]])
    interfere = loop.when_moving(lambda: loop.arm.set_trajectory(0, np.array([3.0]), halt))
    assert loop.reach(GOAL, interfere) is Outcome.TRACKING_ERROR
    assert "something else commands" in loop.message


@either_receiver
def test_an_error_that_the_padding_does_not_cover_ends_the_goal(splices):
    for padding_m, outcome in (0.0, Outcome.REACHED), (0.005, Outcome.TRACKING_ERROR):
        loop = Loop(splices)
        push = loop.when_moving(lambda loop=loop: setattr(loop, "offset_rad", 0.008))
        assert loop.reach(GOAL, push, Scene(min_padding_m=padding_m)) is outcome
    assert "the padding covers" in loop.message


@either_receiver
def test_an_arm_that_rests_off_its_command_gets_no_jump_at_the_next_goal(splices):
    loop = Loop(splices)
    loop.watchdog.activate()
    loop.offset_rad = 0.006  # as friction leaves under torque control
    assert loop.reach(GOAL) is Outcome.REACHED
    assert loop.reach(FR3.rest) is Outcome.REACHED


@either_receiver
def test_it_does_not_start_on_an_arm_that_something_else_moves(splices):
    loop = Loop(splices)
    loop.offset_rad = 0.01
    loop.wait(20)
    with pytest.raises(NotReadyError, match="something else"):
        loop.watchdog.activate()


def test_rollouts_that_take_longer_than_a_period_do_not_slow_the_arm(monkeypatch):
    draws, draw = [], Mppi.step
    monkeypatch.setattr(Mppi, "step", lambda *a, **k: draws.append(1) or draw(*a, **k))
    durations_s = []
    for draw_ms in 5, 30:
        loop = Loop(True, lambda ms=draw_ms: 2 + (ms if draws and draws.pop() else 0), lambda: 2)
        began_ns = loop.now_ns
        assert loop.reach(GOAL) is Outcome.REACHED
        durations_s.append((loop.now_ns - began_ns) / 1e9)
    assert durations_s[1] < 1.3 * durations_s[0]


def test_an_arm_that_ran_into_something_can_be_backed_out():
    loop, blocked = Loop(True), []

    def block():
        if not blocked and loop.arm.positions[0] > 0.2:
            blocked.append(loop.arm.positions)
        loop.offset_rad = np.minimum(blocked[0] - loop.arm.positions, 0) if blocked else 0.0

    assert loop.reach(GOAL, block) is Outcome.TRACKING_ERROR
    assert np.abs(loop.offset_rad).max() > 0.05
    for _ in range(100):
        try:
            loop.watchdog.activate()
        except NotReadyError as error:
            if not error.may_pass:
                raise
            loop.wait(20)
            block()
    assert np.allclose(loop.arm.positions, blocked[0])
    loop.wait(20)
    assert loop.reach(FR3.rest, block) is Outcome.REACHED
