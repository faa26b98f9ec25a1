"""What the arm's own controller says of the segments that were sent to it."""

from collections import deque
from dataclasses import dataclass

from tt_robot.geometry.arrays import Floats

_KEPT_SEGMENTS = 256


@dataclass(frozen=True, eq=False)
class ReceiverStatus:
    """A `tt_motion/SegmentStatus`, with times in nanoseconds and joints in the robot's order."""

    stamp_ns: int
    commanded: Floats
    measured: Floats
    time_ns: int
    is_moving: bool
    accepted_ns: int
    refused_ns: int
    refusal: str
    latency_s: float


class SentSegments:
    """The segments of one motion by their stamps, each with the setpoints that it leaves."""

    def __init__(self, accepted_ns: int = 0) -> None:
        self.setpoints: dict[int, Floats] = {}
        self.is_refused = False
        """Whether the newest answer is a refusal, so that the arm runs an older segment."""
        self.is_displaced = False
        """Whether the receiver has taken a segment of someone else's, or was restarted."""
        self._accepted_ns = accepted_ns
        self._unanswered: deque[tuple[int, int]] = deque(maxlen=_KEPT_SEGMENTS)

    @property
    def waiting_since_ns(self) -> int | None:
        """When the oldest segment without an answer was sent, or None if all have one."""
        return self._unanswered[0][1] if self._unanswered else None

    def add(self, stamp_ns: int, sent_ns: int, setpoints: Floats) -> None:
        """Record a segment that was sent."""
        self._unanswered.append((stamp_ns, sent_ns))
        self.setpoints[stamp_ns] = setpoints
        if len(self.setpoints) > _KEPT_SEGMENTS:
            del self.setpoints[next(iter(self.setpoints))]

    def read_answers(self, status: ReceiverStatus) -> bool:
        """Take in a status, and return whether it answers a segment for the first time."""
        if status.accepted_ns != self._accepted_ns:
            self.is_displaced |= status.accepted_ns not in self.setpoints
            self._accepted_ns = status.accepted_ns
        answers = status.accepted_ns, status.refused_ns
        count = max(
            (k + 1 for k, one in enumerate(self._unanswered) if one[0] in answers), default=0
        )
        for _ in range(count):  # segments arrive in order, so an answer covers the earlier ones
            self.is_refused = self._unanswered.popleft()[0] == status.refused_ns
        return count > 0
