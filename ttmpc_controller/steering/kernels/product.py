"""Exact samples of a window's train times each rollout's own Gaussian, sixteen rollouts at a time.

The train is constant within a cell, so a draw picks a cell by the Gaussian's mass in it, times the
train's marginal, and then a point of the Gaussian inside that cell.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats32, LaneArray
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    load,
    load_span,
    select,
    spread,
    store,
    store_span,
)
from tt_robot.geometry.kernels.lookups import permute
from tt_robot.geometry.kernels.vectors import load_vector
from ttmpc_controller.steering.kernels.window import CELLS, DEPTH, RANK, Window

_FLOOR = 1e-7  # added to the train, so that a rollout with nothing feasible near keeps its Gaussian
_OPEN_SIGMAS = 5.0  # how far the outer cells reach
_TAIL = 1.0, 0.049867347, 0.0211410061, 0.0032776263, 3.80036e-5, 4.88906e-5, 5.383e-6
_FARTHEST_SIGMAS, _NEWTON_STEPS = 12.0, 3


class Buffers(NamedTuple):
    """Scratch arrays."""

    joints: LaneArray
    """The means, then the noise."""
    rotated: LaneArray
    """The means and the noise along the window's axes."""
    masses: LaneArray
    folded: LaneArray
    vectors: LaneArray
    """Two vectors over the ranks, used alternately, and one over the cells."""


@subroutine
def new_buffers(dof: int) -> Buffers:
    """Allocate the scratch arrays of `draw_product`."""
    return Buffers(
        np.zeros((2, dof, WIDTH), np.float32),
        np.empty((2, DEPTH, WIDTH), np.float32),
        np.empty((DEPTH, CELLS, WIDTH), np.float32),
        np.empty((DEPTH * RANK, CELLS, WIDTH), np.float32),
        np.empty((3, CELLS, WIDTH), np.float32),
    )


@leaf
def draw_product(
    window: Window, depth: int, means: Floats32, noise: Floats32, start: int, end: int, b: Buffers
) -> None:
    """Turn the `noise` of unit Gaussians about `means` into that of the product, in place.

    Both are joints × rollouts, of which those from `start` to `end` are drawn.
    """
    dof = len(means)
    for first in range(start, end, WIDTH):
        count = min(WIDTH, end - first)
        for j in range(dof):
            store(b.joints, 0, j, load_span(means[j], first))
            store(b.joints, 1, j, load_span(noise[j], first))
        for side in range(2):
            for k in range(depth):
                along = spread(0.0)
                for j in range(dof):
                    along += window.axes[k, j] * load(b.joints, side, j)
                store(b.rotated, side, k, along)
        _fold(window, depth, b.rotated, b.masses, b.folded, b.vectors)
        store(b.vectors, 0, 0, 1.0)
        for k in range(depth):
            cell, offset = _draw_axis(window, k, b.rotated, b.masses, b.folded, b.vectors)
            if k < depth - 1:
                _carry(window, k, cell, b.vectors)
            change = offset - load(b.rotated, 1, k)
            for j in range(dof):
                store(b.joints, 1, j, load(b.joints, 1, j) + window.axes[k, j] * change)
        for j in range(dof):
            drawn = select((1 << count) - 1, load(b.joints, 1, j), load_span(noise[j], first))
            store_span(noise[j], first, drawn)


@inline
def _carry(window: Window, k: int, cell: Lanes, vectors: LaneArray) -> None:
    """Multiply each lane's vector by the core's slice at its cell."""
    for b in range(window.ranks[k + 1]):
        value = spread(0.0)
        for a in range(window.ranks[k]):
            entry = permute(load(window.cores, k * RANK + a, b), cell)
            value += load(vectors, k % 2, a) * entry
        store(vectors, (k + 1) % 2, b, value)


@inline
def _tail(x: Lanes) -> Lanes:
    """The normal distribution's mass beyond |x|, to 2e-7 (Abramowitz and Stegun, 26.2.19)."""
    t = 1 / _tail_polynomial(min(abs(x), _FARTHEST_SIGMAS))[0]
    for _ in range(4):
        t = t * t
    return 0.5 * t


@inline
def _tail_polynomial(x: Lanes) -> tuple[Lanes, Lanes]:
    """The value and the slope of the polynomial whose −16th power is twice the tail."""
    value, slope = spread(_TAIL[-1]), spread(0.0)
    for k in range(len(_TAIL) - 2, -1, -1):
        value, slope = value * x + _TAIL[k], slope * x + value
    return value, slope


