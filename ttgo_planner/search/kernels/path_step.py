"""One damped Gauss-Newton step on the inner control points of a spline path.

The step finds out which one-sided rows will count, so a path can shorten right up to an obstacle in
one go. Mostly few do. It then solves for one multiplier per row, and else for the control points.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Floats32
from tt_robot.geometry.kernels.banded import BandedSystem, add_square, clear, new_system, solve
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    below,
    first_lane,
    first_lanes,
    load_span,
    select,
    spread,
    store_span,
    total,
)
from tt_robot.geometry.kernels.linear import inverted
from ttgo_planner.search.kernels.path_rows import (
    Rows,
    copy_row,
    new_rows,
    roughness_matrix,
    values_after,
)

_BOUND_WEIGHT = 100.0
_MAX_ACTIVE_SETS = 4
_NEARLY_ACTIVE = 0.6  # a row that the last step left just above zero is likely to count again


class Stepper(NamedTuple):
    """Scratch arrays for the steps of paths of one size."""

    step: Floats32
    """The change of each inner control point."""
    free_step: Floats32
    """The step that there would be without rows."""
    stiffness: Floats
    """The inner part of `roughness_matrix`."""
    compliance: Floats
    """The inverse of that."""
    system: BandedSystem
    sets: NDArray[np.int64]
    """For each sixteen rows, the set of those that count."""
    active: NDArray[np.int64]
    """The numbers of those rows."""
    chosen: Rows
    """A copy of those rows, if they are few."""
    responses: Floats32
    """`compliance` times their basis."""
    slopes: Floats32
    has_bound_row: NDArray[np.bool_]


@subroutine
def new_stepper(points: int, dof: int, capacity: int) -> Stepper:
    """Allocate a stepper for up to `capacity` rows."""
    inner, size = points - 2, (points - 2) * dof
    stiffness = roughness_matrix(points)[1:-1, 1:-1].copy()
    return Stepper(
        np.empty((inner, dof), np.float32),
        np.empty((inner, dof), np.float32),
        stiffness,
        inverted(stiffness),
        new_system(size),
        np.empty(capacity // WIDTH + 1, np.int64),
        np.empty(capacity, np.int64),
        new_rows(size, points, dof),
        np.empty((inner, (size + WIDTH) & -WIDTH), np.float32),
        np.zeros(size + WIDTH, np.float32),
        np.empty((inner, dof), np.bool_),
    )


@leaf
def damped_step(
    s: Stepper, controls: Floats, bounds: Floats, rows: Rows, count: int, damping: float
) -> None:
    """Write `s.step`. Damping is by roughness, so steps bend a path gently.

    `rows` needs its basis, and room for one more row for each variable.
    """
    inner, dof = s.step.shape
    for a in range(inner):
        for j in range(dof):  # the least rough path is the straight line
            line = controls[0, j] + (a + 1) / (inner + 1) * (controls[-1, j] - controls[0, j])
            s.free_step[a, j] = (line - controls[a + 1, j]) / (1 + damping)
            s.step[a, j], s.has_bound_row[a, j] = 0.0, False
    for attempt in range(_MAX_ACTIVE_SETS):
        known, count = count, _add_bound_rows(s, controls, bounds, rows, count)
        active, has_changed = _activate_rows(s, rows, count, 0.0 if attempt else _NEARLY_ACTIVE)
        if attempt and not has_changed and count == known:
            break
        if active <= inner * dof:
            _solve_for_rows(s, rows, active, 1 + damping)
        else:
            _solve_for_points(s, rows, active, 1 + damping)


@inline
def _add_bound_rows(s: Stepper, controls: Floats, bounds: Floats, rows: Rows, count: int) -> int:
    """Add a row for each variable that the step takes out of bounds. Returns the new count."""
    inner, dof = s.step.shape
    for a in range(inner):
        for j in range(dof):
            moved = controls[a + 1, j] + s.step[a, j]
            if bounds[0, j] <= moved <= bounds[1, j] or s.has_bound_row[a, j]:
                continue
            side = int(moved > bounds[1, j])
            weight = _BOUND_WEIGHT * (1 - 2 * side)
            rows.values[count] = weight * (controls[a + 1, j] - bounds[side, j])
            rows.ceilings[count], s.has_bound_row[a, j] = 0.0, True
            for k in range(dof):
                rows.gradients[k, count] = weight * (k == j)
            for k in range(inner):
                rows.basis[k, count] = k == a
            count += 1
    return count


@inline
def _activate_rows(s: Stepper, rows: Rows, count: int, slack: float) -> tuple[int, bool]:
    """List the rows that count after the step. Returns their number, and whether any changed."""
    active, has_changed = 0, False
    for first in range(0, count, WIDTH):
        lanes = below(values_after(rows, first, s.step), load_span(rows.ceilings, first) + slack)
        lanes &= first_lanes(count - first)
        has_changed, s.sets[first // WIDTH] = has_changed | (lanes != s.sets[first // WIDTH]), lanes
        while lanes:
            s.active[active], lanes = first + first_lane(lanes), lanes & (lanes - 1)
            active += 1
    return active, has_changed


@inline
def _solve_for_rows(s: Stepper, rows: Rows, count: int, stiffening: float) -> None:
    """By the Woodbury identity: the free step, less each row's response times its multiplier."""
    (inner, dof), chosen, (entries, vector, _) = s.step.shape, s.chosen, s.system
    for k in range(count):
        copy_row(rows, s.active[k], chosen, k)
        chosen.values[k] = rows.values[s.active[k]]
    for first in range(0, count, WIDTH):
        store_span(vector, first, values_after(chosen, first, s.free_step))
        for a in range(inner):
            response = spread(0.0)
            for b in range(inner):
                response += s.compliance[a, b] * load_span(chosen.basis[b], first)
            store_span(s.responses[a], first, response * (1 / stiffening))
        for k in range(min(count, first + WIDTH)):
            along_path, in_joints = spread(0.0), spread(0.0)
            for a in range(inner):
                along_path += chosen.basis[a, k] * load_span(s.responses[a], first)
            for j in range(dof):
                in_joints += chosen.gradients[j, k] * load_span(chosen.gradients[j], first)
            diagonal = select(first_lanes(k + 1 - first) & ~first_lanes(k - first), 1, 0)
            store_span(entries[k], first, along_path * in_joints + diagonal)
    solve(s.system, count, count)
    for a in range(inner):
        for j in range(dof):
            s.step[a, j] = s.free_step[a, j]
        for first in range(0, count, WIDTH):
            push = load_span(vector, first) * load_span(s.responses[a], first)
            for j in range(dof):
                moves = push * load_span(chosen.gradients[j], first)
                s.step[a, j] -= total(select(first_lanes(count - first), moves, 0))


