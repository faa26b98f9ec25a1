"""Path refinement: shorten a rough path, clear it of obstacles, and meet its constraints."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.geometry.arrays import Floats, Floats32, Records
from tt_robot.geometry.kernels.lanes import WIDTH, below, first_lane, first_lanes, load_span, pick
from tt_robot.geometry.kernels.linear import copy_into, distance, largest
from tt_robot.motion.kernels.spline import spline_bezier
from tt_robot.motion.kernels.sweep import CLEAR, find_violation, sweep_curve
from ttgo_planner.search.kernels.linearisation import Linearisation, new_linearisation, take_rows
from ttgo_planner.search.kernels.path_rows import (
    Rows,
    copy_row,
    new_rows,
    objective,
    roughness,
    values_after,
)
from ttgo_planner.search.kernels.path_step import Stepper, damped_step, new_stepper

BLOCKED, PROVEN, KNOWN = range(3)
"""How a refinement ends."""
DAMPING = 3.0
"""That of the first step from a rough seed."""
_KNOWN_RAD = 0.3  # a path whose control points are all this near a refined one's would fall onto it
_SAMPLES_PER_SPAN = 4
_EXTRA_SAMPLES = 16  # for places at which the proof finds what the samples missed
_ROWS_PER_SAMPLE = 24
_MAX_STEP_RAD, _MAX_ITERATIONS = 1.0, 30
_CONVERGED_GAIN = 0.02  # relative gain of a step below which a clear path is short enough
# A path that has this share of its margins is done if so little of its roughness could still go.
_GOOD_MARGIN_SHARE, _NEGLIGIBLE_ROUGHNESS = 0.5, 0.02
# A blocked path is dropped after this many steps in a row that each gain less than this.
_STALLED_GAIN, _MAX_STALLS = 0.03, 3


class _Buffers(NamedTuple):
    stepper: Stepper
    rows: tuple[Rows, Rows]
    """Those of the path and those of a trial, in either order."""
    capacity: int
    """The most rows that one linearisation may take."""
    phases: Floats
    controls: Floats
    trial: Floats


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
    s = new_linearisation(model, constraints, bounds, waypoint, waypoint_phase, seed)
    buffers = _new_buffers(seed, len(constraints), len(waypoint))
    while True:
        for a in range(len(seed)):
            copy_into(buffers.controls[a], seed[a])
        outcome = _refine(model, s, buffers, known, damping, keeps_clear_seed)
        if outcome != BLOCKED or not _drop_wider_aims(s.end_errors):
            return outcome, buffers.controls


@inline
def _drop_wider_aims(end_errors: Floats) -> bool:
    """Go back to the usual aims, which leave more room to stray. False if they held already."""
    were_wider = False
    for k in range(end_errors.size):
        were_wider, end_errors.flat[k] = were_wider | bool(end_errors.flat[k]), 0.0
    return were_wider


@subroutine
def _new_buffers(seed: Floats, constraints: int, waypoints: int) -> _Buffers:
    n, dof = seed.shape
    phases = np.empty(_SAMPLES_PER_SPAN * (n - 1) + _EXTRA_SAMPLES)
    for k in range(len(phases) - _EXTRA_SAMPLES):
        # They crowd toward the ends, where arms pass through their narrowest gaps.
        even = (k + 1) / (len(phases) - _EXTRA_SAMPLES + 1)
        phases[k] = (2 * even + even * even * (3 - 2 * even)) / 3
    capacity = len(phases) * (_ROWS_PER_SAMPLE + 3 * constraints) + 3 * waypoints
    most = capacity + n * dof
    rows = new_rows(most, n, dof), new_rows(most, n, dof)
    return _Buffers(new_stepper(n, dof, most), rows, capacity, phases, seed.copy(), seed.copy())


@leaf
def _refine(
    model: CollisionModel,
    s: Linearisation,
    b: _Buffers,
    known: Floats,
    damping: float,
    keeps_clear_seed: bool,
) -> int:
    controls, trial, (rows, trial_rows) = b.controls, b.trial, b.rows
    used, stalls = len(b.phases) - _EXTRA_SAMPLES, 0
    is_coarse = not len(model.rests)  # until the proof finds something that they have missed
    now = take_rows(model, s, controls, b.phases[:used], is_coarse, rows, b.capacity)
    if keeps_clear_seed and now.least_clearance > 0 and _violation(model, s, controls) == CLEAR:
        return PROVEN
    cost, count = objective(controls, rows, now.rows), now.rows
    for iteration in range(1, _MAX_ITERATIONS + 1):
        damped_step(b.stepper, controls, s.projector.bounds, rows, count, damping)
        _move(controls, b.stepper.step, s.projector.bounds, trial)
        if _is_near_any(trial, known):
            return KNOWN
        is_done = now.least_margin_share > _GOOD_MARGIN_SHARE and _is_taut(b, cost, damping)
        if not is_done:
            new = take_rows(model, s, trial, b.phases[:used], is_coarse, trial_rows, b.capacity)
            trial_cost = objective(trial, trial_rows, new.rows)
            gain = (cost - trial_cost) / (cost + 1e-6)
            if gain > 0:
                cost, now, count, damping = trial_cost, new, new.rows, damping / 3
                rows, trial_rows = trial_rows, rows
                for a in range(len(controls)):
                    copy_into(controls[a], trial[a])
            else:
                count, damping = _add_cuts(b, trial_rows, new.rows, rows, count), 4 * damping + 1
            stalls = stalls + 1 if gain < _STALLED_GAIN else 0
            is_last = iteration == _MAX_ITERATIONS or stalls >= _MAX_STALLS
            is_done = now.least_clearance > 0 and (is_last or -1e-6 < gain < _CONVERGED_GAIN)
        if is_done:
            phase = _violation(model, s, controls)
            if phase == CLEAR:
                return PROVEN
            if used == len(b.phases):
                break
            b.phases[used], used, stalls, damping, is_coarse = phase, used + 1, 0, DAMPING, False
            now = take_rows(model, s, controls, b.phases[:used], is_coarse, rows, b.capacity)
            cost, count = objective(controls, rows, now.rows), now.rows
        if stalls >= _MAX_STALLS:
            break
    return BLOCKED


@inline
def _move(controls: Floats, step: Floats32, bounds: Floats, moved: Floats) -> None:
    """Move the inner control points by a step, or by as much of it as is trusted."""
    longest = _MAX_STEP_RAD
    for a in range(len(step)):
        longest = max(longest, largest(step[a]))
    for a in range(len(step)):
        for j in range(step.shape[1]):
            position = controls[a + 1, j] + step[a, j] * (_MAX_STEP_RAD / longest)
            moved[a + 1, j] = min(max(position, bounds[0, j]), bounds[1, j])


@inline
def _is_taut(b: _Buffers, cost: float, damping: float) -> bool:
    """Whether even an undamped step would gain too little to be worth testing."""
    now, share = roughness(b.controls), 1 / (1 + damping)
    gain = (now - roughness(b.trial)) / (share * (2 - share))
    return gain < _NEGLIGIBLE_ROUGHNESS * now and cost < 2 * now


@inline
def _add_cuts(b: _Buffers, rejected: Rows, found: int, rows: Rows, count: int) -> int:
    """Keep the contacts of a rejected trial as rows, or the next step would run into them again."""
    back = b.stepper.step
    for a in range(len(back)):
        for j in range(back.shape[1]):
            back[a, j] = b.controls[a + 1, j] - b.trial[a + 1, j]
    for first in range(0, found, WIDTH):
        values = max(values_after(rejected, first, back), 0)
        violated = below(load_span(rejected.values, first) + load_span(rejected.ceilings, first), 0)
        violated &= first_lanes(found - first)
        while violated and count < b.capacity:
            lane, violated = first_lane(violated), violated & (violated - 1)
            copy_row(rejected, first + lane, rows, count)
            rows.values[count], rows.ceilings[count], count = pick(values, lane), 0.0, count + 1
    return count


@inline
def _is_near_any(controls: Floats, known: Floats) -> bool:
    for k in range(len(known) if known.shape[1] == len(controls) else 0):
        farthest = 0.0
        for a in range(len(controls)):
            farthest = max(farthest, distance(controls[a], known[k, a]))
        if farthest < _KNOWN_RAD and distance(controls[-1], known[k, -1]) == 0:
            return True
    return False


@subroutine
def _violation(model: CollisionModel, s: Linearisation, controls: Floats) -> float:
    """Return `CLEAR`, or a phase at which the path collides or breaks a constraint."""
    bezier = spline_bezier(controls)
    place = sweep_curve(model, s.work, bezier)
    if place == CLEAR:
        place = find_violation(model.frames, s.projector.constraints, bezier)[0]
    return place if place == CLEAR else place / len(bezier)
