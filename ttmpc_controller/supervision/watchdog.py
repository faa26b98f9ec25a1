"""Runs the controller in real time: when to steer, when to pause, and when to give up."""

from collections.abc import Callable

import numpy as np

from tt_robot import Robot
from tt_robot.collision.displacement import beyond_padding
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.supervision.arm_monitor import STILL_S, ArmMonitor
from ttmpc_controller.supervision.motion_start import MotionStart
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.receiver import ReceiverStatus
from ttmpc_controller.supervision.segment_stream import SegmentStream, Send
from ttmpc_controller.supervision.step_schedule import StepSchedule
from ttmpc_controller.supervision.thresholds import WatchdogOptions

_SETTLED_RAD, _SETTLING_S = 1e-4, 1.0
_MOST_DRIFT_RAD, _DRIFT_CORRECTIONS = 5e-4, 3
_TOO_MANY = 0.25  # missed periods per step, from which braking outweighs steering
_STATE_UNKNOWN = (
    Outcome.JOINT_STATES_STALE,
    Outcome.TRACKING_ERROR,
    Outcome.NON_FINITE,
    Outcome.REFLEX,
)


class Watchdog:
    """Pauses a goal on stale inputs or late steps, and ends it on a long pause or tracking error.

    Times are nanoseconds of `clock`. An arm that is commanded by velocities `drifts`, so one that
    rests beside its goal makes a further, checked approach from where it is measured.
    """

    def __init__(
        self,
        robot: Robot,
        options: ControllerOptions,
        thresholds: WatchdogOptions,
        clock: Callable[[], int],
        send: Send,
        drifts: bool = False,
    ) -> None:
        self._robot, self._options, self.thresholds = robot, options, thresholds
        self._clock, self._send, self._drifts = clock, send, drifts
        self.controller: ArmController | None = None
        self.is_active = False
        """True from `activate` until the goal has ended and the arm has settled."""
        self.pause: Ending | None = None
        """Why the goal is paused now, which is how it ends if that lasts."""
        self.schedule = StepSchedule(
            clock, options.period_s, options.lead_periods, thresholds.max_lead_periods
        )
        self.largest_error_rad = 0.0
        """The largest tracking error of the current or the last motion."""
        self._monitor = ArmMonitor(robot, options.period_s)
        self._stream: SegmentStream | None = None
        self._start = MotionStart(self._monitor, thresholds, clock, send, drifts)
        self._missed_before = self._settling_periods = self._ticked_ns = self._corrections = 0

    @property
    def missed_periods(self) -> int:
        """How many steps so far were late or refused."""
        return self._missed_before + (self._stream.missed_periods if self._stream else 0)

    def measure(self, stamp_ns: int, q: Floats, receiver: ReceiverStatus | None = None) -> None:
        """Record the arm's newest state, and its controller's. Once per period is enough."""
        self._monitor.add_state(stamp_ns, q)
        self._monitor.receiver = receiver

    def check_states(self) -> None:
        """Raise `NotReadyError` unless the arm's state is fresh."""
        if stale := self._staleness():
            raise NotReadyError(Outcome.JOINT_STATES_STALE, stale, may_pass=True)

    def activate(self) -> ArmController:
        """Start supervising, and return the controller to give a goal. Raises `NotReadyError`."""
        if self.is_active and self.controller is not None:
            if self.controller.ending and self.controller.ending.outcome in _STATE_UNKNOWN:
                raise NotReadyError(self.controller.ending.outcome, "the arm is still braking")
            return self.controller
        self.check_states()
        last_command = self.controller.position if self.controller else None
        if (q := self._start.new_position(last_command)) is not None:
            self.controller = ArmController(self._robot, q, options=self._options)
        assert self.controller is not None
        self._missed_before = self.missed_periods
        self._stream = SegmentStream(
            self.controller, self.schedule, self._monitor, self._clock, self._send
        )
        self.is_active, self._settling_periods, self._ticked_ns = True, 0, self._clock()
        self.largest_error_rad, self._corrections = 0.0, 0
        return self.controller

    def tick(self, pause: Ending | None = None) -> Command | None:
        """Make and send the commands that are due, unless there is cause to `pause`.

        Call it at least once per period.
        """
        controller, stream, command = self.controller, self._stream, None
        if controller is None or stream is None or not self.is_active:
            return None
        before_ns, self._ticked_ns = self._ticked_ns, self._clock()
        if self._ticked_ns < before_ns - self.schedule.period_ns:
            controller.brake(Outcome.OVERRUN, "the clock went back")
            self.schedule.next_ns = stream.succeeded_ns = self._ticked_ns
        # Judged first, since an answer that waited through a long stop is no sign of life.
        is_overdue = self._ticked_ns - stream.succeeded_ns > 1e9 * self.thresholds.max_pause_s
        stream.follow_receiver()
        self.pause = self._cause_to_pause(stream) or pause
        if is_overdue:
            self._give_up(controller, self._ticked_ns - before_ns)
        if not self._staleness() and (fault := self._tracking_fault(controller, stream)):
            if controller.ending and controller.ending.outcome is Outcome.REACHED:
                controller.ending = None  # only the command has arrived
            controller.brake(Outcome.TRACKING_ERROR, fault)
        if self.pause:
            stream.brake()
        else:
            command = stream.steer()
        if controller.is_idle:
            self._settle(controller, stream, is_overdue)
        return command

    def _staleness(self) -> str:
        return self._monitor.staleness(self._clock(), self.thresholds.max_state_age_s)

    def _cause_to_pause(self, stream: SegmentStream) -> Ending | None:
        if stale := self._staleness():
            return Ending(Outcome.JOINT_STATES_STALE, stale)
        status, since_ns = self._monitor.receiver, stream.sent.waiting_since_ns
        if status is None or since_ns is None:
            return None
        if stream.sent.is_refused:  # the segments after it build on it, so their answers come first
            return Ending(Outcome.OVERRUN, f"a command was refused: {status.refusal}")
        lead_ns = self.schedule.lead_periods * self.schedule.period_ns
        if self._clock() - since_ns > lead_ns + 1e9 * self.thresholds.max_state_age_s:
            return Ending(Outcome.OVERRUN, "the arm's controller does not answer the commands")
        return None

    def _give_up(self, controller: ArmController, since_last_tick_ns: int) -> None:
        """All inputs look stale to a process that was itself stopped, so that comes first."""
        if self.pause and since_last_tick_ns <= 1e9 * self.thresholds.max_state_age_s:
            controller.brake(self.pause.outcome, self.pause.message)
        late = f"no step was ready in time for {self.thresholds.max_pause_s:g} s"
        controller.brake(Outcome.OVERRUN, late)

    def _tracking_fault(self, controller: ArmController, stream: SegmentStream) -> str | None:
        if stream.sent.is_displaced:
            return "something else commands the arm, or its controller was restarted"
        commanded, measured = self._monitor.tracking()
        error = measured - commanded
        self.largest_error_rad = max(self.largest_error_rad, float(np.abs(error).max()))
        if np.abs(error).max() > self.thresholds.max_tracking_error_rad:
            return self._monitor.describe(error)
        if not beyond_padding(controller.checker, commanded, measured):
            return None
        # All of the motion was checked, so an arm that is only a little early or late is covered.
        nearest = self._monitor.nearest_command(measured)
        uncovered = beyond_padding(controller.checker, nearest, measured)
        return uncovered and f"{self._monitor.describe(error)}: {uncovered}"

    def _settle(self, controller: ArmController, stream: SegmentStream, is_overdue: bool) -> None:
        """Let the arm settle briefly. If it stays off its goal, `REACHED` becomes a fault."""
        outcome = controller.ending and controller.ending.outcome
        is_known = not self._staleness() and stream.is_finished
        if not (is_known or is_overdue or outcome is Outcome.REFLEX or stream.sent.is_displaced):
            return
        error = self._monitor.offset_from(controller.position)
        is_there = is_known and np.abs(error).max() <= self.thresholds.goal_tolerance_rad
        is_settled = is_there and (np.abs(error).max() <= _SETTLED_RAD or self._is_still())
        self._settling_periods += 1
        if not (is_settled or is_overdue or self._settling_s >= _SETTLING_S):
            return
        if is_settled and outcome is Outcome.REACHED and self._is_drift_to_correct(error):
            self._approach_again(controller, controller.position + error)
            return
        if not is_there and outcome is Outcome.REACHED:
            off = Ending(Outcome.TRACKING_ERROR, self._monitor.describe(error))
            controller.ending = off if is_known else self.pause or off
        if outcome is Outcome.STUCK and stream.missed_periods > stream.stepped_periods * _TOO_MANY:
            missed = f"{stream.missed_periods} steps were not ready in time"
            controller.ending = Ending(Outcome.OVERRUN, f"{missed}; then {controller.ending}")
        self._start.settled_at = self._monitor.position if is_there else None
        self.is_active, self.pause, self._settling_periods = False, None, 0

    def _is_drift_to_correct(self, error: Floats) -> bool:
        may_correct = self._drifts and self._corrections < _DRIFT_CORRECTIONS
        return may_correct and bool(np.abs(error).max() > _MOST_DRIFT_RAD)

    def _approach_again(self, controller: ArmController, measured: Floats) -> None:
        controller.rest_at(measured, self.schedule.lead_periods)
        self._monitor.start_motion(measured)
        self._corrections, self._settling_periods = self._corrections + 1, 0

    @property
    def _settling_s(self) -> float:
        return self._settling_periods * self._options.period_s

    def _is_still(self) -> bool:
        return self._settling_s >= STILL_S and not self._monitor.is_moving
