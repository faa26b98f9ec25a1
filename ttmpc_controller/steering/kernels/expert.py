"""One step of the arm's product of experts: per group of rollouts, a train and draws from it."""

import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.collision.kernels.contacts import (
    Workspace,
    contact_gradient,
    find_contacts,
    new_workspace,
)
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints, preferred_margin_m
from ttmpc_controller.steering.kernels.half_spaces import (
    MAX_ROWS,
    add_limits,
    add_path_constraints,
    add_row,
)
from ttmpc_controller.steering.kernels.product import draw_product, new_buffers
from ttmpc_controller.steering.kernels.window import fit_window, new_window

_SELF_SEARCH_RADIUS_M = 0.015
_TOO_DEEP_M = 0.01  # from farther inside an obstacle, the nearest way out may be the wrong side
_REACH_SPREADS = 3.0
_DEEPEST = 0.7
_SHIFTS = 12
_COLUMN_SPREAD = 1.4


@kernel
def draw_feasible(
    constraints: RolloutConstraints,
    search_radius_m: float,
    bounds: Floats,
    states: Floats,
    groups: NDArray[np.int64],
    actions: Floats,
    action_gain_s: float,
    sigma: Floats,
    noise: Floats,
    column_noise: Floats,
) -> None:
    """Turn the mean `actions` into draws, in place. `groups` holds each group's first row.

    An action moves the next positions by `action_gain_s` times itself. `sigma` is their deviation,
    and both kinds of noise are unit Gaussians. Obstacles count within `search_radius_m` of their
    margins.
    """
    model, dof = constraints.model, len(sigma)
    work, window, buffers = new_workspace(model), new_window(dof), new_buffers(dof)
    rows, centre, shift = np.empty((MAX_ROWS + 1, dof + 1)), np.empty(dof), np.empty(dof)
    means, columns = np.empty(noise.shape), np.empty((1, dof, WIDTH), np.float32)
    size = 3 * len(constraints.path_constraints)
    scratch = np.empty((len(model.frames), 12)), np.empty(size), np.empty((size, dof))
    found = 0
    for g in range(len(groups) - 1):
        first, end, lane = groups[g], groups[g + 1], g % WIDTH
        if lane == 0:
            found = _group_contacts(
                constraints, search_radius_m, work, states, groups[g : g + WIDTH + 1]
            )
        reach = _centre_group(states, actions, first, end, action_gain_s, sigma, centre, means)
        count = _add_contacts(constraints, work, found, lane, centre, sigma, reach, rows)
        count = add_limits(rows, count, bounds, centre, sigma, reach)
        if size:
            count = add_path_constraints(
                rows,
                count,
                model.frames,
                constraints.path_constraints,
                centre,
                sigma,
                reach,
                scratch,
            )
        _shift_out(rows[:count], shift)
        if count:
            _fill_columns(means[first:end], column_noise, columns)
            depth = fit_window(rows[:count], columns, window)
            draw_product(window, depth, means[first:end], noise[first:end], buffers)
        for i in range(first, end):
            for j in range(dof):
                actions[i, j] += (shift[j] + noise[i, j]) * sigma[j] / action_gain_s


@leaf
def _group_contacts(
    constraints: RolloutConstraints,
    search_radius_m: float,
    work: Workspace,
    states: Floats,
    groups: NDArray[np.int64],
) -> int:
    """Find the contacts at each group's mean position, one group to a lane. Return their count."""
    for lane in range(len(groups) - 1):
        for j in range(work.q.shape[1]):
            summed = 0.0
            for i in range(groups[lane], groups[lane + 1]):
                summed += states[i, j]
            work.q[0, j, lane] = summed / (groups[lane + 1] - groups[lane])
    return find_contacts(
        constraints.model, work, len(groups) - 1, search_radius_m, _SELF_SEARCH_RADIUS_M, False
    )


@leaf
def _centre_group(
    states: Floats,
    actions: Floats,
    first: int,
    end: int,
    action_gain_s: float,
    sigma: Floats,
    centre: Floats,
    means: Floats,
) -> float:
    """Write the Gaussians' middle and their means about it; return how far their draws reach."""
    dof, squared = len(sigma), 0.0
    for j in range(dof):
        summed = 0.0
        for i in range(first, end):
            means[i, j] = states[i, 2 * dof + j] + action_gain_s * actions[i, j]
            summed += means[i, j]
        centre[j], scale = summed / (end - first), 1 / sigma[j]
        for i in range(first, end):
            means[i, j] = (means[i, j] - centre[j]) * scale
            squared += means[i, j] ** 2
    return _REACH_SPREADS * math.sqrt(1 + squared / (dof * (end - first))) + 1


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
def _fill_columns(means: Floats, noise: Floats, columns: LaneArray) -> None:
    for lane in range(WIDTH):
        member = lane * len(means) // WIDTH
        for j in range(means.shape[1]):
            columns[0, j, lane] = means[member, j] + _COLUMN_SPREAD * noise[lane, j]
