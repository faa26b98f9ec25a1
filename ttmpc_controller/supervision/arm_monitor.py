"""The measured arm, compared with the commands that were sent to it."""

import math
from collections import deque

import numpy as np

from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats

STILL_RAD, _STILL_S = 2e-3, 0.1  # an arm that moves less than this in that time is at rest
_HISTORY_S = 1.0


class ArmMonitor:
    """Keeps the recent joint states and commands, each with its time in nanoseconds."""

    def __init__(self, period_s: float) -> None:
        length = math.ceil(_HISTORY_S / period_s)
        self._measured: deque[tuple[int, Floats]] = deque(maxlen=length)
        self._sent: deque[tuple[int, Trajectory]] = deque(maxlen=length)

    @property
    def position(self) -> Floats:
        """The newest measured joint positions."""
        return self._measured[-1][1]

    @property
    def is_moving(self) -> bool:
        """Whether the arm moved just before its newest state."""
        since_ns = self._measured[-1][0] - 1e9 * _STILL_S
        recent = [q for stamp_ns, q in self._measured if stamp_ns > since_ns]
        return bool(np.ptp(recent, axis=0).max() > STILL_RAD)

    def add_state(self, stamp_ns: int, q: Floats) -> None:
        """Record a joint state, unless it repeats the last one's stamp."""
        if not self._measured or stamp_ns != self._measured[-1][0]:
            self._measured.append((stamp_ns, q))

    def start_motion(self, q: Floats) -> None:
        """Forget all commands. Until the next one, the arm is expected at `q`."""
        self._sent.clear()
        self._q_start = q

    def add_command(self, start_ns: int, trajectory: Trajectory) -> None:
        """Record a trajectory that was sent."""
        self._sent.append((start_ns, trajectory))

    def staleness(self, now_ns: int, max_age_s: float) -> str:
        """Return why the joint states are unfit to use, or an empty string if they are fresh."""
        if not self._measured:
            return "no joint states have come for all planned joints"
        age_s = (now_ns - self._measured[-1][0]) / 1e9
        if abs(age_s) > max_age_s:
            return f"the joint states are {age_s:.2f} s old, and may be {max_age_s:g} s"
        return ""

    def tracking_error_rad(self) -> Floats:
        """Return the commanded less the measured positions, at the time of the newest state."""
        stamp_ns, q = self._measured[-1]
        for start_ns, trajectory in reversed(self._sent):
            if start_ns <= stamp_ns:
                return trajectory.sample((stamp_ns - start_ns) / 1e9) - q
        return (self._sent[0][1].positions[0] if self._sent else self._q_start) - q
