"""When each step is due, when it is too late, and how much lead the measured latency needs."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

_LATENCY_SAMPLES = 250
_COVERED_SHARE = 0.95  # of the latencies; a rare long one costs a short braking, not a longer lead
_LATENCY_HEADROOM = 1.5
_STEP_DECAY = 0.98
_YIELD_SHARE = 0.5  # of a step's duration, for which the next draws no rollouts


class StepSchedule:
    """A grid of periods on the clock of the segments' stamps, which is `clock` less `lag_ns`.

    The lead that it asks for is 1.5 times the latency that 95% of the last 250 steps kept.
    """

    def __init__(
        self, clock: Callable[[], int], period_s: float, least_lead: int, most_lead: int
    ) -> None:
        self._clock, self.period_ns = clock, round(1e9 * period_s)
        self._leads = least_lead, max(least_lead, most_lead)
        self._latencies_s: deque[float] = deque(maxlen=_LATENCY_SAMPLES)
        self.lead_periods, self.next_ns, self.lag_ns = least_lead, 0, 0
        self._long_step_ns, self._yield_until_ns = 0.0, 0
        self.is_refusable = False
        """Whether the receiver refuses a late segment. Otherwise it would jump to it."""

    @property
    def periods_due(self) -> int:
        """How many periods have begun, and are yet to be stepped or skipped."""
        return max((self._clock() - self.lag_ns - self.next_ns) // self.period_ns + 1, 0)

    @property
    def can_step(self) -> bool:
        """Whether a step is due that can still be sent in time."""
        return self.periods_due > 0 and self.has_time(self.period_ns // 2)

    @property
    def latency_s(self) -> float:
        """The time from a step's due time to the receiver that most steps keep."""
        return float(np.quantile(self._latencies_s or [0.0], _COVERED_SHARE))

    @property
    def is_behind(self) -> bool:
        """Whether this step must be a short one, to be in time and leave time for other nodes."""
        is_hurried = self.periods_due > 1 or not self.has_time(round(self._long_step_ns))
        return is_hurried or self._clock() < self._yield_until_ns

    def has_time(self, needed_ns: int = 0) -> bool:
        """Whether `needed_ns` remain until the next segment must be sent."""
        usable = self.lead_periods - 0.5 if self.is_refusable else (self.lead_periods + 1) // 2
        return self._clock() - self.lag_ns + needed_ns - self.next_ns <= usable * self.period_ns

    def advance(self, periods: int = 1) -> None:
        """Go on to a later period."""
        self.next_ns += periods * self.period_ns

    def note_step(self, duration_ns: int) -> None:
        """Record how long a step took."""
        longest_ns = self.lead_periods * self.period_ns  # beyond that, the process was stopped
        self._long_step_ns = max(min(duration_ns, longest_ns), _STEP_DECAY * self._long_step_ns)
        yield_ns = round(_YIELD_SHARE * min(duration_ns, longest_ns))
        self._yield_until_ns = max(self._yield_until_ns, self._clock() + yield_ns)

    def note_latency(self, latency_s: float) -> None:
        """Record how long after its due time a segment reached the receiver."""
        self._latencies_s.append(latency_s)

    def note_sending(self) -> None:
        """Record a step whose arrival will not be reported, with the share kept for transport."""
        taken_s = (self._clock() - self.lag_ns - self.next_ns) / 1e9
        self.note_latency(taken_s + self.period_ns / 2e9 if self.is_refusable else 2 * taken_s)

    def restart(self) -> None:
        """Begin a new grid, with the lead that the latency needs. The arm must be at rest."""
        needed = math.ceil(_LATENCY_HEADROOM * self.latency_s * 1e9 / self.period_ns)
        self.lead_periods = min(max(needed, self._leads[0]), self._leads[1])
        # A little early, so that the caller's jitter skips no period.
        self.next_ns, self.lag_ns = self._clock() - self.period_ns // 4, 0
        self._yield_until_ns = 0
