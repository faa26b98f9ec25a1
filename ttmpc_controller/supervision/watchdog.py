"""Runs the controller in real time: when to step, and when to brake."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tt_core import InputError, TtMotionError
from tt_robot import Robot, Trajectory
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.supervision.arm_monitor import STILL_RAD, ArmMonitor

_SETTLED_RAD, _SETTLING_S = 1e-4, 0.4
_STATE_UNKNOWN = (Outcome.JOINT_STATES_STALE, Outcome.TRACKING_ERROR, Outcome.NON_FINITE)


@dataclass(frozen=True)
class WatchdogOptions:
    """The thresholds beyond which `Watchdog` brakes the arm."""

    max_state_age_s: float = 0.1
    max_tracking_error_rad: float = 0.05
    goal_tolerance_rad: float = 0.01
    """How far from its command the arm may settle, for a goal to count as reached."""
    max_overrun_s: float = 0.15
    """For how long steps may miss their time in a row. The arm brakes from the first one on."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}")


class NotReadyError(TtMotionError):
    """The arm must not start or go on. `ending` says why."""

    def __init__(self, outcome: Outcome, message: str) -> None:
        super().__init__(message)
        self.ending = Ending(outcome, message)


class Watchdog:
    """Steps the controller on time, and brakes on late steps, stale states or tracking error.

    Times are nanoseconds of `clock`. `send` gets a start time, a trajectory, and a test of whether
    there is still time, which it must make at the last moment. It returns whether it sent. An arm
    that is commanded by velocities `drifts`, so each of its motions starts from where it is
    measured.
    """

    def __init__(
        self,
        robot: Robot,
        options: ControllerOptions,
        thresholds: WatchdogOptions,
        clock: Callable[[], int],
        send: Callable[[int, Trajectory, Callable[[], bool]], bool],
        drifts: bool = False,
    ) -> None:
        self._drifts = drifts
        self._robot, self._options, self._thresholds = robot, options, thresholds
        self._clock, self._send, self._period_ns = clock, send, round(1e9 * options.period_s)
        self.controller: ArmController | None = None
        self.is_active = False
        """True from `activate` until the goal has ended and the arm has settled."""
        self.missed_periods = 0
        self._monitor = ArmMonitor(options.period_s)
        self._settled_at: Floats | None = None
        self._next_ns: int | None = None
        self._missed_in_a_row = self._settling_periods = 0

    def measure(self, stamp_ns: int, q: Floats) -> None:
        """Record the arm's newest state. Once per period is enough."""
        self._monitor.add_state(stamp_ns, q)

    def activate(self) -> ArmController:
        """Start supervising, and return the controller to give a goal. Raises `NotReadyError`."""
        if self.is_active and self.controller is not None:
            if self.controller.ending and self.controller.ending.outcome in _STATE_UNKNOWN:
                raise NotReadyError(self.controller.ending.outcome, "the arm is still braking")
            return self.controller
        if stale := self._staleness():
            raise NotReadyError(Outcome.JOINT_STATES_STALE, stale)
        q = self._monitor.position
        # A torque-controlled arm rests a little off its command. Going on from the command, unless
        # the arm was moved since, keeps that offset from becoming a step.
        was_moved = self._settled_at is None or np.abs(q - self._settled_at).max() > STILL_RAD
        if self.controller is None or was_moved or self._drifts:
            if self._monitor.is_moving:
                raise NotReadyError(Outcome.TRACKING_ERROR, "something else is moving the arm")
            self.controller = ArmController(self._robot, q, options=self._options)
        self._monitor.start_motion(self.controller.position)
        self.is_active, self._next_ns = True, None
        self._missed_in_a_row = self._settling_periods = 0
        return self.controller

    def tick(self) -> Command | None:
        """Make and send the commands that are due. Call it at least once per period."""
        controller, command = self.controller, None
        if controller is None or not self.is_active:
            return None
        if self._next_ns is None:  # a little early, so that the caller's jitter skips no period
            self._next_ns = self._clock() - self._period_ns // 4
        self._skip_what_is_too_late(controller)
        self._check_arm(controller)
        for _ in range(self._options.lead_periods):  # more than one only to catch up
            if self._next_ns <= self._clock() and self._has_time(self._period_ns // 2):
                command = self._step(controller)
        if controller.is_idle:
            self._settle(controller)
        return command

    def _has_time(self, needed_ns: int = 0) -> bool:
        """Whether `needed_ns` remain until the next command must be sent.

        Half of the lead is kept for transport, since a late message would be a jump in the command.
        """
        assert self._next_ns is not None
        deadline_ns = self._next_ns + (self._options.lead_periods + 1) // 2 * self._period_ns
        return self._clock() + needed_ns <= deadline_ns

    def _skip_what_is_too_late(self, controller: ArmController) -> None:
        assert self._next_ns is not None
        if self._next_ns - self._clock() > 2 * self._period_ns:
            controller.brake(Outcome.OVERRUN, "the clock went back")
            self._next_ns = self._clock()
        while self._next_ns <= self._clock() and not self._has_time(self._period_ns // 2):
            periods = 1
            if controller.is_resting:
                periods = max((self._clock() - self._next_ns) // self._period_ns, 1)
            controller.skip()
            self._next_ns += periods * self._period_ns
            self._note_missed(controller, periods)

    def _step(self, controller: ArmController) -> Command:
        assert self._next_ns is not None
        start_ns, is_late = self._next_ns, False

        def deliver(trajectory: Trajectory) -> bool:
            nonlocal is_late
            if not trajectory.velocities.any():  # an arm that holds a target needs no commands
                return True
            is_late = not self._send(start_ns, trajectory, self._has_time)
            if not is_late:
                self._monitor.add_command(start_ns, trajectory)
            return not is_late

        command = controller.step(deliver)
        self._next_ns += self._period_ns
        if is_late:
            self._note_missed(controller, 1)
        else:
            self._missed_in_a_row = 0
        return command

    def _note_missed(self, controller: ArmController, periods: int) -> None:
        self.missed_periods += periods
        self._missed_in_a_row += periods
        allowed_s = self._thresholds.max_overrun_s
        if self._missed_in_a_row * self._options.period_s > allowed_s and controller.is_steering:
            controller.brake(Outcome.OVERRUN, f"no step was ready in time for {allowed_s:g} s")

    def _staleness(self) -> str:
        return self._monitor.staleness(self._clock(), self._thresholds.max_state_age_s)

    def _check_arm(self, controller: ArmController) -> None:
        if stale := self._staleness():
            controller.brake(Outcome.JOINT_STATES_STALE, stale)
            return
        error = self._monitor.tracking_error_rad()
        if np.abs(error).max() > self._thresholds.max_tracking_error_rad:
            controller.brake(Outcome.TRACKING_ERROR, self._describe(error))

    def _describe(self, error: Floats) -> str:
        j = int(np.abs(error).argmax())
        return f"{self._robot.joint_names[j]} is {abs(error[j]):.3f} rad from its command"

    def _settle(self, controller: ArmController) -> None:
        """Let the arm settle briefly. If it stays off its goal, `REACHED` becomes a fault."""
        self._settling_periods += 1
        q = self._monitor.position
        error, stale = controller.position - q, self._staleness()
        waited_s = self._settling_periods * self._options.period_s
        if (stale or np.abs(error).max() > _SETTLED_RAD) and waited_s < _SETTLING_S:
            return
        is_there = not stale and np.abs(error).max() <= self._thresholds.goal_tolerance_rad
        if not is_there and controller.ending and controller.ending.outcome is Outcome.REACHED:
            outcome = Outcome.JOINT_STATES_STALE if stale else Outcome.TRACKING_ERROR
            controller.ending = Ending(outcome, stale or self._describe(error))
        self._settled_at, self.is_active, self._settling_periods = q if is_there else None, False, 0
