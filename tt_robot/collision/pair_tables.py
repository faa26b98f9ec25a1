"""A broad phase for links that are always close, such as those on either side of a wrist.

Their bounding spheres always overlap, but only two joints lie between them, so a table over those
joints bounds their distance.
"""

from collections.abc import Sequence

import numpy as np

from tt_robot.collision.kernels.model import TABLE_CELLS, CollisionModel
from tt_robot.collision.kernels.queries import least_clearance
from tt_robot.geometry.arrays import Floats

_FARTHEST_M = 0.08


def only_pairs(model: CollisionModel, rows: Sequence[int]) -> CollisionModel:
    """The model with only these of its pairs."""
    count = len(model.bodies)
    reach = np.concatenate([model.reach[:count], model.reach[count:][list(rows)]])
    return model._replace(pairs=model.pairs[list(rows)], reach=reach)


def with_new_tables(model: CollisionModel) -> CollisionModel:
    """Tabulate each pair of an empty world that two plain revolute joints move."""
    frames, pairs = model.frames[1:], model.pairs.copy()
    tables: list[Floats] = []
    aperiodic = frames["variable"][frames["prismatic"] | (np.abs(frames["multiplier"]) != 1)]
    cell_rad = 2 * np.pi / TABLE_CELLS
    middles = (np.indices((TABLE_CELLS, TABLE_CELLS)).reshape(2, -1).T + 0.5) * cell_rad
    for row, reach in enumerate(model.reach[len(model.bodies) :]):
        variables = np.flatnonzero(reach)
        if len(variables) != 2 or np.isin(variables, aperiodic).any():
            continue
        q = np.zeros((len(middles), len(reach)))
        q[:, variables] = middles
        distances, _ = least_clearance(only_pairs(model, [row]), q, _FARTHEST_M)
        pairs["table"][row], pairs["variables"][row] = len(tables), variables
        pairs["spread"][row] = reach.sum() * cell_rad
        tables.append(distances - pairs["spread"][row] / 2)
    stacked = np.array(tables, np.float32).reshape(-1, TABLE_CELLS, TABLE_CELLS)
    return model._replace(pairs=pairs, tables=stacked)


def with_tables_of(other: CollisionModel, model: CollisionModel) -> CollisionModel:
    """Borrow the tables of the same robot in another state, such as with its fingers moved.

    A pair's distance changes by no more than its links have moved in their frames.
    """
    if not np.array_equal(other.frames, model.frames):
        return model
    changes = model.bodies["offset"][: len(other.bodies)] - other.bodies["offset"]
    moves_m = np.where(changes[:, :9].any(1), np.inf, np.linalg.norm(changes[:, 9:], axis=1))
    pairs, tables = model.pairs.copy(), other.tables.copy()
    for pair in other.pairs[other.pairs["table"] >= 0]:
        if (moved_m := moves_m[pair["bodies"]].sum()) < _FARTHEST_M:
            tables[pair["table"]] -= moved_m
            pair["spread"] += 2 * moved_m
            pairs[(pairs["bodies"] == pair["bodies"]).all(1)] = pair
    return model._replace(pairs=pairs, tables=tables)
