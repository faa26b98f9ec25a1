"""One Gauss-Newton step on the inner control points of a spline path.

The objective is the path's tension and bending, plus the squares of some rows. A row is linear in
the configuration at one phase. A one-sided row, such as a contact, counts only while negative; the
step finds out which ones will be, so a path can shorten right up to an obstacle in one go.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.linear import solve_banded
from tt_robot.motion.kernels.spline import spline_point, spline_weights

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


@subroutine
def smoothness_matrix(count: int) -> Floats:
    """Return A such that xᵀAx is the tension and bending of one joint's control points x."""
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
def objective(smoothness: Floats, controls: Floats, rows: Rows, count: int) -> float:
    """Return the objective at the control points at which the rows were taken."""
    total = 0.0
    for a in range(len(controls)):
        for b in range(max(a - 2, 0), min(a + 3, len(controls))):
            for j in range(controls.shape[1]):
                total += smoothness[a, b] * controls[a, j] * controls[b, j]
    for k in range(count):
        if rows.values[k] < 0 or not rows.one_sided[k]:
            total += rows.values[k] ** 2
    return total


@subroutine
def damped_step(
    smoothness: Floats, controls: Floats, bounds: Floats, rows: Rows, count: int, damping: float
) -> Floats:
    """The change of every control point. Damping is by smoothness, so steps bend a path gently."""
    n, dof = controls.shape
    size, bandwidth = (n - 2) * dof, 4 * dof - 1
    step, moved = np.zeros((n, dof)), np.empty(dof)
    matrix, vector = np.empty((size, size)), np.empty(size)
    active, pinned = np.zeros(count, np.bool_), np.zeros(size)
    for attempt in range(_MAX_ACTIVE_SETS):
        changed = attempt == 0
        for k in range(count):
            if k == 0 or rows.phases[k] != rows.phases[k - 1]:
                spline_point(step, rows.phases[k], 0, moved)
            value = rows.values[k]
            for j in range(dof):
                value += rows.gradients[k, j] * moved[j]
            now = value < 0 or not rows.one_sided[k]
            changed, active[k] = changed or now != active[k], now
        for i in range(size):
            a, j = i // dof + 1, i % dof
            inside = min(max(controls[a, j] + step[a, j], bounds[0, j]), bounds[1, j])
            if inside != controls[a, j] + step[a, j] and not pinned[i]:
                changed, pinned[i] = True, inside - controls[a, j] + 1e-300
        if not changed:
            break
        _start_system(smoothness, controls, damping, pinned, bandwidth, matrix, vector)
        for k in range(count):
            if active[k]:
                _add_row(n, rows.phases[k], rows.values[k], rows.gradients[k], matrix, vector)
        solve_banded(matrix, vector, bandwidth)
        for i in range(size):
            step[i // dof + 1, i % dof] = vector[i]
    return step


@inline
def _start_system(
    smoothness: Floats,
    controls: Floats,
    damping: float,
    pinned: Floats,
    bandwidth: int,
    matrix: Floats,
    vector: Floats,
) -> None:
    n, dof = controls.shape
    for i in range(len(vector)):
        a, j = i // dof + 1, i % dof
        for k in range(max(0, i - bandwidth), i + 1):
            matrix[i, k] = 0.0
        vector[i] = 0.0
        for b in range(max(a - 2, 0), min(a + 3, n)):
            vector[i] -= smoothness[a, b] * controls[b, j]
            if 1 <= b <= a:
                matrix[i, (b - 1) * dof + j] = (1 + damping) * smoothness[a, b]
        if pinned[i]:
            matrix[i, i] += _BOUND_STIFFNESS
            vector[i] += _BOUND_STIFFNESS * pinned[i]


@inline
def _add_row(
    n: int, phase: float, value: float, gradient: Floats, matrix: Floats, vector: Floats
) -> None:
    dof = len(gradient)
    first, weights = spline_weights(n, phase, 0)
    low, high = max(first, 1), min(first + 4, n - 1)
    for a in range(low, high):
        for j in range(dof):
            i, slope = (a - 1) * dof + j, weights[a - first] * gradient[j]
            vector[i] -= slope * value
            for b in range(low, a + 1):
                block, factor = matrix[i, (b - 1) * dof :], slope * weights[b - first]
                for k in range(dof):
                    block[k] += factor * gradient[k]
