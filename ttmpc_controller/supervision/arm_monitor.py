"""The measured arm, compared with the commands that were sent to it."""

import math
from collections import deque

import numpy as np

from tt_robot import Robot, Trajectory
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.supervision.receiver import ReceiverStatus

STILL_RAD, STILL_S = 2e-3, 0.1  # an arm that moves less than this in that time is at rest
_HISTORY_S = 1.0
_NEARBY_S, _NEARBY_SEGMENTS = np.linspace(-0.04, 0.04, 81), 4


class ArmMonitor:
    """Keeps the recent joint states and commands, each with its time in nanoseconds.

    A driver may wrap a continuous joint, so positions are compared on their nearest turns.
    """

    def __init__(self, robot: Robot, period_s: float) -> None:
        self.robot, length = robot, math.ceil(_HISTORY_S / period_s)
        self._measured: deque[tuple[int, Floats]] = deque(maxlen=length)
        self._sent: deque[tuple[int, Trajectory]] = deque(maxlen=length)
        self.receiver: ReceiverStatus | None = None
        """The newest status of the arm's controller, if it is one that reports."""

    @property
    def position(self) -> Floats:
        """The newest measured joint positions."""
        return self._measured[-1][1]

    @property
    def is_moving(self) -> bool:
        """Whether the arm moved just before its newest state."""
        since_ns = self._measured[-1][0] - 1e9 * STILL_S
        recent = [self.offset_from(q) for stamp_ns, q in self._measured if stamp_ns > since_ns]
        return bool(np.ptp(recent, axis=0).max() > STILL_RAD)

    def offset_from(self, q: Floats) -> Floats:
        """Return the newest measured positions less `q`."""
        return self.position + self.robot.turns_toward(self.position, q) - q

    def describe(self, error: Floats) -> str:
        """Say which joint has the largest of these tracking errors."""
        j = int(np.abs(error).argmax())
        return f"{self.robot.joint_names[j]} is {abs(error[j]):.3f} rad from its command"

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
        stamps_ns = {"the joint states are": self._measured[-1][0]}
        if self.receiver:
            stamps_ns["the status of the arm's controller is"] = self.receiver.stamp_ns
        for what, stamp_ns in stamps_ns.items():
            if abs(age_s := (now_ns - stamp_ns) / 1e9) > max_age_s:
                return f"{what} {age_s:.2f} s old, and may be {max_age_s:g} s"
        return ""

    def tracking(self) -> tuple[Floats, Floats]:
        """Return the commanded and the measured positions of one recent instant."""
        if self.receiver:
            return self.receiver.commanded, self.receiver.measured
        commanded = self._command_at(self._measured[-1][0])
        return commanded, commanded + self.offset_from(commanded)

    def nearest_command(self, measured: Floats) -> Floats:
        """Return the command nearest to `measured`, of those just before and after its instant."""
        time_ns = self.receiver.time_ns if self.receiver else self._measured[-1][0]
        nearby = [self.tracking()[0][None]]
        for start_ns, trajectory in list(self._sent)[-_NEARBY_SEGMENTS:]:
            nearby.append(trajectory.sample((time_ns - start_ns) / 1e9 + _NEARBY_S))
        commands = np.concatenate(nearby)
        return commands[np.linalg.norm(commands - measured, axis=1).argmin()]

    def _command_at(self, stamp_ns: int) -> Floats:
        for start_ns, trajectory in reversed(self._sent):
            if start_ns <= stamp_ns:
                return trajectory.sample((stamp_ns - start_ns) / 1e9)
        return self._sent[0][1].positions[0] if self._sent else self._q_start
