"""Paths through via points, their costs, and a whole TT-cross over those."""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import kernel
from tt_core.train.kernels.sampling import PackedTrain
from tt_core.train.kernels.sweep import fibres_of, largest_rows, set_core
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.problem.kernels.projection import new_projector, project
from ttgo_planner.search.kernels.path_cost import COLLISION_PENALTY_RAD, blocked_shares


class ViaFamily(NamedTuple):
    """A point is the number of a base path, and then one offset for each joint and via."""

    bases: Floats
    weights: Floats
    """Control points × vias."""
    scales: Floats
    """The largest offset of each joint."""
    bounds: Floats
    frames: Records
    constraints: Records


@kernel
def via_controls(family: ViaFamily, points: Floats) -> Floats:
    """The control points of the path at each point, within the bounds and on the constraints."""
    (_, count, dof), vias = family.bases.shape, family.weights.shape[1]
    projector = new_projector(family.frames, family.constraints, family.bounds, 0)
    paths = np.empty((len(points), count, dof))
    for i in range(len(points)):
        for k in range(count):
            is_inner = 0 < k < count - 1
            for j in range(dof):
                value = family.bases[int(points[i, 0]), k, j]
                for via in range(vias):
                    value += (
                        family.weights[k, via] * family.scales[j] * points[i, 1 + j * vias + via]
                    )
                inside = min(max(value, family.bounds[0, j]), family.bounds[1, j])
                paths[i, k, j] = inside if is_inner else value
            if is_inner and len(family.constraints):
                project(projector, paths[i, k])
    return paths


@kernel
def via_cross(
    model: CollisionModel,
    family: ViaFamily,
    temperature: float,
    probes: Floats,
    draws: Floats,
    train: PackedTrain,
) -> int:
    """Fill the cores of `train` with exp(−cost / temperature). Returns the number of evaluations.

    The sweep begins at the best of the probes. `draws` has a row of `fibres_of` for each axis.
    """
    points, seeds, rows, evaluations = probes, probes, probes[:1], 0
    for k in range(-1, len(draws)):
        if k >= 0:
            points = fibres_of(train, k, rows, seeds, draws[k])
        shares, values = blocked_shares(model, via_controls(family, points), 1)
        for i in range(len(values)):
            values[i] = -(values[i] + COLLISION_PENALTY_RAD * shares[i]) / temperature
        evaluations += len(points)
        if k < 0:
            seeds = largest_rows(points, values, train.slices.shape[2])
        else:
            rows = set_core(train, k, points, values)
    return evaluations
