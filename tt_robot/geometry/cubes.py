"""Many cubes of one grid, as a few shapes that the collision check searches quickly."""

import itertools

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.shapes import Box, Mesh, Shape
from tt_robot.geometry.transforms import make_pose

Cells = NDArray[np.int64]
"""N×2×3 boxes, as the grid indices of their lowest and highest corners."""
_MOST_SOLIDS = 128  # a check looks at every solid, but at few of a mesh's triangles
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_TRIANGLES = np.array(_SIDES)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def merged(boxes: Cells) -> Cells:
    """The same space in fewer boxes: those that share a whole face are joined."""
    for axis in range(3):
        others = np.delete(boxes, axis, 2).reshape(-1, 4)
        order = np.lexsort([boxes[:, 0, axis], *others.T])
        boxes, others = boxes[order], others[order]
        continues = (others[1:] == others[:-1]).all(1) & (boxes[1:, 0, axis] == boxes[:-1, 1, axis])
        firsts, lasts = np.append(True, ~continues), np.append(~continues, True)
        boxes = np.stack([boxes[firsts, 0], boxes[lasts, 1]], 1)
    return boxes


def coarsened(boxes: Cells, sides: Cells | int) -> Cells:
    """An octree's cubes, each grown to the ancestor with at least that side, a power of two."""
    sides = np.maximum(sides, boxes[:, 1, 0] - boxes[:, 0, 0])
    lows = boxes[:, 0] // sides[:, None] * sides[:, None]
    rows = np.column_stack([lows, sides])
    rows = rows[np.lexsort(rows.T)]
    rows = rows[np.append(True, (rows[1:] != rows[:-1]).any(1))]
    return np.stack([rows[:, :3], rows[:, :3] + rows[:, 3:]], 1)


def shapes_of(boxes: Cells, cell_m: float) -> list[Shape]:
    """The thickest boxes as solids, and the faces of all others as one mesh."""
    sizes = boxes[:, 1] - boxes[:, 0]
    corners_m = (cell_m * boxes[np.lexsort([-sizes.prod(1), -sizes.min(1)])]).astype(np.float64)
    solids, rest = corners_m[:_MOST_SOLIDS], corners_m[_MOST_SOLIDS:]
    shapes: list[Shape] = [
        Box(tuple((high - low).tolist()), pose=make_pose((low + high) / 2)) for low, high in solids
    ]
    if len(rest):
        vertices = rest[:, _CORNERS, np.arange(3)].reshape(-1, 3)
        faces = 8 * np.arange(len(rest))[:, None, None] + _TRIANGLES
        shapes.append(Mesh(vertices, faces.reshape(-1, 3)))
    return shapes