@inline
def _solve_for_points(s: Stepper, rows: Rows, count: int, stiffening: float) -> None:
    """By the normal equations of the change from the free step. They are banded."""
    (inner, dof), (entries, vector, _) = s.step.shape, s.system
    clear(s.system, inner * dof, 4 * dof)
    for a in range(inner):
        for j in range(dof):
            vector[a * dof + j] = 0.0
            for b in range(a, min(a + 3, inner)):
                entries[a * dof + j, b * dof + j] = stiffening * s.stiffness[a, b]
    for k in s.active[:count]:
        low, value = 0, rows.values[k]
        while low < inner - 1 and not rows.basis[low, k] > 0:
            low += 1
        high = min(low + 4, inner)
        for a in range(low, high):
            for j in range(dof):
                s.slopes[a * dof + j] = rows.basis[a, k] * rows.gradients[j, k]
                value += s.slopes[a * dof + j] * s.free_step[a, j]
        add_square(s.system, s.slopes, low * dof, high * dof, value)
        for i in range((low * dof) & -WIDTH, high * dof, WIDTH):
            store_span(s.slopes, i, 0.0)
    solve(s.system, inner * dof, 4 * dof)
    for a in range(inner):
        for j in range(dof):
            s.step[a, j] = s.free_step[a, j] + vector[a * dof + j]
