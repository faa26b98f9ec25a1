"""Inverse kinematics from seeds, giving distinct, collision-free configurations for a goal."""

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel, leaf
from tt_robot.collision.kernels.contacts import contact_gradient, find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.linear import copy_into, distance, largest
from tt_robot.ik.kernels.seed_lanes import are_exact, new_seed_lanes, next_to_end
from tt_robot.problem.kernels.projection import (
    CONVERGED,
    Projector,
    linearise,
    new_projector,
    project,
    project_within,
    take_step,
)

_WANTED_CLEARANCE_M = 0.006  # a motion needs some clearance to arrive
_CONTACT_WEIGHT = 0.2  # low, so that pushes act in the goal's null space
_LEAST_SHARED_SEEDS = 4  # fewer are quicker one by one than in lanes
_NEARLY_MET = 0.02  # the residual up to which a seed that has stalled in its lane is followed up
_ROUGHLY_MET = 2e-3
_SLIDE_PRECISION = 0.005  # the share of the distance to the reference below which a slide stops
_WALK_SHARE = 0.27  # a step, as a share of the separation
_WALK_PATIENCE = 6  # steps without a new solution
_MAX_PUSHES, _MAX_SLIDES, _CONTACT_ROWS = 10, 14, 24


@leaf
def _clearance(model: CollisionModel, work: Workspace, q: Floats) -> tuple[float, int]:
    """The least clearance, up to the wanted one, and the number of contacts."""
    copy_into(work.q[0, :, 0], q)
    least = _WANTED_CLEARANCE_M
    count = find_contacts(model, work, 1, _WANTED_CLEARANCE_M, _WANTED_CLEARANCE_M, False)
    for c in range(count):
        least = min(least, work.contacts[c]["clearance"])
    return least, count


@leaf
def _push_clear(
    model: CollisionModel, work: Workspace, p: Projector, q: Floats, trial: Floats
) -> float:
    """Move `q` along the goal, away from contacts, while that helps. Returns its clearance."""
    least, count = _clearance(model, work, q)
    for remaining in range(_MAX_PUSHES, 0, -1):
        if least > _WANTED_CLEARANCE_M / 2:
            break
        copy_into(trial, q)
        rows = linearise(p, trial)
        for c in range(min(count, _CONTACT_ROWS)):
            contact_gradient(model, work, work.contacts[c], p.jacobian[rows])
            p.residuals[rows] = _CONTACT_WEIGHT * (
                work.contacts[c]["clearance"] - _WANTED_CLEARANCE_M
            )
            for j in range(len(q)):
                p.jacobian[rows, j] *= _CONTACT_WEIGHT
            rows += 1
        take_step(p, rows, 1e-5, 0.4, trial)
        if project(p, trial) >= CONVERGED:
            break
        pushed, count = _clearance(model, work, trial)
        gain = pushed - least
        if gain > 0:
            least = pushed
            copy_into(q, trial)
        if gain < 1e-4 or least + gain * remaining < 0:
            break
    return least


@leaf
def _slide_toward(
    model: CollisionModel,
    work: Workspace,
    p: Projector,
    reference: Floats,
    needed: float,
    known: Floats,
    separation: float,
    q: Floats,
    trial: Floats,
) -> None:
    """Move `q` along the goal, toward `reference`, as far as it keeps the `needed` clearance.

    If that is −∞, it ignores obstacles and follows the goal only roughly. It stops beside a `known`
    solution that is nearer, since it would only end where that one has.
    """
    share, is_rough = 1.0, needed == -np.inf
    precision = _ROUGHLY_MET if is_rough else CONVERGED
    for _ in range(_MAX_SLIDES):
        for k in range(len(known)):
            is_beside = distance(q, known[k]) < separation
            if is_beside and distance(known[k], reference) <= distance(q, reference):
                return
        # The step to the reference, less the part of it that would leave the goal.
        rows = linearise(p, q)
        for row in range(rows):
            for j in range(len(q)):
                p.residuals[row] += p.jacobian[row, j] * share * (reference[j] - q[j])
        for j in range(len(q)):
            trial[j] = q[j] + share * (reference[j] - q[j])
        take_step(p, rows, 1e-6, np.inf, trial)
        if distance(trial, q) < max(1e-3, _SLIDE_PRECISION * distance(q, reference)):
            return
        is_met = project_within(p, trial, precision) < precision
        is_closer = is_met and distance(trial, reference) < distance(q, reference)
        if is_closer and (is_rough or _clearance(model, work, trial)[0] >= needed):
            copy_into(q, trial)
        else:
            share /= 3


@leaf
def _is_new(q: Floats, known: Floats, wraps: NDArray[np.bool_], separation: float) -> bool:
    for other in known:
        gap = 0.0
        for j in range(len(q)):
            apart = abs(q[j] - other[j])
            gap = max(gap, abs((apart + np.pi) % (2 * np.pi) - np.pi) if wraps[j] else apart)
        if gap < separation:
            return False
    return True


