"""MPPI's model of the arm: it follows a route by itself, and an action adds a velocity.

A state holds the positions, the added velocity (which lags behind the actions), the positions that
a zero action leads to, the route index, and the remaining distance.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats

ROUTE_INDEX, REMAINING_RAD = -2, -1
"""Columns of a state."""
PULL_RATE = 3.0
"""Per second; gentle, so that dodging need not fight it."""
HOMING_SHARE = 0.1
"""The share of full speed at which the last of an offset is removed."""


class Guide(NamedTuple):
    """A route, and how fast to follow it."""

    points: Floats
    """At least two evenly spaced points. A route index is a fractional index into them."""
    speeds: Floats
    spacing: float
    inverse_rates: Floats
    """Per joint: one over the velocity, and over the deceleration, to use."""
    bounds: Floats
    """Per joint: the lower and upper position, and the velocity limit."""


@inline
def _segment_of(guide: Guide, route_index: float) -> tuple[int, float]:
    k = min(int(route_index), len(guide.points) - 2)
    return k, route_index - k


@inline
def _project(guide: Guide, q: Floats, route_index: float) -> float:
    """Return the route index of `q`'s projection, by Newton steps that never go back."""
    last = len(guide.points) - 1.0
    if guide.spacing == 0:
        return last
    projection = route_index
    for _ in range(2):
        k, along = _segment_of(guide, projection)[0], 0.0
        for j in range(len(q)):
            along += (q[j] - guide.points[k, j]) * (guide.points[k + 1, j] - guide.points[k, j])
        projection = min(max(k + along / guide.spacing**2, route_index), last)
    return projection


@inline
def follow(
    guide: Guide, q: Floats, route_index: float, step_s: float, velocity: Floats
) -> tuple[float, float]:
    """Write the velocity for the next `step_s`. Return the route index and remaining distance."""
    route_index, last = _project(guide, q, route_index), len(guide.points) - 1.0
    k, u = _segment_of(guide, route_index)
    squared, cruise_s, braking_s2 = 0.0, 1e-12, 1e-24
    for j in range(len(q)):
        offset = guide.points[k, j] + u * (guide.points[k + 1, j] - guide.points[k, j]) - q[j]
        velocity[j], squared = offset, squared + offset**2
        cruise_s = max(cruise_s, abs(offset) * guide.inverse_rates[0, j])
        braking_s2 = max(braking_s2, abs(offset) * guide.inverse_rates[1, j])
    pull = max(PULL_RATE, HOMING_SHARE / cruise_s) if guide.spacing else np.inf
    pull = min(pull, 1 / cruise_s, 1 / (math.sqrt(braking_s2 / 2 + step_s**2 / 4) + step_s / 2))

    speed = math.sqrt((1 - u) * guide.speeds[k] ** 2 + u * guide.speeds[k + 1] ** 2)
    n, w = _segment_of(guide, min(route_index + speed * step_s / max(guide.spacing, 1e-12), last))
    for j in range(len(q)):
        ahead = guide.points[n, j] + w * (guide.points[n + 1, j] - guide.points[n, j])
        velocity[j] = (ahead - q[j] - velocity[j]) / step_s + pull * velocity[j]
    return route_index, (last - route_index) * guide.spacing + math.sqrt(squared)


@kernel
def guide_velocity(
    guide: Guide, q: Floats, route_index: float, step_s: float
) -> tuple[Floats, float]:
    """Return the velocity and the route index that `follow` gives."""
    velocity = np.empty(len(q))
    return velocity, follow(guide, q, route_index, step_s, velocity)[0]


@kernel
def first_state(
    guide: Guide, q: Floats, added: Floats, route_index: float, step_s: float, response: float
) -> Floats:
    """Return the state from which rollouts start.

    `response` is the share of its difference from an action that the added velocity closes in a
    step.
    """
    dof, state = len(q), np.empty(3 * len(q) + 2)
    drift = state[2 * dof : 3 * dof]
    state[ROUTE_INDEX], state[REMAINING_RAD] = follow(guide, q, route_index, step_s, drift)
    for j in range(dof):
        state[j], state[dof + j] = q[j], added[j]
        drift[j] = q[j] + (drift[j] + (1 - response) * added[j]) * step_s
    return state
