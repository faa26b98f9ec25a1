"""RRT-Connect, the last stage, which finds a path if one exists and time allows."""

import numpy as np

from tt_robot.geometry.arrays import Floats
from ttgo_planner.query.query import MotionQuery, sampling_box, uniform_in
from ttgo_planner.search.kernels.rrt import Trees, grow_trees, needed_corners

_ATTEMPTS_PER_CALL = 64  # between two looks at the clock


def connect(query: MotionQuery, goals: Floats, attempts: int) -> Floats | None:
    """Return the corners of a collision-free polyline to one of the goals, or None."""
    model, path_constraints, dof = (
        query.checker_to(goals[0]).model,
        query.path_constraints.records,
        len(query.start),
    )
    capacity = len(goals) + 2 * attempts
    trees = Trees(
        np.empty((2, capacity, dof)), np.full((2, capacity), -1), np.array([1, len(goals)])
    )
    trees.nodes[0, 0], trees.nodes[1, : len(goals)] = query.start, goals
    box = sampling_box(query.bounds, query.start)
    for _ in range(attempts // _ATTEMPTS_PER_CALL):
        if query.out_of_time:
            break
        targets = uniform_in(box, _ATTEMPTS_PER_CALL, query.rng)
        from_start, from_goal = grow_trees(model, path_constraints, query.bounds, trees, targets)
        if from_start >= 0:
            corners = np.array(
                _to_root(trees, 0, from_start)[::-1] + _to_root(trees, 1, from_goal)[1:]
            )
            return corners[needed_corners(model, path_constraints, corners)]
    return None


def _to_root(trees: Trees, side: int, node: int) -> list[Floats]:
    corners = []
    while node >= 0:
        corners.append(trees.nodes[side, node])
        node = trees.parents[side, node]
    return corners
