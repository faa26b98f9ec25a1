"""Preparing and ranking paths before they are refined."""

from tt_robot.geometry.arrays import Floats
from tt_robot.ik.kernels.solutions import project_all
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search.kernels.path_cost import COLLISION_PENALTY_RAD, blocked_shares


def approximate_costs(query: MotionQuery, paths: Floats) -> Floats:
    """Return each path's length, plus a penalty for the share of it that collides."""
    shares, lengths = blocked_shares(query.checker.model, paths, 1)
    return lengths + COLLISION_PENALTY_RAD * shares


def project_onto_constraints(query: MotionQuery, paths: Floats) -> Floats:
    """Project the paths' inner control points onto the path constraints in place; return them."""
    if len(query.path_constraints.records):
        inner = paths[:, 1:-1].reshape(-1, paths.shape[2]).copy()
        project_all(query.checker.model.frames, query.path_constraints.records, query.bounds, inner)
        paths[:, 1:-1] = inner.reshape(len(paths), -1, paths.shape[2])
    return paths
