"""Path refinement: shorten a rough path, clear it of obstacles, and meet its constraints."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import kernel, leaf, subroutine
from tt_robot.collision.kernels.contacts import contact_gradient, find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records, Row
from tt_robot.geometry.kernels.lanes import WIDTH, store
from tt_robot.geometry.kernels.linear import copy_into, distance, largest
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.motion.kernels.spline import spline_bezier, spline_in_lanes, spline_point
from tt_robot.motion.kernels.sweep import CLEAR, find_violation, sweep_curve
from tt_robot.problem.kernels.constraints import error_sizes
from tt_robot.problem.kernels.projection import Projector, linearise, new_projector
from ttgo_planner.search.kernels.path_step import (
    Rows,
    damped_step,
    new_rows,
    new_stepper,
    objective,
)

BLOCKED, PROVEN, KNOWN = range(3)
"""How a refinement ends."""
DAMPING = 3.0
"""That of the first step from a rough seed."""
_KNOWN_RAD = 0.3  # a path whose control points are all this near a refined one's would fall onto it
_EXTRA_SAMPLES = 16  # for places at which the proof finds what the samples missed
_ROWS_PER_SAMPLE = 24
_SAMPLES_PER_SPAN = 4
_MARGIN_M, _SELF_MARGIN_M = 0.02, 0.008  # the clearances aimed for
_LOOKAHEAD_M, _SELF_LOOKAHEAD_M = 0.05, 0.01  # contacts this far away shape a step
_MARGIN_PER_PHASE_M = (
    0.16  # the ends cannot move, so near them the margin grows from what they have
)
_NEAR_EDGE = 0.5  # the share of a tolerance from which an end of the path widens the aim
_AIM_SLOPE = 0.2  # m or rad of tolerance given up, per rad from an end that lies outside the aim
_CONTACT_WEIGHT, _CONSTRAINT_WEIGHT, _WAYPOINT_WEIGHT = 150.0, 100.0, 60.0
_MAX_STEP_RAD, _MAX_ITERATIONS = 1.0, 30
_CONVERGED_GAIN = 0.02  # relative gain of a step below which a clear path is short enough
# A blocked path is dropped after this many steps in a row that each gain less than this.
_STALLED_GAIN, _MAX_STALLS = 0.03, 3


class _Linearisation(NamedTuple):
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
    """2 × constraints × 3: the aims at the path's ends, where they are wider."""
    aim_per_phase: float


@leaf
def _set_aims(s: _Linearisation, phase: float) -> None:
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
    for row in range(min(linearise(p, q), len(rows.values) - count)):
        rows.phases[count], rows.one_sided[count] = phase, False
        rows.values[count] = weight * p.residuals[row]
        for j in range(len(q)):
            rows.gradients[count, j] = weight * p.jacobian[row, j]
        count += 1
    return count


@leaf
def _take_rows(
    model: CollisionModel, s: _Linearisation, controls: Floats, phases: Floats, rows: Rows
) -> tuple[int, float]:
    """Linearise the path at the phases. Returns the number of rows and the least clearance."""
    count, least, work = 0, np.inf, s.work
    for first in range(0, len(phases), WIDTH):
        lanes = min(WIDTH, len(phases) - first)
        spline_in_lanes(controls, phases, first, work.q)
        for j in range(len(s.q)):
            store(work.q, 1, j, 0.0)
        for lane in range(lanes if len(s.projector.constraints) else 0):
            phase = phases[first + lane]
            spline_point(controls, phase, 0, s.q)
            _set_aims(s, phase)
            count = _constraint_rows(s.projector, s.q, phase, _CONSTRAINT_WEIGHT, rows, count)
        for c in range(find_contacts(model, work, lanes, _LOOKAHEAD_M, _SELF_LOOKAHEAD_M, False)):
            contact = work.contacts[c]
            least, phase = min(least, contact["clearance"]), phases[first + contact["lane"]]
            if count == len(rows.values):
                continue
            margin = min(
                _SELF_MARGIN_M if contact["other"] < 0 else _MARGIN_M,
                s.end_clearances[0] + _MARGIN_PER_PHASE_M * phase,
                s.end_clearances[1] + _MARGIN_PER_PHASE_M * (1 - phase),
            )
            contact_gradient(model, work, contact, rows.gradients[count])
            for j in range(len(s.q)):
                rows.gradients[count, j] *= _CONTACT_WEIGHT
            rows.values[count] = _CONTACT_WEIGHT * (contact["clearance"] - margin)
            rows.phases[count], rows.one_sided[count] = phase, True
            count += 1
    if len(s.waypoint.constraints):
        spline_point(controls, s.waypoint_phase, 0, s.q)
        count = _constraint_rows(s.waypoint, s.q, s.waypoint_phase, _WAYPOINT_WEIGHT, rows, count)
    return count, least


@leaf
def _move(controls: Floats, step: Row, bounds: Floats, moved: Floats) -> None:
    """Move the inner control points by a step, or by as much of it as is trusted."""
    share, dof = min(1.0, _MAX_STEP_RAD / max(largest(step), 1e-12)), controls.shape[1]
    for a in range(1, len(controls) - 1):
        for j in range(dof):
            position = controls[a, j] + share * step[(a - 1) * dof + j]
            moved[a, j] = min(max(position, bounds[0, j]), bounds[1, j])


@leaf
def _is_near_any(controls: Floats, known: Floats) -> bool:
    for k in range(len(known) if known.shape[1] == len(controls) else 0):
        farthest = 0.0
        for a in range(len(controls)):
            farthest = max(farthest, distance(controls[a], known[k, a]))
        if farthest < _KNOWN_RAD and distance(controls[-1], known[k, -1]) == 0:
            return True
    return False


