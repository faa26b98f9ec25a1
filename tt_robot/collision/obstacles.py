"""A scene's shapes, packed for the kernels."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from tt_core.support.input_limits import EXTENT_M, OBSTACLES, TRIANGLES
from tt_robot.collision.bodies import Bodies
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.distance_field import DistanceField
from tt_robot.geometry.far_shapes import is_imprecise, precise_part
from tt_robot.geometry.kernels import shapes as kernels
from tt_robot.geometry.kernels.shapes import NO_SURFACES, SHAPE, Surfaces
from tt_robot.geometry.shapes import Mesh, Shape
from tt_robot.geometry.transforms import transform_points
from tt_robot.model.kinematics import Kinematics


def pack_shapes(
    shapes: Sequence[Shape], free_point: Floats, reach_m: float
) -> tuple[Records, Surfaces]:
    """Pack shapes for the kernels. A plane's free side is the one that holds `free_point`.

    Distances are precise within `reach_m` of the base. Farther out, a huge shape may be cut off.
    """
    OBSTACLES.check(len(shapes))
    TRIANGLES.check(sum(len(shape.faces) for shape in shapes if isinstance(shape, Mesh)))
    numbers: list[float] = []
    poses, trees, fields = [], [NO_SURFACES.nodes], [NO_SURFACES.values]
    for given in shapes:
        shape = precise_part(given, reach_m) if is_imprecise(given) else given
        pose, span, cells = shape.pose, (0, 0), [0, 0, 0]
        if shape.kind == kernels.HALF_SPACE and (free_point - pose[:3, 3]) @ pose[:3, 2] < -1e-9:
            pose = pose * (1, -1, -1, 1)
        elif isinstance(shape, Mesh):
            span = _append(trees, shape.box_tree)
        elif isinstance(shape, DistanceField):
            span, cells = (
                _append(fields, shape.node_bounds.ravel()),
                [n - 1 for n in shape.train.shape],
            )
        poses.append(pose)
        numbers += (*shape.half_size, shape.kind, *span, *cells)
    records = np.empty(len(shapes), SHAPE)
    if shapes:
        placements, table = np.array(poses), np.array(numbers, np.float64)
        EXTENT_M.check(max(np.abs(placements).max(), table.reshape(len(shapes), -1)[:, :3].max()))
        kernels.fill_shapes(records, placements, table)
    return records, Surfaces(_joined(trees), _joined(fields))


@functools.lru_cache(maxsize=32)
def robot_reach_m(bodies: Bodies, kinematics: Kinematics) -> float:
    """A bound on how far from the base's origin the robot, or anything that it holds, can get."""
    reaches_m, ends_m = kinematics.extents_m, []
    for link, tree in zip(bodies.links, bodies.trees, strict=True):
        frame, T_frame_link = kinematics.mount(link)
        centre = transform_points(T_frame_link, tree.bound[:3])
        ends_m.append(reaches_m[frame] + math.hypot(*centre) + tree.bound[3])
    return float(max(ends_m))


def _append(parts: list[np.ndarray], part: np.ndarray) -> tuple[int, int]:
    first = sum(map(len, parts))
    parts.append(part)
    return first, first + len(part)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Concatenate the parts. The first is empty, so a single other one need not be copied."""
    return parts[-1] if len(parts) <= 2 else np.concatenate(parts)
