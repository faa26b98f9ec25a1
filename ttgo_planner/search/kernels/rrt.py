"""RRT-Connect (Kuffner and LaValle 2000), with every edge proven clear."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import kernel, leaf, subroutine
from tt_robot.collision.kernels.model import CollisionModel, Workspace, new_workspace
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.linear import copy_into, distance
from tt_robot.motion.kernels.sweep import CLEAR, find_violation, sweep_curve
from tt_robot.problem.kernels.projection import CONVERGED, Projector, new_projector, project

_STEP_RAD, _CONSTRAINED_STEP_RAD = 0.6, 0.2
_MAX_CONNECT_STEPS = 100


class Trees(NamedTuple):
    """Tree 0 grows from the start and tree 1 from the goals. A root's parent is −1."""

    nodes: Floats
    parents: NDArray[np.int64]
    sizes: NDArray[np.int64]


@subroutine
def _edge_is_clear(
    model: CollisionModel, work: Workspace, constraints: Records, a: Floats, b: Floats
) -> bool:
    pieces = np.empty((WIDTH, 2, len(a)))
    for k in range(WIDTH):
        for end in range(2):
            for j in range(len(a)):
                pieces[k, end, j] = a[j] + (b[j] - a[j]) * ((k + end) / WIDTH)
    if sweep_curve(model, work, pieces) != CLEAR:
        return False
    return not len(constraints) or find_violation(model.frames, constraints, pieces)[0] == CLEAR


@leaf
def _nearest(trees: Trees, side: int, target: Floats) -> int:
    nearest, least = 0, np.inf
    for k in range(trees.sizes[side]):
        squared = 0.0
        for j in range(len(target)):
            squared += (trees.nodes[side, k, j] - target[j]) ** 2
        if squared < least:
            nearest, least = k, squared
    return nearest


@subroutine
def _extend(
    model: CollisionModel,
    work: Workspace,
    p: Projector,
    trees: Trees,
    side: int,
    parent: int,
    target: Floats,
) -> int:
    """Add a node one step toward `target`, and return its number, or −1."""
    new = trees.sizes[side]
    if new == trees.nodes.shape[1]:
        return -1
    origin, q = trees.nodes[side, parent], trees.nodes[side, new]
    gap, step = distance(origin, target), _CONSTRAINED_STEP_RAD if len(p.constraints) else _STEP_RAD
    copy_into(q, target)
    if gap > step:
        for j in range(len(q)):
            q[j] = origin[j] + (target[j] - origin[j]) * step / gap
        if len(p.constraints) and (
            project(p, q) >= CONVERGED or distance(q, target) > gap - step / 20
        ):
            return -1
    if not _edge_is_clear(model, work, p.constraints, origin, q):
        return -1
    trees.parents[side, new] = parent
    trees.sizes[side] += 1
    return new


@kernel
def grow_trees(
    model: CollisionModel, constraints: Records, bounds: Floats, trees: Trees, targets: Floats
) -> tuple[int, int]:
    """One attempt per random target. Returns a node of each tree where they meet, or (−1, −1)."""
    work, p = new_workspace(model), new_projector(model.frames, constraints, bounds, 0)
    for target in targets:
        # The smaller tree is the one that is hemmed in, so it gets the attempts.
        side = int(trees.sizes[1] < trees.sizes[0])
        new = _extend(model, work, p, trees, side, _nearest(trees, side, target), target)
        if new < 0:
            continue
        meeting = trees.nodes[side, new]
        other = _nearest(trees, 1 - side, meeting)
        for _ in range(_MAX_CONNECT_STEPS):
            other = _extend(model, work, p, trees, 1 - side, other, meeting)
            if other < 0:
                break
            if distance(trees.nodes[1 - side, other], meeting) == 0:
                return (other, new) if side else (new, other)
    return -1, -1


@kernel
def needed_corners(
    model: CollisionModel, constraints: Records, corners: Floats
) -> NDArray[np.bool_]:
    """The corners of a clear polyline that remain when each skips to the farthest that it can."""
    work, needed, at = new_workspace(model), np.zeros(len(corners), np.bool_), 0
    needed[0] = True
    while at < len(corners) - 1:
        to = len(corners) - 1
        while to > at + 1 and not _edge_is_clear(
            model, work, constraints, corners[at], corners[to]
        ):
            to -= 1
        at, needed[to] = to, True
    return needed
