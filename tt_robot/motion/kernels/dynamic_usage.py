"""How much of its torque, torque rate and link speed limits a motion uses, by dense sampling."""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    lane_numbers,
    load,
    previous_lanes,
    smallest,
    spread,
    store,
)
from tt_robot.motion.kernels.dynamics import (
    DynamicsModel,
    DynamicsWorkspace,
    evaluate_dynamics,
    new_dynamics_workspace,
)

TORQUE, TORQUE_RATE, LINK_SPEED = range(3)
"""The rows of `dynamic_usage`."""
_PIECE_RAD = 0.15  # the most that a joint moves within sixteen samples
_QUINTIC_PIECES = 16  # at least, in a segment whose jerk varies
_CONSTANT_JERK = 0.01  # the variation, relative to the jerk, below which it counts as none


@kernel
def dynamic_usage(model: DynamicsModel, bezier: Floats, time: Floats) -> Floats:
    """Sample quintic Bézier segments. Per kind of limit, the result holds the largest share that
    is used, the variable or point that uses it, and the time."""
    return sample_usage(model, new_dynamics_workspace(model), bezier, time)


@subroutine
def sample_usage(
    model: DynamicsModel, work: DynamicsWorkspace, bezier: Floats, time: Floats
) -> Floats:
    """`dynamic_usage` in a given workspace."""
    usage = np.zeros((3, 3))
    _sample_segments(model, work, bezier, time, np.empty((bezier.shape[2], 6)), usage)
    return usage


@leaf
def _sample_segments(
    model: DynamicsModel,
    work: DynamicsWorkspace,
    bezier: Floats,
    time: Floats,
    powers: Floats,
    usage: Floats,
) -> None:
    for s in range(len(bezier)):
        pieces, duration = _to_powers(bezier[s], powers), time[s + 1] - time[s]
        for piece in range(pieces):
            places = (lane_numbers() * (1 / (WIDTH - 1)) + piece) * (1 / pieces)
            _sample(powers, places, duration, work.states)
            evaluate_dynamics(model, work)
            start_s = time[s] + duration * piece / pieces
            _note_usage(model, work.results, start_s, duration / (pieces * (WIDTH - 1)), usage)


@inline
def _to_powers(points: Floats, powers: Floats) -> int:
    """Write a segment's polynomial coefficients, and return into how many pieces to cut it."""
    travel, jerk, jerk_change = 0.0, 1e-12, 0.0
    for j in range(len(powers)):
        p, c = points[:, j], powers[j]
        v0, v1, v2, v3, v4 = p[1] - p[0], p[2] - p[1], p[3] - p[2], p[4] - p[3], p[5] - p[4]
        j0, j1, j2 = v2 - 2 * v1 + v0, v3 - 2 * v2 + v1, v4 - 2 * v3 + v2
        c[0], c[1], c[2], c[3] = p[0], 5 * v0, 10 * (v1 - v0), 10 * j0
        c[4], c[5] = 5 * (j1 - j0), j2 - 2 * j1 + j0
        travel = max(travel, 5 * max(abs(v0), abs(v1), abs(v2), abs(v3), abs(v4)))
        jerk, jerk_change = max(jerk, abs(c[3])), max(jerk_change, 4 * abs(c[4]) + 10 * abs(c[5]))
    least = 1 if jerk_change < _CONSTANT_JERK * jerk + 1e-12 else _QUINTIC_PIECES
    return max(least, math.ceil(travel / _PIECE_RAD))


@inline
def _sample(powers: Floats, u: Lanes, duration: float, states: LaneArray) -> None:
    for j in range(len(powers)):
        position, velocity, half_acceleration = spread(0.0), spread(0.0), spread(0.0)
        for k in range(5, -1, -1):
            half_acceleration = half_acceleration * u + velocity
            velocity = velocity * u + position
            position = position * u + powers[j, k]
        store(states, 0, j, position)
        store(states, 1, j, velocity * (1 / duration))
        store(states, 2, j, half_acceleration * (2 / duration**2))


@inline
def _note_usage(
    model: DynamicsModel, results: LaneArray, start_s: float, step_s: float, usage: Floats
) -> None:
    dof = model.limits.shape[1]
    for j in range(dof):
        torque = load(results, 0, j)
        change = abs(torque - previous_lanes(torque))
        _keep_largest(usage[TORQUE], abs(torque), model.limits[0, j], j, start_s)
        _keep_largest(usage[TORQUE_RATE], change, step_s * model.limits[1, j], j, start_s)
    for p in range(len(model.points)):
        _keep_largest(usage[LINK_SPEED], load(results, 0, dof + p), 1.0, p, start_s)


@inline
def _keep_largest(row: Floats, values: Lanes, limit: float, index: int, time_s: float) -> None:
    if below(row[0] * limit, values):
        row[0], row[1], row[2] = max(-smallest(-values) / limit, row[0]), index, time_s
