"""A small tensor train of the feasibility around a group of rollouts, fitted in one cross sweep.

Its axes are turned to the normals of the nearest half-spaces, where the ranks are lowest. It is
constant along the other directions, and beyond its outer cells. Its columns are draws of the
group's own Gaussians, so it is most exact where those are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH, Lanes, load, smallest, spread, store, total
from ttmpc_controller.steering.kernels.half_spaces import MAX_ROWS

CELLS, RANK, DEPTH = 16, 4, 4
GUARD, RAMP = 0.3, 0.5
"""Feasibility rises from 0 to 1 over `RAMP`, from `GUARD` inside a half-space, which covers the
curvature that it lacks."""
_RANK_TOLERANCE = 0.03
_SPREADS = 2.2  # how many deviations of the columns the cells cover
_FACING = 0.8
_LEAST_NEW_SLOPE = 0.2  # what the axes so far leave of a normal, for it to become an axis too


class Window(NamedTuple):
    """A local tensor train of feasibility, and the scratch arrays for fitting it."""

    axes: Floats
    """The train's axes, as orthonormal rows."""
    cells: Floats
    """Per axis: the lower edge of its first cell, and the width of each."""
    cores: NDArray[np.float32]
    """Axes × (left rank × cells) × right rank."""
    ranks: NDArray[np.int64]
    """The rank of each bond, the ends included."""
    normals: Floats
    """The half-spaces' normals, less their part along the axes."""
    slopes: Floats
    """Each normal's component along each axis, axes × half-spaces."""
    left: Floats
    """Per chosen row, the half-spaces' values and its weight: for this axis and the next."""
    lanes: LaneArray
    """The half-spaces' parts at the columns, and a block of fibres."""
    weights: Floats
    chosen: NDArray[np.int64]


@subroutine
def new_window(dof: int) -> Window:
    """Allocate a window for `fit_window` to fill."""
    return Window(
        np.zeros((DEPTH, dof)),
        np.ones((DEPTH, 2)),
        np.zeros((DEPTH, RANK * CELLS, RANK), np.float32),
        np.ones(DEPTH + 1, np.int64),
        np.empty((MAX_ROWS, dof)),
        np.empty((DEPTH, MAX_ROWS)),
        np.empty((2, RANK, MAX_ROWS + 1)),
        np.empty((2, RANK * CELLS, WIDTH), np.float32),
        np.empty(RANK * CELLS),
        np.empty(RANK, np.int64),
    )


@leaf
def fit_window(rows: Floats, columns: LaneArray, window: Window) -> int:
    """Fit the train of some half-spaces, and return its number of axes. `columns` is 1 × joints."""
    dof, depth = rows.shape[1] - 1, _align_axes(rows, window)
    guard = min(GUARD, _narrowest_gap(rows) / 4)
    # A half-space's value is a left part, the current axis's part, and a right part per column.
    for i in range(len(rows)):
        window.left[0, 0, i] = rows[i, dof] - guard
        store(window.lanes, 0, i, _along(rows[i], columns))
    window.left[0, 0, -1] = 1.0
    for k in range(depth):
        z = _along(window.axes[k], columns)
        for i in range(len(rows)):
            store(window.lanes, 0, i, load(window.lanes, 0, i) - window.slopes[k, i] * z)
        _lay_cells(window, k, len(rows), z)
        size = _fill_block(window, k, len(rows))
        if k == depth - 1:
            for row in range(size):
                window.cores[k, row, 0] = total(load(window.lanes, 1, row)) / WIDTH
            window.ranks[depth] = 1
            break
        window.ranks[k + 1] = _interpolate(window, k, size)
        for b in range(window.ranks[k + 1]):
            a, at = window.chosen[b] // CELLS, _middle_of(window, k, window.chosen[b] % CELLS)
            window.left[(k + 1) % 2, b, -1] = window.weights[window.chosen[b]]
            for i in range(len(rows)):
                window.left[(k + 1) % 2, b, i] = window.left[k % 2, a, i] + window.slopes[k, i] * at
    return depth


@inline
def _along(direction: Floats, columns: LaneArray) -> Lanes:
    result = spread(0.0)
    for j in range(columns.shape[1]):
        result += direction[j] * load(columns, 0, j)
    return result


