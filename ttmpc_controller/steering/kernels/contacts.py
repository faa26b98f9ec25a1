"""What the arm's rollouts run into, and how near a route comes to each obstacle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Floats32, LaneArray, Record, Records
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, store
from tt_robot.geometry.kernels.linear import copy_into
from tt_robot.geometry.kernels.vectors import fill_lanes
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_slack


class RolloutConstraints(NamedTuple):
    """The obstacles and path constraints that decide where a rollout may go."""

    model: CollisionModel
    """The collision model, whose margins include `preferred_m`."""
    preferred_m: NDArray[np.float32]
    """Bodies × shapes: the clearance to keep where possible, beyond the required one."""
    path_constraints: Records
    """The path's constraints."""


@inline
def preferred_margin_m(constraints: RolloutConstraints, contact: Record) -> float:
    """Return the part of a contact's margin that is preferred but not required."""
    body, other = contact["body"], contact["other"]
    return constraints.preferred_m[body, other] if other >= 0 else 0.0


@leaf
def _breaks_a_path_constraint(
    constraints: RolloutConstraints, state: Floats32, q: Floats, poses: Floats
) -> bool:
    copy_into(q, state)
    place_frames(constraints.model.frames, q, poses)
    for one in constraints.path_constraints:  # noqa: SIM110 (Numba has no generators)
        if constraint_slack(one, poses) < 0:
            return True
    return False


@kernel
def check_rollouts(
    constraints: RolloutConstraints, states: Floats32, count: int
) -> tuple[NDArray[np.int64], Floats]:
    """Return each rollout's number of feasible steps, and its margin deficit in metres.

    `states` is that of `roll_out`, for `count` rollouts. Steps count up to the first infeasible
    one. The deficit is the sum over them of (missing clearance)² / (preferred clearance).
    """
    q, poses = (
        np.empty(constraints.model.reach.shape[1]),
        np.empty((len(constraints.model.frames), 12)),
    )
    feasible_steps, margin_deficit_m = np.zeros(count, np.int64), np.zeros(count)
    work = new_workspace(constraints.model, False)
    live, deficit_m = np.arange(count), np.empty(WIDTH)
    _check(constraints, states, work, q, poses, live, deficit_m, feasible_steps, margin_deficit_m)
    return feasible_steps, margin_deficit_m


@leaf
def _check(
    constraints: RolloutConstraints,
    states: Floats32,
    work: Workspace,
    q: Floats,
    poses: Floats,
    live: NDArray[np.int64],
    deficit_m: Floats,
    feasible_steps: NDArray[np.int64],
    margin_deficit_m: Floats,
) -> None:
    model, count = constraints.model, len(live)
    for h in range(1, len(states)):
        kept = 0
        for first in range(0, count, WIDTH):
            lanes, ended = min(WIDTH, count - first), 0
            _load_positions(states[h], live[first : first + lanes], work.q)
            for lane in range(WIDTH):
                deficit_m[lane] = 0.0
            for c in range(find_contacts(model, work, lanes, 0.0, 0.0, False)):
                contact = work.contacts[c]
                preferred_m = preferred_margin_m(constraints, contact)
                if contact["clearance"] + preferred_m < 0:
                    ended |= 1 << contact["lane"]
                elif preferred_m > 0:
                    deficit_m[contact["lane"]] += contact["clearance"] ** 2 / preferred_m
            for lane in range(lanes):
                i = live[first + lane]
                if ended >> lane & 1 or (
                    len(constraints.path_constraints)
                    and _breaks_a_path_constraint(constraints, states[h, :, i], q, poses)
                ):
                    continue
                feasible_steps[i], live[kept] = h, i
                margin_deficit_m[i] += deficit_m[lane]
                kept += 1
        count = kept


@inline
def _load_positions(states: Floats32, rollouts: NDArray[np.int64], q: LaneArray) -> None:
    are_adjacent = rollouts[-1] - rollouts[0] < len(rollouts)
    for j in range(q.shape[1]):
        store(q, 0, j, load_span(states[j], rollouts[0]))
        for lane in range(0 if are_adjacent else len(rollouts)):
            q[0, j, lane] = states[j, np.uint64(rollouts[lane])]


@kernel
def clearance_table(model: CollisionModel, q: Floats, within: float) -> NDArray[np.float32]:
    """Return the clearances as configurations × bodies × shapes, each at most `within`."""
    work = new_workspace(model)
    table = np.full((len(q), len(model.bodies), len(model.shapes)), within, np.float32)
    for first in range(0, len(q), WIDTH):
        count = fill_lanes(work.q, q, first)
        for c in range(find_contacts(model, work, count, within, -1e3, False)):
            contact = work.contacts[c]
            if contact["other"] >= 0:
                table[first + contact["lane"], contact["body"], contact["other"]] = contact[
                    "clearance"
                ]
    return table
