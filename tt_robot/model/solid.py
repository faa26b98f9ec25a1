"""The space that a mesh fills, into which spheres may grow."""

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.shapes import box_tree
from tt_robot.model.kernels.interior import lie_enclosed, lie_inside_tree
from tt_robot.model.patches import cut, neighbours_together, outward_normals

_PIECE_TOLERANCES = 8  # the size of the pieces of which each is either hidden or not
_RAYS = 32
# The rays that may escape from a housing's inner wall, unlike a bowl's; and then from its cavity.
_WALL_ESCAPES, _CAVITY_ESCAPES = 1, 4
_LEAST_HIDDEN_SHARE, _HOLLOW_SHARE, _HOLLOW_SAMPLES = 0.01, 0.1, 500


class Solid:
    """The inside of T×3×3 triangles that face outward, and the surface that bounds it.

    Faces inside a body, as where its parts overlap, would keep the spheres beside them small, and
    so multiply them. So would the inner wall of a housing, unless `fills_cavities`.
    """

    def __init__(self, triangles: Floats, tolerance_m: float, fills_cavities: bool) -> None:
        self._tree, self.is_hollow = box_tree(triangles), False
        self.thickness_m = 2.0 * float(self._tree[0]["half_size"].min())
        pieces = neighbours_together(cut(triangles, _PIECE_TOLERANCES * tolerance_m))
        corners = pieces.reshape(-1, 3, 3)
        lifted = corners + 0.25 * tolerance_m * outward_normals(pieces)[:, None]
        if fills_cavities:
            self.is_hollow = self._has_inner_walls(corners, lifted.mean(1))
        hidden = np.flatnonzero(self.holds(lifted.mean(1)))
        if not self.is_hollow:
            hidden = hidden[self.holds(lifted[hidden].reshape(-1, 3)).reshape(-1, 3).all(1)]
        self.surface = self._tree
        """The box tree of the faces that no sphere may pass by more than its tolerance."""
        if _LEAST_HIDDEN_SHARE < len(hidden) / len(pieces) < 1:
            outer = np.delete(corners, hidden, axis=0)
            # The hull closes the openings, out of which spheres would bulge.
            lids = _hull(triangles) if self.is_hollow else triangles[:0]
            self.surface = box_tree(np.concatenate([outer, lids]))

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        """Which of N×3 points lie in the body, or in a cavity that counts as filled."""
        inside = lie_inside_tree(self._tree, points)
        if self.is_hollow:
            inside[~inside] = self._encloses(points[~inside], _CAVITY_ESCAPES)
        return inside

    def _encloses(self, points: Floats, most_escapes: int) -> NDArray[np.bool_]:
        return lie_enclosed(self._tree, points, _DIRECTIONS, most_escapes)

    def _has_inner_walls(self, corners: Floats, before_each: Floats) -> bool:
        edges = corners[:, 1:] - corners[:, :1]
        areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).cumsum()
        sample = before_each[areas.searchsorted(np.linspace(0, areas[-1], _HOLLOW_SAMPLES))]
        is_inner = self._encloses(sample, _WALL_ESCAPES) & ~self.holds(sample)
        return bool(is_inner.mean() > _HOLLOW_SHARE)


def _hull(triangles: Floats) -> Floats:
    from scipy.spatial import ConvexHull  # slow to import, and few links are hollow

    points = np.unique(triangles.reshape(-1, 3), axis=0)
    return points[ConvexHull(points, qhull_options="QJ").simplices]


def _even_directions() -> LaneArray:
    """A Fibonacci spiral, dealt out so that each set of lanes spans the sphere."""
    steps = np.arange(_RAYS) + 0.5
    z, turn = 1 - 2 * steps / _RAYS, np.pi * (1 + np.sqrt(5)) * steps
    rays = np.array([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
    return np.ascontiguousarray(rays.reshape(3, WIDTH, -1).transpose(2, 0, 1), np.float32)


_DIRECTIONS = _even_directions()
