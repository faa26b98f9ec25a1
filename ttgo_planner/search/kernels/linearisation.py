"""A path's contacts and constraints, as the rows of its objective."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.collision.kernels.coarse_contacts import find_coarse_contacts
from tt_robot.collision.kernels.contacts import contact_gradient, find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.lanes import WIDTH, store
from tt_robot.geometry.kernels.linear import copy_into, distance
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.motion.kernels.spline import spline_in_lanes, spline_point
from tt_robot.problem.kernels.constraints import error_sizes
from tt_robot.problem.kernels.projection import Projector, linearise, new_projector
from ttgo_planner.search.kernels.path_rows import Rows, fill_basis, set_row

_MARGIN_M, _SELF_MARGIN_M = 0.02, 0.008  # the clearances aimed for
_LOOKAHEAD_M, _SELF_LOOKAHEAD_M = 0.05, 0.01  # contacts this far away shape a step
_MARGIN_PER_PHASE_M = 0.16  # the ends cannot move, so the margin grows from what they have
_COARSE_ERROR_M = 0.001  # by which coarse spheres overstate a clearance, on average
_NEAR_EDGE = 0.5  # the share of a tolerance from which an end of the path widens the aim
_AIM_SLOPE = 0.2  # m or rad of tolerance given up, per rad from an end that lies outside the aim
_CONTACT_WEIGHT, _CONSTRAINT_WEIGHT, _WAYPOINT_WEIGHT = 150.0, 100.0, 60.0


class Linearisation(NamedTuple):
    """The workspace and constraints with which a path is linearised into rows."""

    work: Workspace
    projector: Projector
    waypoint: Projector
    waypoint_phase: float
    end_clearances: Floats
    q: Floats
    aims: Floats
    """Constraints × 3: the default error bounds that refinement aims for."""
    end_errors: Floats
    """2 × constraints × 3: the aims at the path's ends where they are wider, and else zero."""
    aim_per_phase: float


class Sampled(NamedTuple):
    """What `take_rows` has found."""

    rows: int
    least_clearance: float
    least_margin_share: float
    """The least clearance as a share of the one that is aimed for there."""


@subroutine
def new_linearisation(
    model: CollisionModel,
    constraints: Records,
    bounds: Floats,
    waypoint: Records,
    waypoint_phase: float,
    seed: Floats,
) -> Linearisation:
    """Prepare for paths between the seed's ends."""
    work, poses = new_workspace(model), np.empty((len(model.frames), 12))
    aims, end_errors = np.empty((len(constraints), 3)), np.empty((2, len(constraints), 3))
    for end in range(2 if len(constraints) else 0):
        place_frames(model.frames, seed[-end], poses)
        for c in range(len(constraints)):
            error_sizes(constraints[c], poses, end_errors[end, c])
            for k in range(3):
                aims[c, k] = constraints[c]["aim"][k]
                if end_errors[end, c, k] < _NEAR_EDGE * constraints[c]["tolerance"][k]:
                    end_errors[end, c, k] = 0.0
    end_clearances = np.full(2, _MARGIN_M)
    copy_into(work.q[0, :, 0], seed[0])
    copy_into(work.q[0, :, 1], seed[-1])
    for c in range(find_contacts(model, work, 2, _MARGIN_M, _SELF_MARGIN_M, False)):
        end = work.contacts[c]["lane"]
        end_clearances[end] = min(end_clearances[end], work.contacts[c]["clearance"])
    return Linearisation(
        work,
        new_projector(model.frames, constraints.copy(), bounds, 0),
        new_projector(model.frames, waypoint, bounds, 0),
        waypoint_phase,
        end_clearances,
        np.empty(seed.shape[1]),
        aims,
        end_errors,
        _AIM_SLOPE * distance(seed[0], seed[-1]),
    )


@leaf
def take_rows(
    model: CollisionModel,
    s: Linearisation,
    controls: Floats,
    phases: Floats,
    is_coarse: bool,
    rows: Rows,
    capacity: int,
) -> Sampled:
    """Linearise the path at the phases, into at most `capacity` rows."""
    count, least, least_share, work = 0, np.inf, 1.0, s.work
    if len(s.waypoint.constraints):
        spline_point(controls, s.waypoint_phase, 0, s.q)
        count = _constraint_rows(s.waypoint, s.q, s.waypoint_phase, _WAYPOINT_WEIGHT, rows, count)
    for phase in phases[: len(phases) if len(s.projector.constraints) else 0]:
        spline_point(controls, phase, 0, s.q)
        _set_aims(s, phase)
        count = _constraint_rows(s.projector, s.q, phase, _CONSTRAINT_WEIGHT, rows, count)
    for first in range(0, len(phases), WIDTH):
        lanes = min(WIDTH, len(phases) - first)
        spline_in_lanes(controls, phases, first, work.q)
        for j in range(len(s.q)):
            store(work.q, 1, j, 0.0)
        if is_coarse:
            found = find_coarse_contacts(model, work, lanes, _LOOKAHEAD_M, _SELF_LOOKAHEAD_M)
        else:
            found = find_contacts(model, work, lanes, _LOOKAHEAD_M, _SELF_LOOKAHEAD_M, False)
        for contact in work.contacts[:found]:
            phase, is_self = phases[first + contact["lane"]], contact["other"] < 0
            margin = min(
                _SELF_MARGIN_M if is_self else _MARGIN_M,
                s.end_clearances[0] + _MARGIN_PER_PHASE_M * phase,
                s.end_clearances[1] + _MARGIN_PER_PHASE_M * (1 - phase),
            )
            least = min(least, contact["clearance"])
            least_share = min(least_share, contact["clearance"] / margin)
            if count < capacity:
                spare = contact["clearance"] - margin - _COARSE_ERROR_M * (is_coarse & ~is_self)
                contact_gradient(model, work, contact, s.q)
                set_row(rows, count, phase, spare, 0.0, s.q, _CONTACT_WEIGHT)
                count += 1
    fill_basis(rows, count)
    return Sampled(count, least, least_share)


@inline
def _set_aims(s: Linearisation, phase: float) -> None:
    """Narrow the aims gradually, or a short move along a constraint's edge would leave it."""
    for c in range(len(s.aims)):
        for k in range(3):
            s.projector.constraints[c]["aim"][k] = max(
                s.aims[c, k],
                s.end_errors[0, c, k] - s.aim_per_phase * phase,
                s.end_errors[1, c, k] - s.aim_per_phase * (1 - phase),
            )


@leaf
def _constraint_rows(
    p: Projector, q: Floats, phase: float, weight: float, rows: Rows, count: int
) -> int:
    for row in range(linearise(p, q)):
        set_row(rows, count, phase, p.residuals[row], np.inf, p.jacobian[row], weight)
        count += 1
    return count