@inline
def _narrowest_gap(rows: Floats) -> float:
    """Return the least gap between half-spaces that face each other, as around a finger."""
    dof, gap = rows.shape[1] - 1, np.inf
    for a in range(len(rows)):
        for b in range(a):
            cosine = 0.0
            for j in range(dof):
                cosine += rows[a, j] * rows[b, j]
            if cosine < -_FACING:
                gap = min(gap, rows[a, dof] + rows[b, dof])
    return gap


@inline
def _lay_cells(window: Window, k: int, half_spaces: int, z: Lanes) -> None:
    """Lay axis k's cells over the columns' spread, at most one past where all fibres are zero."""
    middle = total(z) / WIDTH
    reach = _SPREADS * math.sqrt(total((z - middle) * (z - middle)) / WIDTH + 0.3)
    low, high = middle - reach, middle + reach
    for i in range(half_spaces):
        slope, best = window.slopes[k, i], -np.inf
        for a in range(window.ranks[k]):
            best = max(best, window.left[k % 2, a, i])
        best -= smallest(-load(window.lanes, 0, i))
        if slope > _LEAST_NEW_SLOPE:
            low = max(low, -best / slope)
        elif slope < -_LEAST_NEW_SLOPE:
            high = min(high, -best / slope)
    width = max(high - low, RAMP) / (CELLS - 2)
    window.cells[k, 0], window.cells[k, 1] = (low + high - width * CELLS) / 2, width


@inline
def _middle_of(window: Window, k: int, cell: int) -> float:
    return window.cells[k, 0] + (cell + 0.5) * window.cells[k, 1]


@inline
def _align_axes(rows: Floats, window: Window) -> int:
    """Choose the axes by Gram–Schmidt on the normals, the most independent and nearest first."""
    dof, normals = rows.shape[1] - 1, window.normals
    for i in range(len(rows)):
        for j in range(dof):
            normals[i, j] = rows[i, j]
    for k in range(DEPTH):
        pivot, peak, length = -1, 0.0, 1.0
        for i in range(len(rows)):
            squared = 0.0
            for j in range(dof):
                squared += normals[i, j] ** 2
            priority = squared / (1 + max(rows[i, dof] + 1, 0.0) ** 2)
            if squared > _LEAST_NEW_SLOPE**2 and priority > peak:
                pivot, peak, length = i, priority, math.sqrt(squared)
        if pivot < 0:
            return k
        for j in range(dof):
            window.axes[k, j] = normals[pivot, j] / length
        for i in range(len(rows)):
            slope = 0.0
            for j in range(dof):
                slope += normals[i, j] * window.axes[k, j]
            for j in range(dof):
                normals[i, j] -= slope * window.axes[k, j]
            window.slopes[k, i] = slope
    return DEPTH


@inline
def _fill_block(window: Window, k: int, half_spaces: int) -> int:
    """The fibres of axis k, and how much each row matters; returns the number of rows."""
    for n in range(CELLS):
        at = _middle_of(window, k, n)
        weight = 1 / (1 + ((n + 0.5 - CELLS / 2) * (2 * _SPREADS / CELLS)) ** 2)
        for a in range(window.ranks[k]):
            least = spread(RAMP)
            for i in range(half_spaces):
                known = window.left[k % 2, a, i] + window.slopes[k, i] * at
                least = min(least, load(window.lanes, 0, i) + known)
            store(window.lanes, 1, a * CELLS + n, max(least, 0.0) * (1 / RAMP))
            window.weights[a * CELLS + n] = window.left[k % 2, a, -1] * weight
    return window.ranks[k] * CELLS


@inline
def _interpolate(window: Window, k: int, size: int) -> int:
    """Choose rows by pivoted Gram–Schmidt, and write every row as a mix of those, as core k."""
    core, first = window.cores[k], 0.0
    for rank in range(RANK):
        pivot, peak = 0, -1.0
        for row in range(size):
            residual = load(window.lanes, 1, row)
            weighed = window.weights[row] * total(residual * residual)
            if weighed > peak:
                pivot, peak = row, weighed
        first = max(first, peak)
        if rank and peak <= _RANK_TOLERANCE**2 * first:
            return rank
        window.chosen[rank], basis = pivot, load(window.lanes, 1, pivot)
        dual = basis * (1 / max(total(basis * basis), 1e-20))
        for row in range(size):
            share = total(load(window.lanes, 1, row) * dual)
            store(window.lanes, 1, row, load(window.lanes, 1, row) - share * basis)
            core[row, rank] = share
            for b in range(rank if row != pivot else 0):
                core[row, b] -= share * core[pivot, b]
        for b in range(rank):
            core[pivot, b] = 0.0
    return RANK
