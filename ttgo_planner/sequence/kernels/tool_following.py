"""Joint paths along a row of tool poses. A pose is the twelve numbers of `flatten_pose`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel, leaf
from tt_robot.collision.kernels.contacts import find_contacts
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.linear import copy_into, distance
from tt_robot.problem.kernels.constraints import constraint_slack
from tt_robot.problem.kernels.projection import (
    CONVERGED,
    Projector,
    linearise,
    new_projector,
    project,
    take_step,
)

LIMIT_GAP_RAD, WANTED_CLEARANCE_M = 0.1, 0.01
"""A path keeps these distances where it can."""
MAX_STEP_RAD = 0.5
"""Between two knots. More is a jump to another branch, or through a singularity."""
OUT_OF_REACH, JUMP, BLOCKED = range(3)
"""Why a knot has no configuration. The last is the nearest miss."""
_SWIVEL_RAD = 0.1
_SEPARATION_RAD = 0.07  # under a swivel, so that its result counts as another configuration
_CROWDING_RAD_PER_M = 30.0  # the cost of moving at a limit or at contact
_RELAXATION_SWEEPS = 40


class Course(NamedTuple):
    """The knots of a tool path, and what the arm must keep along it."""

    tool: Records
    """Those of `pose_records`."""
    constraints: Records
    bounds: Floats
    poses: Floats
    steps_m: Floats
    """The way to each knot from the one before, with turns counted as distance."""


class Layers(NamedTuple):
    """The configurations that reach each knot, cheapest first. Layer 0 holds the starts."""

    q: Floats
    costs: Floats
    parents: NDArray[np.int64]
    counts: NDArray[np.int64]


@leaf
def _aim_at(p: Projector, pose: Floats) -> None:
    for k in range(12):
        p.constraints[0 if k >= 9 else 1]["target"][k] = pose[k]


@leaf
def _crowding(
    model: CollisionModel, work: Workspace, course: Course, p: Projector, q: Floats
) -> float:
    """From 0, where `q` has all the room it wants, to 2. It is infinite where `q` is barred.

    The projector's frames must be placed at `q`.
    """
    for c in range(len(course.constraints)):
        if constraint_slack(course.constraints[c], p.poses) < 0:
            return np.inf
    gap, clearance = LIMIT_GAP_RAD, WANTED_CLEARANCE_M
    for j in range(len(q)):
        gap = min(gap, q[j] - course.bounds[0, j], course.bounds[1, j] - q[j])
    copy_into(work.q[0, :, 0], q)
    for c in range(find_contacts(model, work, 1, WANTED_CLEARANCE_M, 0.0, False)):
        clearance = min(clearance, work.contacts[c]["clearance"])
    if clearance < 0:
        return np.inf
    return (1 - gap / LIMIT_GAP_RAD) ** 2 + (1 - clearance / WANTED_CLEARANCE_M) ** 2


@leaf
def _swivel(p: Projector, q: Floats, heading: Floats, step: Floats) -> bool:
    """Write the step along `heading` that leaves the tool where it is. False if there is none."""
    rows = linearise(p, q)
    for row in range(rows):
        p.residuals[row] = 0.0
        for j in range(len(q)):
            p.residuals[row] += p.jacobian[row, j] * heading[j]
    for j in range(len(q)):
        step[j] = q[j] + heading[j]
    take_step(p, rows, 1e-8, np.inf, step)
    length = distance(step, q)
    for j in range(len(q)):
        step[j] = (step[j] - q[j]) * _SWIVEL_RAD / max(length, 1e-12)
    return length > 1e-6


@leaf
def _rival(layer: Floats, q: Floats) -> int:
    for k in range(len(layer)):
        if distance(layer[k], q) < _SEPARATION_RAD:
            return k
    return len(layer)


@kernel
def search_layers(
    model: CollisionModel, course: Course, headings: Floats, layers: Layers
) -> tuple[int, int, Floats]:
    """Fill the layers by dynamic programming over the arm's self-motion, as far as it can go.

    Each configuration goes to the next knot by the least joint motion. Where the knot's row of
    `headings` is not zero, it also swivels both ways. Returns the number of knots that were
    reached; and if that is not all, why the next was missed, and the configuration of that miss.
    """
    work, p = new_workspace(model), new_projector(model.frames, course.tool, course.bounds, 0)
    dof, capacity = layers.q.shape[2], layers.q.shape[1]
    q, step, miss = np.empty(dof), np.zeros(dof), np.empty(dof)
    for knot in range(1, len(course.poses) + 1):
        _aim_at(p, course.poses[knot - 1])
        count, cause, layer = 0, -1, layers.q[knot]
        heading = headings[knot - 1]
        for parent in np.argsort(layers.costs[knot - 1, : layers.counts[knot - 1]]):
            before = layers.q[knot - 1, parent]
            swivels = heading.any() and _swivel(p, before, heading, step)
            for sign in 0, 1, -1:
                if sign and not swivels:
                    break
                for j in range(dof):
                    q[j] = before[j] + sign * step[j]
                outcome = OUT_OF_REACH
                if project(p, q) < CONVERGED:
                    outcome = JUMP if distance(q, before) > MAX_STEP_RAD else BLOCKED
                if outcome > cause:
                    cause = outcome
                    copy_into(miss, q)
                slot = _rival(layer[:count], q) if outcome == BLOCKED else capacity
                cost = layers.costs[knot - 1, parent] + distance(q, before)
                if slot == capacity or (slot < count and cost >= layers.costs[knot, slot]):
                    continue
                crowding = _crowding(model, work, course, p, q)
                cost += _CROWDING_RAD_PER_M * course.steps_m[knot - 1] * crowding
                if crowding < np.inf and (slot == count or cost < layers.costs[knot, slot]):
                    copy_into(layer[slot], q)
                    layers.costs[knot, slot], layers.parents[knot, slot] = cost, parent
                    count = max(count, slot + 1)
        layers.counts[knot] = count
        if not count:
            return knot - 1, cause, miss
    return len(course.poses), BLOCKED, miss


@kernel
def relax_knots(model: CollisionModel, course: Course, knots: Floats) -> None:
    """Spread a path's self-motion evenly between its ends, where that costs it no room."""
    work, p = new_workspace(model), new_projector(model.frames, course.tool, course.bounds, 0)
    q, crowding = np.empty(knots.shape[1]), np.empty(len(knots))
    for k in range(1, len(knots) - 1):
        _aim_at(p, course.poses[k - 1])
        is_met = project(p, knots[k]) < CONVERGED
        crowding[k] = _crowding(model, work, course, p, knots[k]) if is_met else np.inf
    for _ in range(_RELAXATION_SWEEPS):
        for k in range(1, len(knots) - 1):
            share = course.steps_m[k - 1] / (course.steps_m[k - 1] + course.steps_m[k])
            for j in range(len(q)):
                q[j] = knots[k - 1, j] + share * (knots[k + 1, j] - knots[k - 1, j])
            _aim_at(p, course.poses[k - 1])
            if project(p, q) < CONVERGED:
                found = _crowding(model, work, course, p, q)
                if found <= max(crowding[k], 0.25):
                    crowding[k] = found
                    copy_into(knots[k], q)


@kernel
def project_onto_poses(
    frames: Records, tool: Records, bounds: Floats, poses: Floats, q: Floats
) -> Floats:
    """Move each row of `q` to its pose in place, and return the residuals."""
    p, residuals = new_projector(frames, tool, bounds, 0), np.empty(len(q))
    for k in range(len(q)):
        _aim_at(p, poses[k])
        residuals[k] = project(p, q[k])
    return residuals


@kernel
def places_along(polyline: Floats, points: Floats) -> Floats:
    """The earliest place on a polyline, in order, that each point is within a distance of 1 of.

    The result ends before the first point that has none.
    """
    places, k = np.empty(len(points)), 0
    for i in range(len(points)):
        while True:
            if k == len(polyline) - 1:
                return places[:i]
            along = squared = apart = 0.0
            for c in range(points.shape[1]):
                edge, offset = polyline[k + 1, c] - polyline[k, c], points[i, c] - polyline[k, c]
                along, squared = along + edge * offset, squared + edge * edge
                apart += offset * offset
            share = min(max(along / max(squared, 1e-30), 0.0), 1.0)
            if apart - 2 * share * along + share * share * squared <= 1:
                break
            k += 1
        places[i] = k + share
    return places
