"""The feasible region near a group of rollouts, as half-spaces in the joints.

Each contact, limit and path constraint gives a row: a unit normal, then the distance of the origin
inside. Positions count from the middle of the group's Gaussians, in units of their deviation.
"""

import math

from tt_core.support.jit import leaf
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.model.kernels.kinematics import place_frames
from tt_robot.problem.kernels.constraints import constraint_rows

MAX_ROWS = 24


@leaf
def add_row(rows: Floats, count: int, value: float, reach: float) -> int:
    """Keep the gradient in `rows[count]`, whose function has `value` at the origin, if its boundary
    lies within `reach`. When all rows are taken, the farthest gives way. Returns the new count."""
    dof, squared = rows.shape[1] - 1, 1e-24
    for j in range(dof):
        squared += rows[count, j] ** 2
    rows[count, dof] = value
    for j in range(dof + 1):
        rows[count, j] *= 1 / math.sqrt(squared)
    # A function that the joints hardly change is none that they can mend.
    if not -10 * reach < rows[count, dof] < reach:
        return count
    if count < MAX_ROWS:
        return count + 1
    farthest = 0
    for i in range(count + 1):
        farthest = i if rows[i, dof] > rows[farthest, dof] else farthest
    for j in range(dof + 1):
        rows[farthest, j] = rows[count, j]
    return count


@leaf
def add_limits(
    rows: Floats, count: int, bounds: Floats, centre: Floats, sigma: Floats, reach: float
) -> int:
    """Add rows for the lower and upper positions in `bounds`, and return the new count."""
    for j in range(len(centre)):
        for side in range(2):
            distance = (1 - 2 * side) * (centre[j] - bounds[side, j])
            if distance < reach * sigma[j]:
                for k in range(len(centre)):
                    rows[count, k] = (1 - 2 * side) * sigma[j] if k == j else 0.0
                count = add_row(rows, count, distance, reach)
    return count


@leaf
def add_path_constraints(
    rows: Floats,
    count: int,
    frames: Records,
    path_constraints: Records,
    centre: Floats,
    sigma: Floats,
    reach: float,
    scratch: tuple[Floats, Floats, Floats],
) -> int:
    """Add rows for the path constraints, and return the new count.

    The constraints' aims are zero, so each gives all three of its components.
    """
    poses, errors, jacobian = scratch
    place_frames(frames, centre, poses)
    for k in range(constraint_rows(frames, path_constraints, poses, errors, jacobian)):
        constraint = path_constraints[k // 3]
        tolerance = constraint["tolerance"][k % 3]
        if k % 3 < constraint["round_axes"]:  # the cube inside the ball
            tolerance /= math.sqrt(constraint["round_axes"])
        for sign in (-1.0, 1.0):
            for j in range(len(centre)):
                rows[count, j] = sign * jacobian[k, j] * sigma[j]
            count = add_row(rows, count, min(tolerance, 1e3) + sign * errors[k], reach)
    return count
