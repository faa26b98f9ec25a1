"""The objective of a path: its tension and bending, plus the squares of some rows.

A row is linear in the configuration at one phase. A one-sided row, such as a contact, counts only
while it is negative. Rows are the last axis of each array, so sixteen are evaluated at a time.
"""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Floats32
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    first_lanes,
    load_span,
    select,
    spread,
    store_span,
    total,
)

_BENDING = 0.3  # beside a tension of 1: a rounder path can be driven faster


class Rows(NamedTuple):
    """Row k is `values[k] + gradients[:, k] · δq(phases[k])`."""

    phases: Floats32
    values: Floats32
    ceilings: Floats32
    """A row counts below this: zero if it is one-sided, and else infinity."""
    gradients: Floats32
    basis: Floats32
    """The weight of each inner control point at the row's phase, which `fill_basis` writes."""


@subroutine
def new_rows(capacity: int, points: int, dof: int) -> Rows:
    """Allocate rows for paths of so many control points, without initialising them."""
    # An odd number of cache lines, or all of a row's entries would compete for one set of them.
    table = np.empty((dof + points + 1, (capacity + WIDTH) & -WIDTH | WIDTH), np.float32)
    return Rows(table[0], table[1], table[2], table[3 : 3 + dof], table[3 + dof :])


@inline
def set_row(
    rows: Rows, k: int, phase: float, value: float, ceiling: float, gradient: Floats, weight: float
) -> None:
    """Write one row, times a weight."""
    rows.phases[k], rows.values[k], rows.ceilings[k] = phase, weight * value, ceiling
    for j in range(len(gradient)):
        rows.gradients[j, k] = weight * gradient[j]


@inline
def copy_row(source: Rows, k: int, target: Rows, at: int) -> None:
    """Copy a row's gradient and basis."""
    for j in range(len(source.gradients)):
        target.gradients[j, np.uint64(at)] = source.gradients[j, np.uint64(k)]
    for a in range(len(source.basis)):
        target.basis[a, np.uint64(at)] = source.basis[a, np.uint64(k)]


@leaf
def fill_basis(rows: Rows, count: int) -> None:
    """Write the weights of `spline_weights`, in which an end's mirror image counts against it."""
    spans = len(rows.basis) + 1
    for first in range(0, count, WIDTH):
        places = load_span(rows.phases, first) * spans
        for a in range(1, spans):
            weight = _cubic(places - a)
            if a == 1:
                weight = weight - _cubic(places + 1)
            if a == spans - 1:
                weight = weight - _cubic(places - (spans + 1))
            store_span(rows.basis[a - 1], first, weight)


@inline
def _cubic(offset: Lanes) -> Lanes:
    far, near = max(2 - abs(offset), 0), max(1 - abs(offset), 0)
    return (far * far * far - 4 * near * near * near) * (1 / 6)


@inline
def values_after(rows: Rows, first: int, step: Floats32) -> Lanes:
    """Sixteen rows' values after a step of the inner control points."""
    values = load_span(rows.values, first)
    for a in range(len(step)):
        change = spread(0.0)
        for j in range(step.shape[1]):
            change += step[a, j] * load_span(rows.gradients[j], first)
        values += change * load_span(rows.basis[a], first)
    return values


@leaf
def roughness(controls: Floats) -> float:
    """Return the path's tension and bending."""
    (n, dof), tension, bending = controls.shape, 0.0, 0.0
    for a in range(1, n):
        for j in range(dof):
            chord = controls[a, j] - controls[a - 1, j]
            tension += chord**2
            bending += (controls[a + 1, j] - controls[a, j] - chord) ** 2 if a < n - 1 else 0.0
    return (n - 1) * (tension + _BENDING * bending)


@subroutine
def roughness_matrix(points: int) -> Floats:
    """Return A, such that xᵀAx is the `roughness` of one joint's control points x."""
    matrix = np.zeros((points, points))
    for first in range(points - 1):
        for a in range(3):
            for b in range(3):
                if a < 2 and b < 2:
                    matrix[first + a, first + b] += (points - 1) * (1 if a == b else -1)
                if first + 2 < points:
                    stencil = (1, -2, 1)[a] * (1, -2, 1)[b]
                    matrix[first + a, first + b] += _BENDING * (points - 1) * stencil
    return matrix


@inline
def objective(controls: Floats, rows: Rows, count: int) -> float:
    """Return the objective at the control points at which the rows were taken."""
    squares = spread(0.0)
    for first in range(0, count, WIDTH):
        counted = min(load_span(rows.values, first), load_span(rows.ceilings, first))
        squares += select(first_lanes(count - first), counted * counted, 0)
    return roughness(controls) + total(squares)
