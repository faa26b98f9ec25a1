"""What the arm's rollouts run into, and how near a route comes to each obstacle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.collision.kernels.contacts import (
    CollisionModel,
    Workspace,
    find_contacts,
    new_workspace,
)
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.vectors import fill_lanes
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_room


class Surroundings(NamedTuple):
    """All that decides where a rollout may go."""

    model: CollisionModel
    """Its margins include `wanted`."""
    wanted: NDArray[np.float32]
    """Bodies × shapes: the room to leave where that is possible, beyond what must be kept."""
    rules: Records
    """The path's constraints."""


@inline
def wanted_room(around: Surroundings, contact: Record) -> float:
    """The part of a contact's margin that is only wanted."""
    return around.wanted[contact["body"], contact["other"]] if contact["other"] >= 0 else 0.0


@leaf
def _breaks_a_rule(around: Surroundings, q: Floats, poses: Floats) -> bool:
    place_frames(around.model.frames, q, poses)
    for rule in around.rules:  # noqa: SIM110 (Numba has no generators)
        if constraint_room(rule, poses) < 0:
            return True
    return False


@kernel
def follow_rollouts(around: Surroundings, states: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Per rollout: how many of its steps are feasible before the first that is not, and the sum
    over those of (room that is missing)² / (room that is wanted), in metres."""
    count, poses = states.shape[1], np.empty((len(around.model.frames), 12))
    survived, crowding, work = (
        np.zeros(count, np.int64),
        np.zeros(count),
        new_workspace(around.model),
    )
    _follow(around, states, work, poses, np.arange(count), np.empty(WIDTH), survived, crowding)
    return survived, crowding


@leaf
def _follow(
    around: Surroundings,
    states: Floats,
    work: Workspace,
    poses: Floats,
    live: NDArray[np.int64],
    missing: Floats,
    survived: NDArray[np.int64],
    crowding: Floats,
) -> None:
    model, dof, count = around.model, work.q.shape[1], len(live)
    for h in range(1, len(states)):
        kept = 0
        for first in range(0, count, WIDTH):
            lanes, ended = min(WIDTH, count - first), 0
            for lane in range(lanes):
                missing[lane] = 0.0
                for j in range(dof):
                    work.q[0, j, lane] = states[h, live[first + lane], j]
            for c in range(find_contacts(model, work, lanes, 0.0, 0.0, False)):
                contact = work.contacts[c]
                wanted = wanted_room(around, contact)
                if contact["clearance"] + wanted < 0:
                    ended |= 1 << contact["lane"]
                elif wanted > 0:
                    missing[contact["lane"]] += contact["clearance"] ** 2 / wanted
            for lane in range(lanes):
                i = live[first + lane]
                if ended >> lane & 1 or (
                    len(around.rules) and _breaks_a_rule(around, states[h, i, :dof], poses)
                ):
                    continue
                survived[i], crowding[i], live[kept] = h, crowding[i] + missing[lane], i
                kept += 1
        count = kept


@kernel
def clearance_table(model: CollisionModel, q: Floats, within: float) -> NDArray[np.float32]:
    """Configurations × bodies × shapes, each at most `within`."""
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
