"""How the solid nodes of a distance field have changed lately.

Nodes are flat indices, and cells are their three indices on the grid.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_robot import DistanceField
from tt_robot.geometry.arrays import Floats

Indices = NDArray[np.int64]

_WINDOW_S = 0.6  # a surface must advance by two voxels in this time
_LONGEST_GAP_S = 1.0
_MOST_FIELDS = 20  # each holds megabytes
_DEEP_VOXELS = 1.5  # noise moves a surface by one voxel
_VACATED_S = 1.0  # for how long a freed node counts as just vacated
_SETTLED_S = 2.0  # after which a solid node counts as standing
_MOST_NODES = 600  # of one advance, which bounds the work when a whole view appears


@dataclass(frozen=True, eq=False)
class Advance:
    """Nodes that turned solid well inside what was free space."""

    cells: Indices
    times_s: Floats
    normals: Floats
    """The direction away from the surface that was nearest just before, on the grid's axes."""

    def part(self, chosen: NDArray[np.bool_]) -> "Advance":
        """Only the chosen nodes."""
        return Advance(self.cells[chosen], self.times_s[chosen], self.normals[chosen])


class FieldHistory:
    """The last fields on one grid, and when each node last turned solid or free."""

    def __init__(self, field: DistanceField, time_s: float) -> None:
        self.field, self.time_s = field, time_s
        self._fields, self._solid = [(time_s, field)], field.node_bounds.ravel() <= 0
        self._advances: list[tuple[float, Advance]] = []
        # Times count from before the first field, since zeros cost nothing until they are written.
        self._epoch_s, self._changed_s = time_s - 2 * _SETTLED_S, np.zeros(len(self._solid))

    def is_continued_by(self, field: DistanceField, time_s: float) -> bool:
        """Whether a field has the same grid, and comes soon enough to compare."""
        return (
            0 <= time_s - self.time_s <= _LONGEST_GAP_S
            and (field.train.shape, field.voxel_m) == (self.field.train.shape, self.field.voxel_m)
            and np.array_equal(field.pose, self.field.pose)
        )

    def add(self, field: DistanceField, time_s: float) -> None:
        """Compare the next field with the last ones."""
        solid = field.node_bounds.ravel() <= 0
        changed = np.flatnonzero(solid != self._solid)
        self._changed_s[changed] = time_s - self._epoch_s
        recent = [one for one in self._fields[-_MOST_FIELDS:] if time_s - one[0] <= _WINDOW_S]
        earlier = recent or self._fields[-1:]
        gained = changed[solid[changed]]
        gained = gained[earlier[0][1].node_bounds.ravel()[gained] > _DEEP_VOXELS * field.voxel_m]
        gained = gained[:: len(gained) // _MOST_NODES + 1]
        cells = np.column_stack(np.unravel_index(gained, field.train.shape))
        advance = Advance(cells, np.full(len(cells), time_s), self._normals(cells))
        kept = [one for one in self._advances[-_MOST_FIELDS:] if one[0] >= earlier[0][0]]
        self._advances, self._fields = [*kept, (time_s, advance)], [*earlier, (time_s, field)]
        self.field, self.time_s, self._solid = field, time_s, solid

    def advance(self) -> Advance:
        """The nodes that the recent fields gained, and that are still solid. Call `add` first."""
        parts = zip(*((a.cells, a.times_s, a.normals) for _, a in self._advances), strict=True)
        joined = Advance(*map(np.concatenate, parts))
        return joined.part(self.is_solid(joined.cells))

    def speed_m_s(self, cells: Indices, reached_s: float) -> float:
        """How fast a surface came, to reach these cells at that time."""
        nodes, rounding_m = self._nodes(cells), self.field.voxel_m - self.field.bound_m
        # The farthest node is rounded up by a voxel, and a long way is cut off by what stood near.
        speeds_m_s = (
            (field.node_bounds.ravel()[nodes].max() - rounding_m) / (reached_s - time_s)
            for time_s, field in self._fields
            if time_s < reached_s
        )
        return float(max([0.0, *speeds_m_s]))

    def is_solid(self, cells: Indices) -> NDArray[np.bool_]:
        """Whether each cell is solid now."""
        return self._solid[self._nodes(cells)]

    def is_settled(self, cells: Indices) -> NDArray[np.bool_]:
        """Whether each cell has been solid for long, or since the first field."""
        nodes = self._nodes(cells)
        return self._solid[nodes] & (self._age_s(nodes) > _SETTLED_S)

    def is_vacated(self, cells: Indices) -> NDArray[np.bool_]:
        """Whether each cell was solid a moment ago, and now lies well inside free space."""
        nodes = self._nodes(cells)
        is_deep = self.field.node_bounds.ravel()[nodes] > _DEEP_VOXELS * self.field.voxel_m
        return is_deep & (self._age_s(nodes) < _VACATED_S)

    def _age_s(self, nodes: Indices) -> Floats:
        return self.time_s - self._epoch_s - self._changed_s[nodes]

    def _nodes(self, cells: Indices) -> Indices:
        """Flat indices. A cell beyond the grid stands for the nearest on it."""
        indices = cells[..., 0], cells[..., 1], cells[..., 2]
        return np.ravel_multi_index(indices, self.field.train.shape, mode="clip")

    def _normals(self, cells: Indices) -> Floats:
        bounds, steps = self.field.node_bounds.ravel(), np.eye(3, dtype=np.int64)
        ahead, behind = (bounds[self._nodes(cells[:, None] + sign * steps)] for sign in (1, -1))
        return (ahead - behind).astype(np.float64) / (2 * self.field.voxel_m)
