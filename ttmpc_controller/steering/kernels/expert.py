"""One step of the arm's product of experts: per group of rollouts, a train and draws from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.collision.kernels.contacts import contact_gradient, find_contacts
from tt_robot.collision.kernels.model import Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Floats32, LaneArray
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    first_lanes,
    load_span,
    select,
    spread,
    store_span,
    total,
)
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints, preferred_margin_m
from ttmpc_controller.steering.kernels.half_spaces import (
    MAX_ROWS,
    add_limits,
    add_path_constraints,
    add_row,
)
from ttmpc_controller.steering.kernels.product import Buffers, draw_product, new_buffers
from ttmpc_controller.steering.kernels.window import Window, fit_window, new_window

_SELF_SEARCH_RADIUS_M = 0.015
_TOO_DEEP_M = 0.01  # from farther inside an obstacle, the nearest way out may be the wrong side
_REACH_SPREADS = 3.0
_DEEPEST = 0.7
_SHIFTS = 12
_COLUMN_SPREAD = 1.4


class Expert(NamedTuple):
    """The settings of `draw_feasible`, and its scratch arrays."""

    search_radius_m: float
    """Obstacles count within this of their margins."""
    action_gain_s: float
    """An action moves the next positions by this times itself."""
    sigma: Floats
    """The deviation of the next positions."""
    work: Workspace
    window: Window
    buffers: Buffers
    rows: Floats
    centre: Floats
    shift: Floats
    means: Floats32
    columns: LaneArray
    for_constraints: tuple[Floats, Floats, Floats]


@subroutine
def new_expert(
    constraints: RolloutConstraints,
    search_radius_m: float,
    action_sigma: Floats,
    action_gain_s: float,
    rollouts: int,
) -> Expert:
    """Allocate an expert for so many rollouts."""
    model, dof, size = constraints.model, len(action_sigma), 3 * len(constraints.path_constraints)
    sigma = np.empty(dof)
    for j in range(dof):
        sigma[j] = action_gain_s * action_sigma[j]
    return Expert(
        search_radius_m,
        action_gain_s,
        sigma,
        new_workspace(model),
        new_window(dof),
        new_buffers(dof),
        np.empty((MAX_ROWS + 1, dof + 1)),
        np.empty(dof),
        np.empty(dof),
        np.zeros((dof, rollouts), np.float32),
        np.empty((1, dof, WIDTH), np.float32),
        (np.empty((len(model.frames), 12)), np.empty(size), np.empty((size, dof))),
    )


@leaf
def draw_feasible(
    constraints: RolloutConstraints,
    e: Expert,
    bounds: Floats,
    states: Floats32,
    actions: Floats32,
    groups: NDArray[np.int64],
    noise: Floats32,
    column_noise: Floats,
) -> None:
    """Turn the `noise` of unit Gaussians about the mean `actions` into the product's, in place.

    Each column is a rollout, and `groups` holds each group's first.
    """
    rows, centre, sigma, path, found = e.rows, e.centre, e.sigma, constraints.path_constraints, 0
    for g in range(len(groups) - 1):
        first, end, lane = groups[g], groups[g + 1], g % WIDTH
        if lane == 0:
            found = _group_contacts(constraints, e, states, groups[g : g + WIDTH + 1])
        reach = _centre_group(e, states, actions, first, end)
        count = _add_contacts(constraints, e.work, found, lane, centre, sigma, reach, rows)
        count = add_limits(rows, count, bounds, centre, sigma, reach)
        if len(path):
            count = add_path_constraints(
                rows, count, constraints.model.frames, path, centre, sigma, reach, e.for_constraints
            )
        if not count:
            continue
        _shift_out(rows[:count], e.shift)
        _fill_columns(e.means, first, end, column_noise, e.columns)
        depth = fit_window(rows[:count], e.columns, e.window)
        draw_product(e.window, depth, e.means, noise, first, end, e.buffers)
        for j in range(len(sigma)):
            for i in range(first, end, WIDTH):
                shift = select(first_lanes(end - i), e.shift[j], 0.0)
                store_span(noise[j], i, load_span(noise[j], i) + shift)


@inline
def _mean(row: Floats32, first: int, end: int) -> float:
    summed = spread(0.0)
    for i in range(first, end, WIDTH):
        summed += select(first_lanes(end - i), load_span(row, i), 0.0)
    return total(summed) / (end - first)


@leaf
def _group_contacts(
    constraints: RolloutConstraints, e: Expert, states: Floats32, groups: NDArray[np.int64]
) -> int:
    """Find the contacts at each group's mean position, one group to a lane. Return their count."""
    for lane in range(len(groups) - 1):
        for j in range(len(e.sigma)):
            e.work.q[0, j, lane] = _mean(states[j], groups[lane], groups[lane + 1])
    return find_contacts(
        constraints.model, e.work, len(groups) - 1, e.search_radius_m, _SELF_SEARCH_RADIUS_M, False
    )


@inline
def _centre_group(e: Expert, states: Floats32, actions: Floats32, first: int, end: int) -> float:
    """Write the Gaussians' middle and their means about it; return how far their draws reach."""
    dof, squared = len(e.sigma), spread(0.0)
    for j in range(dof):
        drift = _mean(states[2 * dof + j], first, end)
        e.centre[j] = drift + e.action_gain_s * actions[j, first]  # a group shares its mean action
        for i in range(first, end, WIDTH):
            offset = (load_span(states[2 * dof + j], i) - drift) * (1 / e.sigma[j])
            offset = select(first_lanes(end - i), offset, 0.0)
            store_span(e.means[j], i, offset)
            squared += offset * offset
    return _REACH_SPREADS * math.sqrt(1 + total(squared) / (dof * (end - first))) + 1


@leaf
def _add_contacts(
    constraints: RolloutConstraints,
    work: Workspace,
    found: int,
    lane: int,
    centre: Floats,
    sigma: Floats,
    reach: float,
    rows: Floats,
) -> int:
    count, dof = 0, len(sigma)
    for c in range(found):
        contact = work.contacts[c]
        if contact["lane"] != lane:
            continue
        clearance = contact["clearance"] + preferred_margin_m(constraints, contact)
        if clearance > -_TOO_DEEP_M:
            contact_gradient(constraints.model, work, contact, rows[count, :dof])
            for j in range(dof):
                clearance += rows[count, j] * (centre[j] - work.q[0, j, lane])
                rows[count, j] *= sigma[j]
            count = add_row(rows, count, clearance, reach)
    return count


@leaf
def _shift_out(rows: Floats, shift: Floats) -> None:
    """Move an origin that lies deep outside the half-spaces to near them.

    The product then hardly changes, since it hugs the boundary anyway. But it would rest on a tail
    of the Gaussian that is smaller than the train's error.
    """
    dof = len(shift)
    for j in range(dof):
        shift[j] = 0.0
    for _ in range(_SHIFTS if len(rows) else 0):
        worst = 0
        for i in range(len(rows)):
            worst = i if rows[i, dof] < rows[worst, dof] else worst
        step = -_DEEPEST - rows[worst, dof]
        if step < 0.1:
            return
        for j in range(dof):
            shift[j] += step * rows[worst, j]
            for i in range(len(rows)):
                rows[i, dof] += step * rows[worst, j] * rows[i, j]


@inline
def _fill_columns(means: Floats32, first: int, end: int, noise: Floats, columns: LaneArray) -> None:
    for lane in range(WIDTH):
        member = first + lane * (end - first) // WIDTH
        for j in range(len(means)):
            columns[0, j, lane] = means[j, member] + _COLUMN_SPREAD * noise[lane, j]
