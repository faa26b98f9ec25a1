"""Decoding OctoMap's two serialisations of a tree into its occupied cubes.

Both list nodes depth first, in records of one size. The full form has a record for each node: its
log-odds, any colour, and a bit for each child that exists. The binary form has one for each inner
node: two bits for each child, which is unknown, free, occupied or an inner node.
"""

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_robot.geometry.cubes import Cells

_DEPTH = 16
_OCCUPIED, _INNER = 0b10, 0b11
_OFFSETS = np.arange(8)[:, None] >> np.arange(3) & 1  # of each child; its lowest bit means +x
_Flags = NDArray[np.bool_]


def binary_cubes(data: bytes) -> Cells:
    """The occupied cubes of the binary form, in cells from the tree's centre."""
    records = _records(data, np.dtype("<u2"))
    children = records[:, None] >> np.arange(0, 16, 2, dtype=np.uint16) & 3
    lows, sides = _places(children == _INNER, smallest_side=2)
    node, child = np.nonzero(children == _OCCUPIED)
    halves = sides[node] // 2
    # OctoMap reads a root without children as occupied.
    if not records[0]:
        return _cubes(lows, sides)
    return _cubes(lows[node] + halves[:, None] * _OFFSETS[child], halves)


def full_cubes(data: bytes, *, has_colour: bool) -> Cells:
    """The cubes of the full form whose probability is at least a half, as OctoMap decides."""
    colour = [("colour", "u1", 3)] * has_colour
    records = _records(data, np.dtype([("log_odds", "<f4"), *colour, ("children", "u1")]))
    if np.isnan(records["log_odds"]).any():
        raise InputError("is damaged: a node's occupancy is not a number")
    children = np.unpackbits(records["children"][:, None], axis=1, bitorder="little")
    lows, sides = _places(children.view(np.bool_), smallest_side=1)
    is_occupied = (records["children"] == 0) & (records["log_odds"] >= 0)
    return _cubes(lows[is_occupied], sides[is_occupied])


def _records(data: bytes, kind: np.dtype) -> np.ndarray:
    if len(data) % kind.itemsize:
        raise InputError(
            f"is truncated, or `binary` is wrong: {len(data)} bytes are no nodes of {kind.itemsize}"
        )
    return np.frombuffer(data, kind)


def _places(has_record: _Flags, smallest_side: int) -> tuple[Cells, Cells]:
    """Each record's lowest corner and side, given which of its eight children have records."""
    after = _subtree_ends(has_record.sum(1))
    lows, sides = np.empty((len(after), 3), np.int64), np.empty(len(after), np.int64)
    level, side = np.array([0]), 2**_DEPTH
    lows[0] = -side // 2
    while len(level):
        if side < smallest_side:
            raise InputError(f"is damaged: the tree is deeper than {_DEPTH} levels")
        sides[level], side, following, found = side, side // 2, level + 1, []
        for child, offset in enumerate(_OFFSETS):
            exists = np.flatnonzero(has_record[level, child])
            found.append(nodes := following[exists])
            lows[nodes], following[exists] = lows[level[exists]] + side * offset, after[nodes]
        level = np.concatenate(found)
    return lows, sides


def _subtree_ends(child_counts: Cells) -> Cells:
    """For each record, the index of the first one after its subtree."""
    pending = np.append(1, 1 + np.cumsum(child_counts - 1))  # announced, but not yet read
    if pending[-1] > 0 and pending.all():
        raise InputError("is truncated, or `binary` is wrong: the tree does not end")
    if not pending[:-1].all():
        raise InputError("is damaged, or `binary` is wrong: bytes follow the end of the tree")
    # The count falls by at most one at a time, so a subtree ends where it is first one lower.
    keys = pending * len(pending) + np.arange(len(pending))
    ordered = np.sort(keys)
    ends = np.empty(len(pending), np.int64)
    ends[ordered % len(pending)] = ordered[np.searchsorted(ordered, ordered - len(pending))]
    return ends[:-1] % len(pending)


def _cubes(lows: Cells, sides: Cells) -> Cells:
    return np.stack([lows, lows + sides[:, None]], 1)
