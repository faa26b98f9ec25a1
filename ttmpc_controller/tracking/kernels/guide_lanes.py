"""The model of `guide` for sixteen rollouts at a time. Each column of an array is a rollout."""

import math

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats32
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    load_span,
    rounded,
    smallest,
    spread,
    store_span,
)
from tt_robot.geometry.kernels.lookups import gather, permute
from ttmpc_controller.tracking.kernels.guide import (
    HOMING_SHARE,
    PULL_RATE,
    REMAINING_RAD,
    ROUTE_INDEX,
    Guide,
)

_Segments = tuple[Lanes, int, bool]
"""Each lane's segment, the first of those, and whether all lie within sixteen of that."""


@subroutine
def route_table(guide: Guide) -> Floats32:
    """The guide's points as columns, with their squared speeds in a last row."""
    count, dof = guide.points.shape
    table = np.zeros((dof + 1, count + WIDTH), np.float32)
    for k in range(count):
        for j in range(dof):
            table[j, k] = guide.points[k, j]
        table[dof, k] = guide.speeds[k] ** 2
    return table


@leaf
def advance_states(
    guide: Guide,
    table: Floats32,
    states: Floats32,
    actions: Floats32,
    step_s: float,
    response: float,
    result: Floats32,
) -> None:
    """Write the states one step after these actions."""
    dof = len(actions)
    for i in range(0, states.shape[1], WIDTH):
        usage = spread(1.0)
        for j in range(dof):
            moved = load_span(states[2 * dof + j], i) + response * step_s * load_span(actions[j], i)
            step = min(max(moved, guide.bounds[0, j]), guide.bounds[1, j]) - load_span(states[j], i)
            usage = max(usage, abs(step) * (1 / (guide.bounds[2, j] * step_s)))
            store_span(result[j], i, step)
        share = 1 / usage  # a step that is too fast keeps its direction
        for j in range(dof):
            added = load_span(states[dof + j], i)
            store_span(result[j], i, load_span(states[j], i) + share * load_span(result[j], i))
            store_span(result[dof + j], i, added + response * (load_span(actions[j], i) - added))
        index = _project(guide, table, result, i, load_span(states[ROUTE_INDEX], i))
        _follow(guide, table, result, i, index, step_s, response)


@inline
def _segment_of(guide: Guide, index: Lanes) -> tuple[_Segments, Lanes]:
    k = min(max(rounded(index - 0.5), 0), len(guide.points) - 2)
    first = smallest(k)
    return (k, int(first), not below(first + (WIDTH - 1), k)), index - k


@inline
def _ends(row: Floats32, segments: _Segments) -> tuple[Lanes, Lanes]:
    """A row of the table at the start of each lane's segment, and its change along it."""
    k, first, are_close = segments
    if are_close:
        start = permute(load_span(row, first), k - first)
        return start, permute(load_span(row, first + 1), k - first) - start
    start = gather(row, 0, k, 1, spread(0.0))
    return start, gather(row, 1, k, 1, spread(0.0)) - start


@inline
def _project(guide: Guide, table: Floats32, states: Floats32, i: int, index: Lanes) -> Lanes:
    last, projection = len(guide.points) - 1.0, index
    if guide.spacing == 0:
        return spread(last)
    for _ in range(2):
        k, along = _segment_of(guide, projection)[0], spread(0.0)
        for j in range(guide.points.shape[1]):
            start, change = _ends(table[j], k)
            along += (load_span(states[j], i) - start) * change
        projection = min(max(k[0] + along * (1 / guide.spacing**2), index), last)
    return projection


@inline
def _follow(
    guide: Guide,
    table: Floats32,
    states: Floats32,
    i: int,
    index: Lanes,
    step_s: float,
    response: float,
) -> None:
    """Complete the states from their positions, added velocities and route indices."""
    dof, last = guide.points.shape[1], len(guide.points) - 1.0
    k, u = _segment_of(guide, index)
    squared, cruise_s, braking_s2 = spread(0.0), spread(1e-12), spread(1e-24)
    for j in range(dof):
        start, change = _ends(table[j], k)
        offset = start + u * change - load_span(states[j], i)
        store_span(states[2 * dof + j], i, offset)
        squared += offset * offset
        cruise_s = max(cruise_s, abs(offset) * guide.inverse_rates[0, j])
        braking_s2 = max(braking_s2, abs(offset) * guide.inverse_rates[1, j])
    pull = min(1 / cruise_s, 1 / (math.sqrt(braking_s2 * 0.5 + step_s**2 / 4) + step_s / 2))
    if guide.spacing:
        pull = min(pull, max(HOMING_SHARE / cruise_s, PULL_RATE))

    start, change = _ends(table[dof], k)
    ahead = math.sqrt(max(start + u * change, 0)) * (step_s / max(guide.spacing, 1e-12))
    n, w = _segment_of(guide, min(index + ahead, last))
    for j in range(dof):
        start, change = _ends(table[j], n)
        lagging = (1 - response) * step_s * load_span(states[dof + j], i)
        left = (1 - pull * step_s) * load_span(states[2 * dof + j], i)
        store_span(states[2 * dof + j], i, start + w * change - left + lagging)
    store_span(states[ROUTE_INDEX], i, index)
    store_span(states[REMAINING_RAD], i, (last - index) * guide.spacing + math.sqrt(squared))
