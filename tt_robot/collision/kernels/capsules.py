"""Contacts between a robot's self-collision capsules, in sixteen configurations at a time."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.collision.kernels.contact_records import CONTACT, ROUNDING_M, record_contact
from tt_robot.geometry.arrays import Floats, LaneArray, Record, Records
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    first_lanes,
    load,
    pick,
    spread,
)
from tt_robot.geometry.kernels.vectors import (
    Vector,
    add,
    dot,
    fill_lanes,
    length,
    load_pose,
    pick_vector,
    read_vector,
    rotate,
    scale,
    subtract,
    transform,
    write_vector,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes

CAPSULE = np.dtype(
    [
        ("centre", "f4", 3),  # in its frame
        ("axis", "f4", 3),
        ("half_length", "f4"),
        ("radius", "f4"),
        ("frame", "i4"),
        ("arm", "i4"),
        ("partners", "i4", 2),  # the range of the capsules that it must stay out of
    ],
    align=True,
)
PLATEAU_RAD = 0.3
"""An allowance holds in full while no joint is farther than this from its configuration."""


class CapsuleModel(NamedTuple):
    """The capsules, and how deeply they may overlap near some configurations."""

    capsules: Records
    reach: Floats
    """For each arm, the most metres by which a pair's distance changes per unit of a variable."""
    allowances: Floats
    """Rows of a configuration, a depth for each arm, and the metres lost per radian away."""


NO_CAPSULES = CapsuleModel(np.empty(0, CAPSULE), np.empty((0, 0)), np.empty((0, 2)))


@leaf
def capsule_contacts(
    model: CapsuleModel,
    q: LaneArray,
    poses: LaneArray,
    first_body: int,
    lanes: int,
    within: float,
    stop_at_first: bool,
    contacts: Records,
    found: int,
) -> int:
    """Add to the `found` contacts as `find_contacts` does, and return the new count."""
    arm, allowed, limit = -1, spread(0.0), spread(0.0)
    for i in range(len(model.capsules)):
        a = model.capsules[i]
        if not a["partners"][1]:
            continue
        if a["arm"] != arm:
            arm = a["arm"]
            allowed = _allowed_depth(model, arm, q)
            limit = spread(within + ROUNDING_M) - allowed
            for j in range(q.shape[1]):
                limit += model.reach[arm, j] * load(q, 1, j)
        centre_a, axis_a = _placed(a, poses)
        for k in range(a["partners"][0], a["partners"][1]):
            b = model.capsules[k]
            centre_b, axis_b = _placed(b, poses)
            apart = subtract(centre_a, centre_b)
            reach = limit + (a["radius"] + a["half_length"] + b["radius"] + b["half_length"])
            if not below(dot(apart, apart), reach * reach) & lanes:
                continue
            along_a, along_b = _nearest_points(apart, axis_a, axis_b, a, b)
            away = add(apart, subtract(scale(axis_a, along_a), scale(axis_b, along_b)))
            gap = length(away) - (a["radius"] + b["radius"])
            near = below(gap, limit) & lanes
            while near:
                lane = first_lane(near)
                near &= near - 1
                contact, clearance = contacts[found], pick(gap + allowed, lane)
                record_contact(contact, lane, first_body + i, ~(first_body + k), clearance)
                point = pick_vector(add(centre_a, scale(axis_a, along_a)), lane)
                normal = pick_vector(away, lane)
                write_vector(contact["point"], 0, point)
                write_vector(contact["normal"], 0, scale(normal, 1 / max(length(normal), 1e-9)))
                found, lanes = found + 1, lanes & ~(int(stop_at_first) << lane)
    return found


@kernel
def capsule_gaps(frames: Records, model: CapsuleModel, q: Floats, within: float) -> Floats:
    """For each configuration, the least clearance between the capsules, at most `within`."""
    lanes, poses = (
        np.zeros((2, q.shape[1], WIDTH), np.float32),
        np.empty((len(frames), 12, WIDTH), np.float32),
    )
    contacts, gaps = (
        np.empty(WIDTH * len(model.capsules) ** 2 // 4, CONTACT),
        np.full(len(q), within),
    )
    for first in range(0, len(q), WIDTH):
        chosen = first_lanes(fill_lanes(lanes, q, first))
        place_frames_in_lanes(frames, lanes, poses)
        for c in range(
            capsule_contacts(model, lanes, poses, 0, chosen, within, False, contacts, 0)
        ):
            i = first + contacts[c]["lane"]
            gaps[i] = min(gaps[i], contacts[c]["clearance"])
    return gaps


@inline
def _allowed_depth(model: CapsuleModel, arm: int, q: LaneArray) -> Lanes:
    """The least overlap of one arm's capsules that is allowed anywhere in each lane's sweep."""
    allowances, allowed, dof = model.allowances, spread(0.0), q.shape[1]
    for row in range(len(allowances)):
        away = spread(PLATEAU_RAD)
        for j in range(dof):
            if model.reach[arm, j]:  # another arm's joints, or a rail, change nothing for it
                away = max(away, abs(load(q, 0, j) - allowances[row, j]) + load(q, 1, j))
        lost = (away - PLATEAU_RAD) * allowances[row, dof + len(model.reach)]
        allowed = max(allowed, allowances[row, dof + arm] - lost)
    return allowed


@inline
def _placed(capsule: Record, poses: LaneArray) -> tuple[Vector, Vector]:
    pose = load_pose(poses, capsule["frame"])
    centre, axis = read_vector(capsule["centre"], 0), read_vector(capsule["axis"], 0)
    return transform(pose, centre), rotate(pose, axis)


@inline
def _nearest_points(
    apart: Vector, axis_a: Vector, axis_b: Vector, a: Record, b: Record
) -> tuple[Lanes, Lanes]:
    """How far from its centre each segment comes nearest to the other."""
    cosine, on_a, on_b = dot(axis_a, axis_b), dot(axis_a, apart), dot(axis_b, apart)
    along_a = _clamped((cosine * on_b - on_a) / max(1 - cosine * cosine, 1e-6), a["half_length"])
    along_b = _clamped(cosine * along_a + on_b, b["half_length"])
    return _clamped(cosine * along_b - on_a, a["half_length"]), along_b


@inline
def _clamped(value: Lanes, bound: float) -> Lanes:
    return min(max(value, -bound), bound)
