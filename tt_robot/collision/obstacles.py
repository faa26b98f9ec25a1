"""A scene's shapes, packed for the kernels."""

import functools
import math
import struct
from collections.abc import Sequence

import numpy as np

from tt_core.support.input_limits import EXTENT_M, OBSTACLES, PRECISE_M, TRIANGLES
from tt_robot.collision.bodies import Bodies
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.distance_field import DistanceField
from tt_robot.geometry.far_shapes import is_imprecise, precise_part
from tt_robot.geometry.kernels import shapes as kernels
from tt_robot.geometry.kernels.shapes import NO_SURFACES, SHAPE, Surfaces
from tt_robot.geometry.shapes import Mesh, Shape
from tt_robot.geometry.transforms import transform_points
from tt_robot.model.kinematics import Kinematics

_SIZE_AND_KIND = struct.Struct("4d")


def pack_shapes(
    shapes: Sequence[Shape], free_point: Floats, reach_m: float
) -> tuple[Records, Surfaces]:
    """Pack shapes for the kernels. A plane's free side is the one that holds `free_point`.

    Distances are precise within `reach_m` of the base. Farther out, a huge shape may be cut off.
    """
    OBSTACLES.check(len(shapes))
    records, largest_m, farthest_m, are_plain = _records_of(shapes)
    if are_plain and farthest_m <= PRECISE_M.most:
        EXTENT_M.check(largest_m)
        return records, NO_SURFACES
    TRIANGLES.check(sum(len(shape.faces) for shape in shapes if isinstance(shape, Mesh)))
    parts = [precise_part(one, reach_m) if is_imprecise(one) else one for one in shapes]
    records, largest_m, *_ = _records_of(parts)
    EXTENT_M.check(largest_m)
    trees, fields = [NO_SURFACES.nodes], [NO_SURFACES.values]
    for s, shape in enumerate(parts):
        if shape.kind == kernels.HALF_SPACE:
            if (free_point - shape.pose[:3, 3]) @ shape.pose[:3, 2] < -1e-9:
                records["pose"][s, 3:9] *= -1
        elif isinstance(shape, Mesh):
            records["first"][s], records["end"][s] = _append(trees, shape.box_tree)
        elif isinstance(shape, DistanceField):
            records["first"][s], records["end"][s] = _append(fields, shape.node_bounds.ravel())
            records["cells"][s] = [n - 1 for n in shape.train.shape]
    return records, Surfaces(_joined(trees), _joined(fields))


def _records_of(shapes: Sequence[Shape]) -> tuple[Records, float, float, bool]:
    """Records that lack bulk data, and the results of `fill_shapes`."""
    # Joining bytes is several times quicker than building an array from many small ones.
    parts: list[bytes] = []
    for shape in shapes:
        x, y, z = shape.half_size
        parts += shape.pose.tobytes(), _SIZE_AND_KIND.pack(x, y, z, shape.kind)
    records = np.empty(len(shapes), SHAPE)
    return records, *kernels.fill_shapes(records, np.frombuffer(b"".join(parts)))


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
