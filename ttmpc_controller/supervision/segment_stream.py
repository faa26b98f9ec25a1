"""Sends the controller's segments on time, and keeps it in step with what the arm really runs."""

from collections.abc import Callable

import numpy as np

from tt_robot import Trajectory
from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.supervision.arm_monitor import ArmMonitor
from ttmpc_controller.supervision.receiver import ReceiverStatus, SentSegments
from ttmpc_controller.supervision.step_schedule import StepSchedule

Send = Callable[[int, Trajectory, Callable[[], bool]], bool]
"""It gets a start time, a trajectory, and a test of whether there is still time, which it must make
at the last moment. It returns whether it sent."""

_SAME_RAD = 1e-9


class SegmentStream:
    """One motion's segments. In every period without a new one, the arm brakes along the last."""

    def __init__(
        self,
        controller: ArmController,
        schedule: StepSchedule,
        monitor: ArmMonitor,
        clock: Callable[[], int],
        send: Send,
    ) -> None:
        self._controller, self._schedule, self._monitor = controller, schedule, monitor
        self._clock, self._send = clock, send
        self.sent = SentSegments(monitor.receiver.accepted_ns if monitor.receiver else 0)
        self.missed_periods = self.stepped_periods = 0
        self.succeeded_ns = clock()
        """When a step last went as it should."""
        monitor.start_motion(controller.position)
        schedule.restart()

    @property
    def is_finished(self) -> bool:
        """Whether the arm has run all that it was sent."""
        status = self._monitor.receiver
        is_running = status and (status.is_moving or self.sent.waiting_since_ns is not None)
        return self._controller.is_resting and not is_running

    def follow_receiver(self) -> None:
        """Take the receiver's clock, and after a refusal the motion that it runs."""
        status, sent, schedule = self._monitor.receiver, self.sent, self._schedule
        schedule.is_refusable = status is not None
        if status is None:
            return
        if sent.read_answers(status):
            schedule.note_latency(status.latency_s)
            self.missed_periods += sent.is_refused
            if not sent.is_refused:
                self.succeeded_ns = self._clock()
        if status.is_moving and status.accepted_ns in sent.setpoints:
            schedule.lag_ns = status.stamp_ns - status.time_ns
        if sent.is_refused and sent.waiting_since_ns is None:
            self._go_back_to(status)
            sent.is_refused = False

    def brake(self) -> None:
        """Let the periods that are due pass without a step."""
        self._skip(self._schedule.periods_due)

    def steer(self) -> Command | None:
        """Make and send the steps that are due, and return the last."""
        schedule, command = self._schedule, None
        if schedule.periods_due and not schedule.can_step:
            missed = max(schedule.periods_due - 1, 1)
            self.missed_periods += 0 if self._controller.is_resting else missed
            self._skip(missed)
        if self.is_finished:
            self._restart()
        for _ in range(schedule.lead_periods):  # more than one only to catch up
            if schedule.can_step and not self.sent.is_refused:
                command = self._step()
        return command

    def _restart(self) -> None:
        controller, status = self._controller, self._monitor.receiver
        self._schedule.restart()
        q = controller.position
        if status and np.abs(status.commanded - q).max() > _SAME_RAD:
            q = status.commanded
        controller.rest_at(q, self._schedule.lead_periods)

    def _go_back_to(self, status: ReceiverStatus) -> None:
        """Undo the refused steps. The arm has been braking since the last accepted one."""
        schedule = self._schedule
        if status.is_moving and status.accepted_ns in self.sent.setpoints:
            periods = max((schedule.next_ns - status.accepted_ns) // schedule.period_ns, 1)
            self._controller.go_back_to(self.sent.setpoints[status.accepted_ns], periods - 1)
            schedule.next_ns = status.accepted_ns + periods * schedule.period_ns
        else:
            self._controller.rest_at(status.commanded, schedule.lead_periods)

    def _skip(self, periods: int) -> None:
        self._schedule.advance(periods)
        while periods and not self._controller.is_resting:  # time at rest is not held against it
            self._controller.skip()
            periods -= 1

    def _step(self) -> Command:
        schedule, is_reported = self._schedule, self._monitor.receiver is not None
        start_ns, is_sent, is_late = schedule.next_ns, False, False

        def deliver(trajectory: Trajectory) -> bool:
            nonlocal is_sent, is_late
            if trajectory.velocities.any():  # an arm that holds a target needs no commands
                is_sent = self._send(start_ns, trajectory, schedule.has_time)
                is_late = not is_sent
                if is_late or not is_reported:
                    schedule.note_sending()
            return not is_late

        began_ns = self._clock()
        command = self._controller.step(deliver, reuse_plan=schedule.is_behind)
        schedule.note_step(self._clock() - began_ns)
        schedule.advance()
        self.missed_periods += is_late
        self.stepped_periods += not is_late
        if is_sent:
            self._monitor.add_command(start_ns, command.trajectory)
            self.sent.add(start_ns, self._clock(), self._controller.setpoints)
        if not is_late and not (is_sent and is_reported):  # which counts once it is accepted
            self.succeeded_ns = self._clock()
        return command
