"""One Gauss-Newton step on the inner control points of a spline path.

The objective is the path's tension and bending, plus the squares of some rows. A row is linear in
the configuration at one phase. A one-sided row, such as a contact, counts only while negative; the
step finds out which ones will be, so a path can shorten right up to an obstacle in one go.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Floats32
from tt_robot.geometry.kernels.banded import BandedSystem, add_square, clear, new_system, solve
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, spread, store_span, total
from tt_robot.motion.kernels.spline import spline_weights

_BENDING = 0.3  # beside a tension of 1: a rounder path can be driven faster
_BOUND_STIFFNESS = 1e4
_MAX_ACTIVE_SETS = 4


class Rows(NamedTuple):
    """Row k is `values[k] + gradients[k] · δq(phases[k])`."""

    phases: Floats
    values: Floats
    gradients: Floats
    one_sided: NDArray[np.bool_]


@subroutine
def new_rows(capacity: int, dof: int) -> Rows:
    """Allocate rows without initialising them."""
    return Rows(
        np.empty(capacity),
        np.empty(capacity),
        np.empty((capacity, dof)),
        np.empty(capacity, np.bool_),
    )


class Stepper(NamedTuple):
    """The smoothness of paths of one size, and scratch arrays for their steps."""

    smoothness: Floats
    """A, such that xᵀAx is the tension and bending of one joint's control points x."""
    system: BandedSystem
    """Its variables are the inner control points, one after the other."""
    slopes: Floats32
    """Each row's gradient by the variables that it depends on."""
    spans: NDArray[np.int64]
    """The first of those variables, and their number."""
    gradient: Floats32
    active: NDArray[np.bool_]
    pinned: Floats
    """The step that takes a variable to the bound that it would cross, or else zero."""


@subroutine
def new_stepper(points: int, dof: int, capacity: int) -> Stepper:
    """Allocate a stepper for up to `capacity` rows."""
    return Stepper(
        _smoothness_matrix(points),
        new_system((points - 2) * dof, 4 * dof),
        np.empty((capacity, 4 * dof + 2 * WIDTH), np.float32),
        np.empty((capacity, 2), np.int64),
        np.zeros(dof + 2 * WIDTH, np.float32),
        np.empty(capacity, np.bool_),
        np.empty((points - 2) * dof),
    )


@subroutine
def _smoothness_matrix(count: int) -> Floats:
    matrix = np.zeros((count, count))
    for first in range(count - 1):
        for a in range(3):
            for b in range(3):
                if a < 2 and b < 2:
                    matrix[first + a, first + b] += (count - 1) * (1 if a == b else -1)
                if first + 2 < count:
                    stencil = (1, -2, 1)[a] * (1, -2, 1)[b]
                    matrix[first + a, first + b] += _BENDING * (count - 1) * stencil
    return matrix


@leaf
def objective(controls: Floats, rows: Rows, count: int) -> float:
    """Return the objective at the control points at which the rows were taken."""
    (n, dof), tension, bending, squares = controls.shape, 0.0, 0.0, 0.0
    for a in range(1, n):
        for j in range(dof):
            chord = controls[a, j] - controls[a - 1, j]
            tension += chord**2
            bending += (controls[a + 1, j] - controls[a, j] - chord) ** 2 if a < n - 1 else 0.0
    for k in range(count):
        squares += min(rows.values[k], 0.0 if rows.one_sided[k] else np.inf) ** 2
    return (n - 1) * (tension + _BENDING * bending) + squares


@leaf
def damped_step(
    s: Stepper, controls: Floats, bounds: Floats, rows: Rows, count: int, damping: float
) -> None:
    """Leave the inner control points' change in `s.system.vector`.

    Damping is by smoothness, so steps bend a path gently.
    """
    _spread_rows(s, len(controls), rows, count)
    for i in range(len(s.pinned)):
        s.system.vector[i] = s.pinned[i] = 0.0
    for attempt in range(_MAX_ACTIVE_SETS):
        has_changed = _activate_rows(s, rows, count) | _pin_to_bounds(s, controls, bounds)
        if attempt and not has_changed:
            break
        _start_system(s, controls, damping)
        for k in range(count):
            if s.active[k]:
                add_square(s.system, s.spans[k, 0], s.slopes[k], s.spans[k, 1], rows.values[k])
        solve(s.system)


@inline
def _spread_rows(s: Stepper, points: int, rows: Rows, count: int) -> None:
    """Share each row's gradient among the control points around its phase."""
    dof, first, weights = rows.gradients.shape[1], 0, (0.0, 0.0, 0.0, 0.0)
    for k in range(count):
        if k == 0 or rows.phases[k] != rows.phases[k - 1]:
            first, weights = spline_weights(points, rows.phases[k], 0)
        low, high = max(first, 1), min(first + 4, points - 1)
        s.spans[k, 0], s.spans[k, 1] = (low - 1) * dof, (high - low) * dof
        for j in range(dof):
            s.gradient[j] = rows.gradients[k, j]
        for a in range(low, high):  # each overwrites the zeros that follow the last
            for j in range(0, dof + WIDTH, WIDTH):
                share = weights[a - first] * load_span(s.gradient, j)
                store_span(s.slopes[k], (a - low) * dof + j, share)


@inline
def _activate_rows(s: Stepper, rows: Rows, count: int) -> bool:
    """Mark the rows that count after the step, and return whether that changed any."""
    has_changed = False
    for k in range(count):
        change = spread(0.0)
        for d in range(0, s.spans[k, 1], WIDTH):
            change += load_span(s.slopes[k], d) * load_span(s.system.vector, s.spans[k, 0] + d)
        is_active = (rows.values[k] + total(change) < 0) | (not rows.one_sided[k])
        has_changed, s.active[k] = has_changed | (is_active != s.active[k]), is_active
    return has_changed


@inline
def _pin_to_bounds(s: Stepper, controls: Floats, bounds: Floats) -> bool:
    """Pin the variables that the step takes out of bounds, and return whether any is new."""
    (n, dof), has_changed = controls.shape, False
    for a in range(1, n - 1):
        for j in range(dof):
            i = (a - 1) * dof + j
            moved = controls[a, j] + s.system.vector[i]
            inside = min(max(moved, bounds[0, j]), bounds[1, j])
            if inside != moved and not s.pinned[i]:
                has_changed, s.pinned[i] = True, inside - controls[a, j] + 1e-300
    return has_changed


@inline
def _start_system(s: Stepper, controls: Floats, damping: float) -> None:
    (n, dof), (entries, vector, _, _, stride) = controls.shape, s.system
    clear(s.system)
    for a in range(1, n - 1):
        weights, before, after = s.smoothness[a], max(a - 2, 0), min(a + 2, n - 1)
        outer_before, outer_after = weights[before] * (a > 1), weights[after] * (a < n - 2)
        for j in range(dof):
            i = (a - 1) * dof + j
            pull = outer_before * controls[before, j] + outer_after * controls[after, j]
            for b in range(a - 1, a + 2):
                pull += weights[b] * controls[b, j]
            stiffness = _BOUND_STIFFNESS if s.pinned[i] else 0.0
            vector[i] = stiffness * s.pinned[i] - pull
            entries[i * stride] = (1 + damping) * weights[a] + stiffness
            for ahead in range(1, min(3, n - 1 - a)):
                entries[i * stride + ahead * dof] = (1 + damping) * weights[a + ahead]
