"""Reading a scene's `octomap_msgs/OctomapWithPose` as shapes that hold all its occupied space."""

import functools

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.cubes import Cells, coarsened, merged, shapes_of
from tt_robot.geometry.shapes import Shape, check_extent
from tt_robot.geometry.transforms import inverse
from tt_robot.io.moveit.frame_names import FrameFinder, read_frame_id
from tt_robot.io.moveit.octree import binary_cubes, full_cubes
from tt_robot.io.parsing.fields import Field
from tt_robot.model.robot import Robot

OCTOMAP_OBJECT = "<octomap>"
"""MoveIt's name for it, as in an allowed collision matrix."""
_KINDS = ("OcTree", "OcTreeStamped", "ColorOcTree")
_FEW_CUBES = 20_000  # up to which even those out of reach stay as they are
_MOST_BOXES = 50_000
_PAST_LAST_JOINT_M = 0.5  # for the hand and what it holds


def states_octomap(octomap: Field) -> bool:
    """Whether the field says anything. MoveIt clears its map with an `id` and no data."""
    tree = octomap.allow_only("header", "origin", "octomap")["octomap"]
    return bool(
        tree.allow_only("header", "binary", "id", "resolution", "data")["id"] or tree["data"]
    )


def read_octomap(octomap: Field, robot: Robot, finder: FrameFinder) -> list[Shape]:
    """The occupied space in the base frame. Unknown space is free, as in MoveIt.

    In a large map, cells beyond the arm's reach are grown. If the map still takes too many boxes,
    all cells are grown, with a warning.
    """
    tree = octomap["octomap"]
    if not tree["data"]:
        return []
    stated = tree["id"].text()
    if not (kind := next((one for one in _KINDS if one.lower() == stated.lower()), None)):
        raise tree["id"].error(f"{stated!r} is none of {', '.join(_KINDS)}")
    if not 1e-4 <= (cell_m := tree["resolution"].number()) <= 10:
        raise tree["resolution"].error(f"must be 0.0001 to 10 m, not {cell_m:g}")
    header = octomap["header"] if read_frame_id(octomap["header"]) else tree["header"]
    T_base_tree = finder.read_in(robot.base_link, header) @ octomap["origin"].pose()
    base = tuple((inverse(T_base_tree)[:3, 3] / cell_m).tolist())
    reach = (max(finder.kinematics.extents_m) + _PAST_LAST_JOINT_M) / cell_m
    form = "binary" if tree["binary"].flag() else kind
    with tree["data"].blamed():
        shapes, side = _shapes(tree["data"].byte_string(), form, cell_m, base, reach)
        placed = [shape.moved(T_base_tree) for shape in shapes]
        for shape in placed:
            check_extent(shape)
    if side > 1:
        tree.warn(f"is too detailed to search, so its cells are grown to {side * cell_m:g} m")
    return placed


@functools.lru_cache(maxsize=2)  # MoveIt sends the same map with each request
def _shapes(
    data: bytes, form: str, cell_m: float, base: tuple[float, ...], reach: float
) -> tuple[list[Shape], int]:
    """The shapes in the tree's frame, and the side in cells of the least that is within reach."""
    is_binary, has_colour = form == "binary", form == "ColorOcTree"
    cubes = binary_cubes(data) if is_binary else full_cubes(data, has_colour=has_colour)
    if not len(cubes):
        return [], 1
    if len(cubes) > _FEW_CUBES:
        cubes = coarsened(cubes, _sides_out_of_reach(cubes, np.array(base), reach))
    side = 1
    while len(boxes := merged(cubes)) > _MOST_BOXES:
        cubes = coarsened(cubes, side := 2 * side)
    shapes = shapes_of(boxes, cell_m)
    getattr(shapes[-1], "box_tree", None)  # built now, so that every placed copy shares it
    return shapes, side


def _sides_out_of_reach(cubes: Cells, base: Floats, reach: float) -> Cells:
    """For each cube, a side to which it can grow and still stay out of the robot's reach."""
    outside = np.maximum(np.maximum(cubes[:, 0] - base, base - cubes[:, 1]), 0)
    room = np.linalg.norm(outside, axis=1) - reach
    return 2 ** np.log2(np.clip(room / 2, 1, 2**15)).astype(np.int64)
