"""Damped least squares for sixteen seeds at a time, toward exact positions and orientations.

Most seeds end at a joint limit or at a known solution. Finding that out in float32 costs a tenth of
`project`, which then takes a seed that has arrived the rest of the way.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, LaneArray, Record, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    load,
    select,
    spread,
    store,
)
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    compose,
    cross,
    dot,
    load_pose,
    load_vector,
    read_pose,
    scale,
    store_vector,
    subtract,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes
from tt_robot.problem.kernels.constraints import EULER_ANGLES, POSITION
from tt_robot.problem.kernels.projection import DAMPING_SHARE, MAX_ITERATIONS, MAX_STEP_RAD

_ARRIVED = 1e-3  # the residual, in metres and radians
_LEAST_DAMPING = 1e-5  # less would be lost in float32's rounding
_SQUARED, _BEST, _STALLS, _ITERATIONS = range(4)
_NEXT_SEED, _BUSY, _ENDED = range(3)


class SeedLanes(NamedTuple):
    """The seeds that are under way."""

    q: LaneArray
    poses: LaneArray
    columns: LaneArray
    """The Jacobian's column for each variable, and then the residuals."""
    normal: LaneArray
    """The normal equations' rows, and then their right side."""
    progress: LaneArray
    schedule: NDArray[np.int64]
    """The next seed, the set of busy lanes, and the set of those whose seed has ended."""


@kernel
def are_exact(constraints: Records) -> bool:
    """Whether there are constraints, and all aim at one position or at one orientation."""
    is_exact = len(constraints) > 0
    for one in constraints:
        is_exact &= (
            one["kind"] != EULER_ANGLES and max(one["aim"][0], one["aim"][1], one["aim"][2]) == 0
        )
    return is_exact


@subroutine
def new_seed_lanes(frames: Records, constraints: Records, dof: int) -> SeedLanes:
    """Allocate idle lanes."""
    return SeedLanes(
        np.zeros((1, dof, WIDTH), np.float32),
        np.empty((len(frames), 12, WIDTH), np.float32),
        np.zeros((dof + 1, 3 * len(constraints), WIDTH), np.float32),
        np.empty((dof + 1, dof, WIDTH), np.float32),
        np.zeros((1, 4, WIDTH), np.float32),
        np.zeros(3, np.int64),
    )


@leaf
def next_to_end(
    s: SeedLanes, frames: Records, constraints: Records, bounds: Floats, seeds: Floats, q: Floats
) -> float:
    """Write where the next seed ends, and return its residual. Call it once for each seed."""
    while not s.schedule[_ENDED]:
        _fill_idle_lanes(s, bounds, seeds)
        squared, best = _linearise(s, frames, constraints), load(s.progress, 0, _BEST)
        stalls = select(below(squared, 0.9 * best), 0, load(s.progress, 0, _STALLS) + 1)
        iterations = load(s.progress, 0, _ITERATIONS) + 1
        store(s.progress, 0, _SQUARED, squared)
        store(s.progress, 0, _BEST, min(squared, best))
        store(s.progress, 0, _STALLS, stalls)
        store(s.progress, 0, _ITERATIONS, iterations)
        ended = below(squared, _ARRIVED**2) | below(3, stalls) | below(MAX_ITERATIONS, iterations)
        s.schedule[_ENDED] = ended & s.schedule[_BUSY]
        s.schedule[_BUSY] &= ~ended
        _step(s, bounds, DAMPING_SHARE * squared + _LEAST_DAMPING, s.schedule[_BUSY])
    lane = first_lane(s.schedule[_ENDED])
    s.schedule[_ENDED] &= ~(1 << lane)
    for j in range(len(q)):
        q[j] = s.q[0, j, lane]
    return math.sqrt(s.progress[0, _SQUARED, lane])


@inline
def _fill_idle_lanes(s: SeedLanes, bounds: Floats, seeds: Floats) -> None:
    idle = ~s.schedule[_BUSY] & ((1 << WIDTH) - 1)
    while idle and s.schedule[_NEXT_SEED] < len(seeds):
        lane, seed = first_lane(idle), seeds[s.schedule[_NEXT_SEED]]
        for j in range(len(seed)):
            s.q[0, j, lane] = min(max(seed[j], bounds[0, j]), bounds[1, j])
        s.progress[0, _BEST, lane], s.progress[0, _ITERATIONS, lane] = np.inf, 0
        idle &= idle - 1
        s.schedule[_BUSY] |= 1 << lane
        s.schedule[_NEXT_SEED] += 1