@kernel
def solve_seeds(
    model: CollisionModel,
    constraints: Records,
    bounds: Floats,
    wraps: NDArray[np.bool_],
    seeds: Floats,
    reference: Floats,
    separation: float,
    solutions: Floats,
    found: int,
) -> tuple[int, Floats, float, float]:
    """Add to the `found` rows of `solutions` until it is full or the seeds run out.

    Solutions slide toward `reference`, unless that is empty. Returns the new count, then the seed
    that failed most narrowly, with its residual and its clearance.
    """
    work, p = new_workspace(model), new_projector(model.frames, constraints, bounds, _CONTACT_ROWS)
    dof = seeds.shape[1]
    q, trial, nearest, miss = np.zeros((4, dof))
    miss_residual, miss_clearance = np.inf, -np.inf
    lanes, alone = new_seed_lanes(model.frames, constraints, dof), len(seeds)
    if are_exact(constraints) and len(seeds) >= _LEAST_SHARED_SEEDS:
        alone = min(len(reference), 1)  # lanes end in any order, and the first seed is the nearest
    for i in range(len(seeds)):
        if found == len(solutions):
            break
        if i < alone:
            copy_into(q, seeds[i])
        else:
            rough = next_to_end(lanes, model.frames, constraints, bounds, seeds[alone:], q)
            if rough > _NEARLY_MET:
                if rough < miss_residual:
                    miss_residual = rough
                    copy_into(miss, q)
                continue
            if not len(reference) and not _is_new(q, solutions[:found], wraps, separation - rough):
                continue
        residual, clearance = project(p, q), -np.inf
        if residual < CONVERGED:
            if not len(reference) and not _is_new(q, solutions[:found], wraps, separation):
                continue
            residual, clearance = 0.0, _push_clear(model, work, p, q, trial)
        if clearance < 0:
            if residual < miss_residual or clearance > miss_clearance:
                miss_residual, miss_clearance = residual, clearance
                copy_into(miss, q)
            continue
        if len(reference):
            # Mostly the nearest configuration is free, so the way there needs no tests.
            known = solutions[:found]
            copy_into(nearest, q)
            _slide_toward(model, work, p, reference, -np.inf, known, separation, nearest, trial)
            is_met = project(p, nearest) < CONVERGED
            if is_met and _clearance(model, work, nearest)[0] >= clearance:
                copy_into(q, nearest)
            else:
                _slide_toward(model, work, p, reference, clearance, known, separation, q, trial)
        if _is_new(q, solutions[:found], wraps, separation):
            copy_into(solutions[found], q)
            found += 1
    return found, miss, miss_residual, miss_clearance


@kernel
def follow_self_motion(
    model: CollisionModel,
    constraints: Records,
    bounds: Floats,
    wraps: NDArray[np.bool_],
    headings: Floats,
    separation: float,
    solutions: Floats,
    found: int,
) -> int:
    """Add solutions along a redundant arm's self-motion, and return the new count.

    The walks start from the last solutions, one per heading, and go both ways. They find their
    neighbours for far less than random seeds do, and space them evenly.
    """
    work, p = new_workspace(model), new_projector(model.frames, constraints, bounds, 0)
    dof, first = headings.shape[1], found - len(headings)
    q, trial, heading = np.empty(dof), np.empty(dof), np.empty(dof)
    for walk in range(2 * len(headings)):
        copy_into(q, solutions[first + walk // 2])
        for j in range(dof):
            heading[j] = headings[walk // 2, j] * (1 - 2 * (walk % 2))
        step, last_step = 0, _WALK_PATIENCE
        while step < last_step:
            if found == len(solutions):
                return found
            reach = _WALK_SHARE * separation
            share = reach / largest(heading)
            for j in range(dof):
                trial[j] = q[j] + share * heading[j]
            # The first heading is random, so most of it leaves the goal; later ones run along it.
            if project(p, trial) >= CONVERGED or distance(trial, q) < (reach / 4 if step else 1e-4):
                break
            for j in range(dof):
                heading[j], q[j] = trial[j] - q[j], trial[j]
            if _is_new(q, solutions[:found], wraps, separation):
                copy_into(work.q[0, :, 0], q)
                if not find_contacts(model, work, 1, _WANTED_CLEARANCE_M / 6, 0.0, True):
                    copy_into(solutions[found], q)
                    found, last_step = found + 1, step + _WALK_PATIENCE
            step += 1
    return found


@kernel
def project_all(frames: Records, constraints: Records, bounds: Floats, q: Floats) -> Floats:
    """Project each row of `q` in place, and return the residuals."""
    p, residuals = new_projector(frames, constraints, bounds, 0), np.empty(len(q))
    for i in range(len(q)):
        residuals[i] = project(p, q[i])
    return residuals


@kernel
def squared_residuals(frames: Records, constraints: Records, q: Floats) -> Floats:
    """The squared residual of the constraints at each row of `q`."""
    p = new_projector(frames, constraints, np.empty((2, q.shape[1])), 0)
    squared = np.zeros(len(q))
    for i in range(len(q)):
        for row in range(linearise(p, q[i])):
            squared[i] += p.residuals[row] ** 2
    return squared
