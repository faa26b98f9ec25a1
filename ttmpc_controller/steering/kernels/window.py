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
from tt_robot.collision.kernels.narrow_phase import lane_of
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    lane_numbers,
    load,
    smallest,
    spread,
    store,
    total,
)
from ttmpc_controller.steering.kernels.half_spaces import MAX_ROWS

CELLS, RANK, DEPTH = WIDTH, 4, 4
GUARD, RAMP = 0.3, 0.5
"""Feasibility rises from 0 to 1 over `RAMP`, from `GUARD` inside a half-space, which covers the
curvature that it lacks."""
_RANK_TOLERANCE = 0.03
_SPREADS = 2.2  # how many deviations of the columns the cells cover
_FACING = 0.8
_WEIGHT = WIDTH  # the column of the block that holds the weights
_LEAST_NEW_SLOPE = 0.2  # what the axes so far leave of a normal, for it to become an axis too


class Window(NamedTuple):
    """A local tensor train of feasibility, and the scratch arrays for fitting it."""

    axes: Floats
    """The train's axes, as orthonormal rows."""
    cells: Floats
    """Per axis: the lower edge of its first cell, and the width of each."""
    cores: LaneArray
    """(Axes × left rank) × right rank × cells."""
    ranks: NDArray[np.int64]
    """The rank of each bond, the ends included."""
    normals: Floats
    """The half-spaces' normals, less their part along the axes."""
    slopes: Floats
    """Each normal's component along each axis, axes × half-spaces."""
    left: Floats
    """Per chosen row, the half-spaces' values and its weight: for this axis and the next."""
    parts: LaneArray
    """The half-spaces' parts at the columns, and then scratch lanes."""
    block: LaneArray
    """Left rank × columns × cells of fibres. One more column says how much each row matters."""
    chosen: NDArray[np.int64]


@subroutine
def new_window(dof: int) -> Window:
    """Allocate a window for `fit_window` to fill."""
    return Window(
        np.zeros((DEPTH, dof)),
        np.ones((DEPTH, 2)),
        np.zeros((DEPTH * RANK, RANK, CELLS), np.float32),
        np.ones(DEPTH + 1, np.int64),
        np.empty((MAX_ROWS, dof)),
        np.empty((DEPTH, MAX_ROWS)),
        np.empty((2, RANK, MAX_ROWS + 1)),
        np.empty((2, MAX_ROWS, WIDTH), np.float32),
        np.empty((RANK, WIDTH + 1, CELLS), np.float32),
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
        store(window.parts, 0, i, _along(rows[i], columns))
    window.left[0, 0, -1] = 1.0
    for k in range(depth):
        z = _along(window.axes[k], columns)
        for i in range(len(rows)):
            store(window.parts, 0, i, load(window.parts, 0, i) - window.slopes[k, i] * z)
        _lay_cells(window, k, len(rows), z)
        _fill_block(window, k, len(rows))
        if k == depth - 1:
            for a in range(window.ranks[k]):
                summed = spread(0.0)
                for column in range(WIDTH):
                    summed += load(window.block, a, column)
                store(window.cores, k * RANK + a, 0, summed * (1 / WIDTH))
            window.ranks[depth] = 1
            break
        window.ranks[k + 1] = _interpolate(window, k)
        for b in range(window.ranks[k + 1]):
            a, cell = window.chosen[b] // CELLS, window.chosen[b] % CELLS
            at = _middle_of(window, k, cell)
            window.left[(k + 1) % 2, b, -1] = window.block[a, _WEIGHT, cell]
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
        best -= smallest(-load(window.parts, 0, i))
        if slope > _LEAST_NEW_SLOPE:
            low = max(low, -best / slope)
        elif slope < -_LEAST_NEW_SLOPE:
            high = min(high, -best / slope)
    width = max(high - low, RAMP) / (CELLS - 2)
    window.cells[k, 0], window.cells[k, 1] = (low + high - width * CELLS) / 2, width


@inline
def _middle_of(window: Window, k: int, cell: Lanes) -> Lanes:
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
def _fill_block(window: Window, k: int, half_spaces: int) -> None:
    """Write the fibres of axis k, and how much each row matters."""
    at, parts = _middle_of(window, k, lane_numbers()), window.parts
    off_middle = (lane_numbers() + (0.5 - CELLS / 2)) * (2 * _SPREADS / CELLS)
    for a in range(window.ranks[k]):
        for i in range(half_spaces):
            store(parts, 1, i, window.left[k % 2, a, i] + window.slopes[k, i] * at)
        for column in range(0, WIDTH, 4):  # four at a time hide the latency of each
            p = q = r = s = spread(RAMP)
            for i in range(half_spaces):
                known, right = load(parts, 1, i), parts[0, i]
                p, q = min(p, known + right[column]), min(q, known + right[column + 1])
                r, s = min(r, known + right[column + 2]), min(s, known + right[column + 3])
            for offset, least in enumerate((p, q, r, s)):
                store(window.block, a, column + offset, max(least, 0) * (1 / RAMP))
        store(window.block, a, _WEIGHT, window.left[k % 2, a, -1] / (1 + off_middle * off_middle))


@inline
def _interpolate(window: Window, k: int) -> int:
    """Choose rows by pivoted Gram–Schmidt, and write every row as a mix of those, as core k."""
    block, cores, basis, first = window.block, window.cores, window.parts[1, 0], 0.0
    for rank in range(RANK):
        pivot, cell, peak = _heaviest_row(block, window.ranks[k])
        first = max(first, peak)
        if rank and peak <= _RANK_TOLERANCE**2 * first:
            return rank
        window.chosen[rank], squared = pivot * CELLS + cell, np.float32(1e-20)
        for column in range(WIDTH):
            basis[column] = block[pivot, column, cell]
            squared += basis[column] ** 2
        for step in range(1, window.ranks[k] + 1):
            a, share = (pivot + step) % window.ranks[k], spread(0.0)  # the others need the pivot's
            for column in range(WIDTH):
                share += basis[column] * load(block, a, column)
            share = share * (1 / squared)
            for column in range(WIDTH):
                store(block, a, column, load(block, a, column) - basis[column] * share)
            store(cores, k * RANK + a, rank, share)
            for b in range(rank):
                earlier = cores[k * RANK + pivot, b, cell]
                store(cores, k * RANK + a, b, load(cores, k * RANK + a, b) - earlier * share)
    return RANK


@inline
def _heaviest_row(block: LaneArray, left_rank: int) -> tuple[int, int, float]:
    """The left index and the cell of the row with the largest weighted norm, and its square."""
    heaviest, cell, peak = 0, 0, -1.0
    for a in range(left_rank):
        squared = spread(0.0)
        for column in range(WIDTH):
            squared += load(block, a, column) * load(block, a, column)
        negated = 0 - squared * load(block, a, _WEIGHT)
        least = smallest(negated)
        if -least > peak:
            heaviest, cell, peak = a, lane_of(negated, least), -least
    return heaviest, cell, peak