@inline
def _inverse_tail(tail: Lanes) -> Lanes:
    """Invert `_tail` by Newton's method, from the root of the polynomial's first three terms."""
    wanted = 0.5 / tail
    for _ in range(4):
        wanted = math.sqrt(wanted)
    half = _TAIL[1] / (2 * _TAIL[2])
    x = min(math.sqrt(half * half + (wanted - 1) * (1 / _TAIL[2])) - half, _FARTHEST_SIGMAS)
    for _ in range(_NEWTON_STEPS):
        value, slope = _tail_polynomial(x)
        x = x - (value - wanted) / slope
    return x


@inline
def _cumulative(x: Lanes) -> Lanes:
    tail = _tail(x)
    return select(below(x, 0.0), tail, 1 - tail)


@leaf
def _fold(
    window: Window,
    depth: int,
    rotated: LaneArray,
    masses: LaneArray,
    folded: LaneArray,
    tails: LaneArray,
) -> None:
    """Each cell's Gaussian mass, and each core times those, summed over all later axes."""
    store(tails, depth % 2, 0, 1.0)
    for k in range(depth - 1, -1, -1):
        # Tails are kept apart from the step at the mean, or far cells would round to nothing.
        tail_before, step_before = spread(0.0), spread(0.0)
        for n in range(CELLS):
            tail, step = spread(0.0), spread(1.0)
            if n < CELLS - 1:
                edge = window.cells[k, 0] + (n + 1) * window.cells[k, 1] - load(rotated, 0, k)
                is_below, tail = below(edge, 0.0), _tail(edge)
                tail, step = select(is_below, tail, -tail), select(is_below, 0.0, 1.0)
            store(masses, k, n, select(below(step_before, step), 1.0, 0.0) + (tail - tail_before))
            tail_before, step_before = tail, step
        for b in range(window.ranks[k + 1], RANK):  # so that the sum below needs no loop
            store(tails, (k + 1) % 2, b, 0.0)
        t0, t1, t2 = load_vector(tails, (k + 1) % 2, 0)
        t3 = load(tails, (k + 1) % 2, RANK - 1)
        for a in range(window.ranks[k]):
            total, core = spread(0.0), window.cores[k * RANK + a]
            for n in range(CELLS):
                value = core[0, n] * t0 + core[1, n] * t1 + (core[2, n] * t2 + core[3, n] * t3)
                value = value * load(masses, k, n)
                store(folded, k * RANK + a, n, value)
                total += value
            store(tails, k % 2, a, total)


@inline
def _draw_axis(
    window: Window,
    k: int,
    rotated: LaneArray,
    masses: LaneArray,
    folded: LaneArray,
    vectors: LaneArray,
) -> tuple[Lanes, Lanes]:
    """The cell, and the offset from the mean. `vectors[k % 2]` is the cores' product so far."""
    total = spread(0.0)
    for n in range(CELLS):
        weight = spread(0.0)
        for a in range(window.ranks[k]):
            weight += load(vectors, k % 2, a) * load(folded, k * RANK + a, n)
        total += max(weight, 0.0) + _FLOOR * load(masses, k, n)
        store(vectors, 2, n, total)
    threshold = _cumulative(load(rotated, 1, k)) * total
    cell, start, end = spread(0.0), spread(0.0), load(vectors, 2, 0)
    for n in range(1, CELLS):
        passed = below(end, threshold)
        cell, start = select(passed, n, cell), select(passed, end, start)
        end = select(passed, load(vectors, 2, n), end)
    low = window.cells[k, 0] + cell * window.cells[k, 1] - load(rotated, 0, k)
    high = low + window.cells[k, 1]
    low, high = (
        select(below(cell, 0.5), min(high, 0.0) - _OPEN_SIGMAS, low),
        select(below(CELLS - 1.5, cell), max(low, 0.0) + _OPEN_SIGMAS, high),
    )
    return cell, _quantile_within(low, high, (threshold - start) / max(end - start, 1e-37))


@inline
def _quantile_within(low: Lanes, high: Lanes, share: Lanes) -> Lanes:
    """Return a quantile of the truncated normal, from its more exact lower side."""
    mirrored = below(0.0, low + high)
    low, high = select(mirrored, -high, low), select(mirrored, -low, high)
    share, before = select(mirrored, 1 - share, share), _cumulative(low)
    mass = before + share * (_cumulative(high) - before)
    distance = _inverse_tail(max(min(mass, 1 - mass), 1e-30))
    quantile = min(max(select(below(mass, 0.5), -distance, distance), low), high)
    return select(mirrored, -quantile, quantile)
