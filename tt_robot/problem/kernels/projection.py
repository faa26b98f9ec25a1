"""Move one configuration onto its constraints, by damped least squares within joint bounds."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.linear import largest, solve_least_squares
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_rows

CONVERGED = 1e-6
"""The residual, in metres and radians, below which constraints count as met."""
MAX_STEP_RAD = 1.0
MAX_ITERATIONS = 40
DAMPING_SHARE = 0.05
"""Of the squared residual: such damping is safe far away, and converges fast close by."""


class Projector(NamedTuple):
    """Constraints and joint bounds, with scratch arrays that have spare rows."""

    frames: Records
    constraints: Records
    bounds: Floats
    poses: Floats
    residuals: Floats
    jacobian: Floats
    normal: Floats
    step: Floats


@subroutine
def new_projector(
    frames: Records, constraints: Records, bounds: Floats, spare_rows: int
) -> Projector:
    """Allocate a projector. `bounds` holds the lower and the upper joint positions."""
    rows, dof = 3 * len(constraints) + spare_rows, bounds.shape[1]
    return Projector(
        frames,
        constraints,
        bounds,
        np.empty((len(frames), 12)),
        np.empty(rows),
        np.empty((rows, dof)),
        np.empty((dof, dof)),
        np.empty(dof),
    )


@leaf
def linearise(p: Projector, q: Floats) -> int:
    """Fill in the constraints' rows at `q`, and return how many there are."""
    place_frames(p.frames, q, p.poses)
    return constraint_rows(p.frames, p.constraints, p.poses, p.residuals, p.jacobian)


@leaf
def take_step(p: Projector, rows: int, damping: float, max_step: float, q: Floats) -> None:
    """Take one least-squares step. A joint that it would push through its bound is held still."""
    frozen = 0
    for _ in range(3):
        solve_least_squares(p.jacobian, p.residuals, rows, damping, frozen, p.normal, p.step)
        before = frozen
        for j in range(len(q)):
            if q[j] >= p.bounds[1, j] if p.step[j] > 0 else q[j] <= p.bounds[0, j]:
                frozen |= 1 << j
        if frozen == before:
            break
    share = min(1.0, max_step / max(largest(p.step), 1e-12))
    for j in range(len(q)):
        q[j] = min(max(q[j] + share * p.step[j], p.bounds[0, j]), p.bounds[1, j])


@inline
def project(p: Projector, q: Floats) -> float:
    """Project `q` onto the constraints in place, and return the residual that is left."""
    return project_within(p, q, CONVERGED)


@leaf
def project_within(p: Projector, q: Floats, precision: float) -> float:
    """`project`, which stops at a residual below `precision`."""
    for j in range(len(q)):
        q[j] = min(max(q[j], p.bounds[0, j]), p.bounds[1, j])
    best, stalled = np.inf, 0
    for _ in range(MAX_ITERATIONS):
        rows, squared = linearise(p, q), 0.0
        for row in range(rows):
            squared += p.residuals[row] ** 2
        stalled = stalled + 1 if squared > 0.9 * best else 0
        best = min(best, squared)
        if squared < precision**2 or stalled > 3:
            return np.sqrt(squared)
        take_step(p, rows, DAMPING_SHARE * squared + 1e-9, MAX_STEP_RAD, q)
    return max(np.sqrt(best), precision)