@subroutine
def _end_clearances(model: CollisionModel, work: Workspace, controls: Floats) -> Floats:
    least = np.full(2, _MARGIN_M)
    copy_into(work.q[0, :, 0], controls[0])
    copy_into(work.q[0, :, 1], controls[-1])
    for c in range(find_contacts(model, work, 2, _MARGIN_M, _SELF_MARGIN_M, False)):
        contact = work.contacts[c]
        least[contact["lane"]] = min(least[contact["lane"]], contact["clearance"])
    return least


@subroutine
def _first_violation(
    model: CollisionModel, work: Workspace, constraints: Records, controls: Floats
) -> float:
    """Return `CLEAR`, or a phase at which the path collides or breaks a constraint."""
    bezier = spline_bezier(controls)
    place = sweep_curve(model, work, bezier)
    if place == CLEAR:
        place = find_violation(model.frames, constraints, bezier)[0]
    return place if place == CLEAR else place / len(bezier)


@kernel
def refine_path(
    model: CollisionModel,
    constraints: Records,
    bounds: Floats,
    known: Floats,
    waypoint: Records,
    waypoint_phase: float,
    damping: float,
    keeps_clear_seed: bool,
    seed: Floats,
) -> tuple[int, Floats]:
    """Return how the refinement of a path ends, and its control points. The ends stay.

    It is `PROVEN` clear and within the `constraints`, or comes near a path that is `known`, or
    stays `BLOCKED`. If there is a `waypoint` constraint, the path is drawn to it at that phase.
    """
    work, poses = new_workspace(model), np.empty((len(model.frames), 12))
    aims, end_errors = np.empty((len(constraints), 3)), np.empty((2, len(constraints), 3))
    is_widened = False
    for end in range(2 if len(constraints) else 0):
        place_frames(model.frames, seed[-end], poses)
        for c in range(len(constraints)):
            error_sizes(constraints[c], poses, end_errors[end, c])
            for k in range(3):
                aims[c, k] = constraints[c]["aim"][k]
                if end_errors[end, c, k] < _NEAR_EDGE * constraints[c]["tolerance"][k]:
                    end_errors[end, c, k] = 0.0
                is_widened |= end_errors[end, c, k] > 0
    linearisation = _Linearisation(
        work,
        new_projector(model.frames, constraints.copy(), bounds, 0),
        new_projector(model.frames, waypoint, bounds, 0),
        waypoint_phase,
        _end_clearances(model, work, seed),
        np.empty(seed.shape[1]),
        aims,
        end_errors,
        _AIM_SLOPE * distance(seed[0], seed[-1]),
    )
    while True:
        outcome, controls = _refine(
            model, linearisation, bounds, known, damping, keeps_clear_seed, seed
        )
        if outcome != BLOCKED or not is_widened:
            return outcome, controls
        end_errors[:], is_widened = 0.0, False  # the usual aims leave more room to stray


@subroutine
def _refine(
    model: CollisionModel,
    linearisation: _Linearisation,
    bounds: Floats,
    known: Floats,
    damping: float,
    keeps_clear_seed: bool,
    seed: Floats,
) -> tuple[int, Floats]:
    work, constraints = linearisation.work, linearisation.projector.constraints
    n, dof = seed.shape
    used = _SAMPLES_PER_SPAN * (n - 1)
    phases = np.empty(used + _EXTRA_SAMPLES)
    for k in range(used):
        even = (k + 1) / (used + 1)
        phases[k] = (2 * even + (1 - np.cos(np.pi * even)) / 2) / 3
    capacity = len(phases) * (_ROWS_PER_SAMPLE + 3 * len(constraints))
    rows, trial_rows = new_rows(capacity, dof), new_rows(capacity, dof)
    stepper = new_stepper(n, dof, capacity)

    controls, trial, stalls = seed.copy(), seed.copy(), 0
    count, least = _take_rows(model, linearisation, controls, phases[:used], rows)
    if keeps_clear_seed and least > 0 and _first_violation(model, work, constraints, seed) == CLEAR:
        return PROVEN, controls
    cost = objective(controls, rows, count)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        damped_step(stepper, controls, bounds, rows, count, damping)
        _move(controls, stepper.system.vector, bounds, trial)
        if _is_near_any(trial, known):
            return KNOWN, trial
        trial_count, trial_least = _take_rows(
            model, linearisation, trial, phases[:used], trial_rows
        )
        trial_cost = objective(trial, trial_rows, trial_count)
        gain = (cost - trial_cost) / (cost + 1e-6)
        if gain > 0:
            cost, count, least = trial_cost, trial_count, trial_least
            controls, trial = trial, controls
            rows, trial_rows, damping = trial_rows, rows, damping / 3
        else:
            damping = 4 * damping + 1
        stalls = stalls + 1 if gain < _STALLED_GAIN else 0
        last = iteration == _MAX_ITERATIONS or stalls >= _MAX_STALLS
        if least > 0 and (last or -1e-6 < gain < _CONVERGED_GAIN):
            violation = _first_violation(model, work, constraints, controls)
            if violation == CLEAR:
                return PROVEN, controls
            if used < len(phases):
                phases[used], used, stalls, damping = violation, used + 1, 0, DAMPING
                count, least = _take_rows(model, linearisation, controls, phases[:used], rows)
                cost = objective(controls, rows, count)
        if stalls >= _MAX_STALLS:
            break
    return BLOCKED, controls