@inline
def _linearise(s: SeedLanes, frames: Records, constraints: Records) -> Lanes:
    """Fill in the columns, and return the squared residuals."""
    dof, squared = s.q.shape[1], spread(0.0)
    place_frames_in_lanes(frames, s.q, s.poses)
    for c in range(len(constraints)):
        one, zero = constraints[c], spread(0.0)
        pose = compose(load_pose(s.poses, one["frame"]), read_pose(one["offset"]))
        error = _error(one, pose)
        store_vector(s.columns, dof, 3 * c, error)
        squared += dot(error, error)
        for j in range(dof):
            store_vector(s.columns, j, 3 * c, (zero, zero, zero))
        k = one["frame"]
        while k:
            frame = frames[k]
            rate = scale(load_vector(s.poses, k, 6), frame["multiplier"])
            if one["kind"] == POSITION and not frame["prismatic"]:
                rate = cross(rate, subtract(pose[3], load_vector(s.poses, k, 9)))
            if one["kind"] == POSITION or not frame["prismatic"]:
                rate = add(rate, load_vector(s.columns, frame["variable"], 3 * c))
                store_vector(s.columns, frame["variable"], 3 * c, rate)
            k = frame["parent"]
    return squared


@inline
def _error(constraint: Record, pose: Pose) -> Vector:
    """The offset from the target, or about the rotation vector from it, along the base's axes."""
    target = read_pose(constraint["target"])
    if constraint["kind"] == POSITION:
        return subtract(pose[3], target[3])
    skew = add(add(cross(target[0], pose[0]), cross(target[1], pose[1])), cross(target[2], pose[2]))
    trace = dot(target[0], pose[0]) + dot(target[1], pose[1]) + dot(target[2], pose[2])
    # Half a turn has no skew part, so it gets some axis. The chord 2·sin(θ/2) is made nearly θ.
    axis = add(skew, (select(below(trace, -0.99), 1e-6, 0), 0.0, 0.0))
    sine = math.sqrt(max(dot(axis, axis), 1e-20))
    chord = select(below(trace, 1), math.sqrt(abs(3 - trace)), sine / math.sqrt(max(1 + trace, 1)))
    return scale(axis, chord * (1 + chord * chord * (1 / 12)) / sine)


@inline
def _step(s: SeedLanes, bounds: Floats, damping: Lanes, moving: int) -> None:
    """Take `take_step` in the moving lanes."""
    dof, longest = s.q.shape[1], spread(1e-12)
    for _ in range(2):
        _solve(s.columns, damping, s.normal)
        has_frozen = 0
        for j in range(dof):
            q, step = load(s.q, 0, j), load(s.normal, dof, j)
            is_stuck = below(0, step) & ~below(q, bounds[1, j]) | below(step, 0) & ~below(
                bounds[0, j], q
            )
            for row in range(s.columns.shape[1] if is_stuck & moving else 0):
                store(s.columns, j, row, select(is_stuck, 0, load(s.columns, j, row)))
            has_frozen |= is_stuck & moving
        if not has_frozen:
            break
    for j in range(dof):
        longest = max(abs(load(s.normal, dof, j)), longest)
    share = select(moving, min(MAX_STEP_RAD / longest, 1), 0)
    for j in range(dof):
        q = load(s.q, 0, j) + share * load(s.normal, dof, j)
        store(s.q, 0, j, min(max(q, bounds[0, j]), bounds[1, j]))


@leaf
def _solve(columns: LaneArray, damping: Lanes, normal: LaneArray) -> None:
    """Leave the damped least-squares step in the last row of `normal`, by Cholesky."""
    dof = normal.shape[1]
    for j in range(dof):
        inverse = spread(0.0)
        for i in range(j, dof + 1):
            rest = damping if i == j else spread(0.0)
            for row in range(0, columns.shape[1], 3):
                rest += dot(load_vector(columns, i, row), load_vector(columns, j, row))
            for k in range(j):
                rest = rest - load(normal, i, k) * load(normal, j, k)
            if i == j:  # the diagonal is kept as its reciprocal
                inverse = 1 / math.sqrt(max(rest, _LEAST_DAMPING))
            store(normal, i, j, inverse if i == j else rest * inverse)
    for j in range(dof - 1, -1, -1):
        rest = load(normal, dof, j)
        for i in range(j + 1, dof):
            rest += load(normal, i, j) * load(normal, dof, i)
        store(normal, dof, j, -rest * load(normal, j, j))
