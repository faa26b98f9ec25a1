"""Continuous collision and constraint checks along a curve of Bézier segments, up to quintic ones.

An interval passes when its middle has more slack than the arm can use up within it. One that does
not is halved, until it is so short that the curve must be taken to touch.
"""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records, Row
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_slack

CLEAR = -1.0
"""The result for a curve that passes. Any other is a place: segment number plus fraction."""
_FINEST_RAD = 5e-5  # summed over the joints
_ROUNDING_SHARE = 1.2e-7  # of a position, in float32; it counts for a joint that is wound far
_FINER_HALVINGS = 4096  # allowed below that per curve, which may end at a constraint's very edge
_FIRST_PIECES = 8  # of each of a few segments, since lanes cost the same whether they are used
_MAX_DEPTH = 64  # halvings, far more than any finite curve needs
_BINOMIALS = np.array([[math.comb(n, k) for k in range(6)] for n in range(6)], np.float64)


@inline
def _interval(bezier: Floats, middle: float, half: float, q: Row, sweep: Row) -> float:
    """Write an interval's middle and each joint's greatest distance from it; return their sum."""
    points, u = bezier[int(middle)], middle - int(middle)
    if len(points) == 6:  # with a constant degree, the loop over the points is unrolled
        return _of_degree(points, 5, u, half, q, sweep)
    if len(points) == 4:
        return _of_degree(points, 3, u, half, q, sweep)
    return _of_degree(points, len(points) - 1, u, half, q, sweep)


@inline
def _of_degree(points: Floats, degree: int, u: float, half: float, q: Row, sweep: Row) -> float:
    total = 0.0
    for j in range(len(q)):
        value, weight, steepest = points[0, j], 1.0, 0.0
        for k in range(1, degree + 1):
            weight *= u
            value = value * (1 - u) + weight * _BINOMIALS[degree, k] * points[k, j]
            steepest = max(steepest, abs(points[k, j] - points[k - 1, j]))
        q[j], sweep[j] = value, degree * steepest * half + _ROUNDING_SHARE * abs(value)
        total += degree * steepest * half
    return total


@subroutine
def _first_intervals(segments: int, least: int) -> tuple[Floats, int]:
    """A stack of (middle, half-width) with spare rows for halving, and its size.

    The segments are halved until there are at least `least` intervals. The first one is on top.
    """
    size = segments
    while 0 < size < least:
        size *= 2
    stack = np.empty((size + WIDTH * _MAX_DEPTH, 2))
    for k in range(size):
        stack[k, 0], stack[k, 1] = (size - k - 0.5) * (segments / size), 0.5 * (segments / size)
    return stack, size


@inline
def _push_halves(stack: Floats, size: int, middle: float, half: float) -> int:
    stack[size, 0], stack[size + 1, 0] = middle + half / 2, middle - half / 2
    stack[size, 1] = stack[size + 1, 1] = half / 2
    return size + 2


@subroutine
def sweep_curve(model: CollisionModel, work: Workspace, bezier: Floats) -> float:
    """`CLEAR`, or a place at which the curve touches something."""
    stack, size = _first_intervals(len(bezier), min(_FIRST_PIECES * len(bezier), 2 * WIDTH))
    return _sweep(model, work, bezier, stack, size, np.empty((WIDTH, 3)))


@leaf
def _sweep(
    model: CollisionModel, work: Workspace, bezier: Floats, stack: Floats, size: int, taken: Floats
) -> float:
    while size:
        count = min(WIDTH, size)
        for lane in range(count):
            size -= 1
            middle, half = stack[size, 0], stack[size, 1]
            extent = _interval(bezier, middle, half, work.q[0, :, lane], work.q[1, :, lane])
            taken[lane, 0], taken[lane, 1], taken[lane, 2] = middle, half, extent
        found = find_contacts(model, work, count, 0.0, 0.0, True)
        has_idle_lanes = size + 4 * found <= WIDTH
        for contact in work.contacts[:found]:
            middle, half, extent = taken[contact["lane"]]
            if contact["clearance"] < 0 or not extent > _FINEST_RAD or size + 4 > len(stack):
                return middle
            if has_idle_lanes and extent > 2 * _FINEST_RAD:
                size = _push_halves(stack, size, middle + half / 2, half / 2)
                middle, half = middle - half / 2, half / 2
            size = _push_halves(stack, size, middle, half)
    return CLEAR


@kernel
def find_collision(model: CollisionModel, bezier: Floats) -> float:
    """`sweep_curve` with a workspace of its own."""
    return sweep_curve(model, new_workspace(model), bezier)


@kernel
def find_violation(frames: Records, constraints: Records, bezier: Floats) -> tuple[float, int]:
    """`CLEAR`, or a place at which the curve breaks a constraint, and that constraint's number."""
    q, sweep, poses = (
        np.empty(bezier.shape[2]),
        np.empty(bezier.shape[2]),
        np.empty((len(frames), 12)),
    )
    stack, size = _first_intervals(len(bezier) if len(constraints) else 0, 0)
    spare_halvings = _FINER_HALVINGS
    while size:
        size -= 1
        middle, half = stack[size, 0], stack[size, 1]
        extent = _interval(bezier, middle, half, q, sweep)
        place_frames(frames, q, poses)
        for c in range(len(constraints)):
            slack = constraint_slack(constraints[c], poses)
            if slack >= extent * constraints[c]["reach"]:
                continue
            spare_halvings -= not extent > _FINEST_RAD
            if not slack > 0 or spare_halvings < 0 or size + 2 > len(stack):
                return middle, c
            size = _push_halves(stack, size, middle, half)
            break
    return CLEAR, 0
