"""Where the next motion starts, so that its first command is no step."""

from collections.abc import Callable

import numpy as np

from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.outcomes import Outcome
from ttmpc_controller.supervision.arm_monitor import STILL_RAD, ArmMonitor
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.segment_stream import Send
from ttmpc_controller.supervision.thresholds import WatchdogOptions

_RELEASE_S, _RELEASE_RAD = 0.5, 0.06  # a longer way gets more time, for the same acceleration


class MotionStart:
    """Chooses between the last command and the measured arm, which rests a little off it.

    An arm that is commanded by velocities `drifts`, so it always starts from where it is measured.
    """

    def __init__(
        self,
        monitor: ArmMonitor,
        thresholds: WatchdogOptions,
        clock: Callable[[], int],
        send: Send,
        drifts: bool,
    ) -> None:
        self._monitor, self._thresholds = monitor, thresholds
        self._clock, self._send, self._drifts = clock, send, drifts
        self.settled_at: Floats | None = None
        """Where the arm was measured after the last motion, if it came to rest at its command."""
        self._release_ns: int | None = None

    def new_position(self, last_command: Floats | None) -> Floats | None:
        """Return where to start, or None to go on from `last_command`. Raises `NotReadyError`."""
        self._release()
        monitor, status = self._monitor, self._monitor.receiver
        was_moved = (
            self.settled_at is None
            or np.abs(monitor.offset_from(self.settled_at)).max() > STILL_RAD
        )
        if (status and status.is_moving) or (was_moved and monitor.is_moving):
            cause, is_held = "something else is moving the arm", status and not status.is_moving
            raise NotReadyError(Outcome.TRACKING_ERROR, cause, may_pass=bool(is_held))
        self._release_ns = None
        if status:
            is_known = last_command is not None and np.allclose(status.commanded, last_command)
            return None if is_known else status.commanded
        return monitor.position if last_command is None or was_moved or self._drifts else None

    def _release(self) -> None:
        """Once per goal, move a held command to an arm that is kept from it. That takes a wait."""
        if (status := self._monitor.receiver) is None:
            return
        error = status.measured - status.commanded
        largest_rad = np.abs(error).max()
        if self._release_ns is None:
            is_off = largest_rad > 2 * self._thresholds.goal_tolerance_rad
            if not is_off or status.is_moving or self._monitor.is_moving:
                return
            ends, still = [status.commanded, status.measured], np.zeros((2, len(error)))
            times = np.array([0, _RELEASE_S * max(np.sqrt(largest_rad / _RELEASE_RAD), 1)])
            names = self._monitor.robot.joint_names
            self._release_ns = self._clock()
            release = Trajectory(names, times, np.array(ends), still, still)
            self._send(self._release_ns, release, lambda: True)
        is_answered = self._release_ns in (status.accepted_ns, status.refused_ns)
        is_recent = self._clock() - self._release_ns < 1e9 * self._thresholds.max_pause_s
        if status.is_moving if is_answered else is_recent:
            cause = self._monitor.describe(error)
            raise NotReadyError(Outcome.TRACKING_ERROR, cause, may_pass=True)
