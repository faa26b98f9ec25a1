"""The layer between what steering wants and what the arm is told.

The commanded motion is a cubic B-spline with one control point per period, and it always ends at
rest. A new point is taken only if the curve through it, and on to rest, passes the whole check.
Otherwise the arm goes on along the braking that was checked before.
"""

import math
from dataclasses import dataclass

import numpy as np

from tt_robot import JointLimits, Trajectory
from tt_robot.kernels.collision import CollisionModel, contacts_at
from tt_robot.kernels.geometry import Floats, Records
from tt_robot.kernels.limits import limit_usage
from tt_robot.kernels.sweep import CLEAR, find_collision, find_violation
from tt_robot.pair_tables import only_pairs
from tt_robot.timing import spline_in_time
from ttmpc_controller.kernels.contacts import comes_nearer

_STANDOFF_M = 2e-4  # nearer than this, the proof between waypoints would fail every way out
_BACKING_ROOM_M = 5e-4
_HEADROOM = 0.999
_STEERING_SHARE = 0.7  # of the acceleration limit, which only braking uses fully
_BOLDNESS = (1.0, 0.7, 0.4, 0.15)  # from braking toward the wanted velocity
_KEPT_POINTS = 3  # the last ones that are final; they and the next shape the first new segment


@dataclass(frozen=True, eq=False)
class Envelope:
    """All that a motion must keep."""

    model: CollisionModel
    limits: JointLimits
    bounds: Floats
    """Lower and upper positions."""
    rules: Records


def backing_model(model: CollisionModel, q: Floats) -> CollisionModel:
    """A model in which what touches at `q` may stay about as near as it is, and so be left."""
    contacts = contacts_at(model, q[None].copy(), _STANDOFF_M / 2)
    if not len(contacts):
        return model
    margins, touching = model.margins.copy(), []
    for body, other, clearance in contacts[["body", "other", "clearance"]].tolist():
        if other >= 0:
            margins[:, body, other] += clearance - _BACKING_ROOM_M
        touching.append([body, ~other])
    apart = [k for k, pair in enumerate(model.pairs["bodies"].tolist()) if pair not in touching]
    return only_pairs(model, apart)._replace(margins=margins)


class SafetyLayer:
    """Holds the commanded motion. `history` is how many periods of its past are kept."""

    def __init__(
        self, joint_names: tuple[str, ...], q: Floats, period_s: float, history: int
    ) -> None:
        self._joint_names, self._period_s, self._final = joint_names, period_s, history + 4
        self._points = np.tile(q, (self._final, 1))
        """The final ones, then those that brake."""

    @property
    def position(self) -> Floats:
        """The newest final control point."""
        return self._points[self._final - 1]

    @property
    def rest_position(self) -> Floats:
        """Where the braking ends."""
        return self._points[-1]

    @property
    def velocity(self) -> Floats:
        """Into the newest final control point."""
        return (self.position - self._points[self._final - 2]) / self._period_s

    @property
    def is_resting(self) -> bool:
        """Whether all of the motion that is kept stands still."""
        return bool((self._points == self._points[0]).all())

    def next_motion(self, points: Floats | None) -> Trajectory:
        """What `advance` leads to. It differs from the last only after `history` periods."""
        return self._spline(self._advanced(points))

    def vet(self, velocity: Floats, envelope: Envelope) -> tuple[Floats | None, float]:
        """The points that `advance` may take, and how bold they are: 1 as wanted, 0 none at all."""
        limits, step = envelope.limits, self.velocity * self._period_s
        # Acceleration may swing from one limit to the other in a period, and must keep the jerk.
        acceleration = _HEADROOM * np.minimum(limits.acceleration, limits.jerk * self._period_s / 2)
        change = acceleration * self._period_s**2
        wanted = _within(velocity * self._period_s, _HEADROOM * limits.velocity * self._period_s)
        wanted = step + _within(wanted - step, _STEERING_SHARE * change)
        braking = step - _within(step, change)
        kept = self._points[self._final - _KEPT_POINTS : self._final]
        start = kept[1] + (kept[0] - 2 * kept[1] + kept[2]) / 6
        backing = backing_model(envelope.model, start)
        for boldness in _BOLDNESS:
            points = self.position + _to_rest(braking + boldness * (wanted - braking), change)
            if _passes(self._spline(np.vstack([kept, points])), envelope, backing):
                return points, boldness
        return None, 0.0

    def advance(self, points: Floats | None = None) -> None:
        """Go on by a period: along points from `vet`, or else along the braking."""
        self._points = self._advanced(points)

    def _advanced(self, points: Floats | None) -> Floats:
        ahead = self._points[self._final :] if points is None else points
        return np.vstack([self._points[1 : self._final], ahead if len(ahead) else self.position])

    def _spline(self, points: Floats) -> Trajectory:
        return spline_in_time(
            np.vstack([points, points[-1], points[-1]]), self._joint_names, self._period_s
        )


def _within(vector: Floats, limit: Floats) -> Floats:
    """Shrunk as a whole, so that it keeps its direction."""
    return vector / max((np.abs(vector) / limit).max(), 1.0)


def _to_rest(step: Floats, change: Floats) -> Floats:
    """The offsets of a first step and of evenly shrinking ones after it."""
    periods = max(float((np.abs(step) / change).max()), 1e-9)
    return (1 - np.arange(math.ceil(periods)) / periods).cumsum()[:, None] * step


def _passes(motion: Trajectory, envelope: Envelope, backing: CollisionModel) -> bool:
    limits, model = envelope.limits, envelope.model
    low, high, *shares = limit_usage(motion.bezier, motion.time, limits.rates, limits.braking)
    # An arm that starts outside its bounds may only move toward them.
    lower = np.minimum(envelope.bounds[0], motion.positions[0]) - 1e-12
    upper = np.maximum(envelope.bounds[1], motion.positions[0]) + 1e-12
    return bool(
        (low >= lower).all()
        and (high <= upper).all()
        and np.max(shares) <= 1
        and find_violation(model.frames, envelope.rules, motion.bezier)[0] == CLEAR
        and not comes_nearer(model, motion.positions.copy(), _STANDOFF_M)
        and find_collision(backing, motion.bezier) == CLEAR
    )
