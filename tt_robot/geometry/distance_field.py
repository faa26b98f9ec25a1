"""A compressed signed distance field that never overstates clearance."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError, TtMotionError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import FIELD_NODES, RANK
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.gazebo_files import refuse_gazebo
from tt_robot.geometry.kernels import shapes as kinds
from tt_robot.geometry.kernels.field import field_distances
from tt_robot.geometry.shapes import Shape, check_extent
from tt_robot.geometry.transforms import flatten_pose

if TYPE_CHECKING:
    import trimesh

    from tt_core import TensorTrain

FIELD_OBJECT = "field"
"""The name under which the command and the planner node add a field to a scene."""
MIN_VOXEL_M = 1e-3
_ROUNDING_M = 1e-6  # the kernels hold the box in float32
_FORMAT, _VERSION = "tt_motion.distance_field", 1


class StaleFieldError(TtMotionError):
    """No distance field is fit to move on: it is missing or too old."""


@dataclass(frozen=True, eq=False)
class DistanceField(Shape):
    """A tensor train of distances at the corners of cubic voxels; `pose` is the box's centre.

    It is a shape like any other, so it goes into a scene's objects.
    """

    kind = kinds.FIELD
    train: TensorTrain
    voxel_m: float
    bound_m: float
    """The most by which the train overstates a node, as measured; readers subtract it."""
    corrected_nodes: NDArray[np.uint32]
    """The flat indices of the few nodes that the train overstates by more than `bound_m`."""
    corrected_values: NDArray[np.float32]
    """The distances at `corrected_nodes`."""
    _: KW_ONLY
    stamp_s: float | None = None
    """When it was seen, on any steady clock. A file does not keep it."""

    def __post_init__(self) -> None:
        shape, nodes, values = self.train.shape, self.corrected_nodes, self.corrected_values
        if len(shape) != 3 or min(shape) < 2:
            raise InputError(f"a field needs 3 axes of at least 2 nodes, not {shape}")
        FIELD_NODES.check(math.prod(shape))
        RANK.check(max(ranks := self.train.ranks))
        if ranks[1] > shape[2]:  # which gains nothing, and would take more memory than the nodes
            raise InputError(f"a field's last rank, {ranks[1]}, exceeds its {shape[2]} layers")
        if not (MIN_VOXEL_M <= self.voxel_m < math.inf and 0 <= self.bound_m < math.inf):
            raise InputError("a field needs voxels of 1 mm or more, and a bound of at least zero")
        if nodes.ndim != 1 or nodes.shape != values.shape or (nodes >= math.prod(shape)).any():
            raise InputError("a field's corrections must be one value per node of its grid")
        if not (np.isfinite(values).all() and all(c.isfinite().all() for c in self.train.cores)):
            raise InputError("a field must hold finite numbers")
        super().__post_init__()
        check_extent(self)

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return tuple((size - 1) * self.voxel_m / 2 for size in self.train.shape)

    @property
    def size_bytes(self) -> int:
        """The size of the cores and the corrections."""
        return 4 * sum(core.numel() for core in self.train.cores) + 8 * len(self.corrected_nodes)

    @cached_property
    def node_bounds(self) -> NDArray[np.float32]:
        """The dense lower bounds at the nodes."""
        import torch

        bounds = (self.train.to(torch.float32).dense() - self.bound_m).contiguous().numpy()
        bounds.ravel()[self.corrected_nodes] = self.corrected_values
        if not np.isfinite(bounds).all():
            raise InputError("a field must hold finite numbers")
        return bounds

    def distance(self, points: ArrayLike) -> Floats:
        """Lower bounds on the distance in metres at N×3 base-frame points, in the box or not."""
        rows = np.require(points, np.float64, ["C", "W"])
        if rows.ndim != 2 or rows.shape[1] != 3 or not np.isfinite(rows).all():
            raise InputError("points must be N×3 finite numbers")
        record = np.zeros(1, kinds.SHAPE)
        record["pose"], record["half_size"] = flatten_pose(self.pose), self.half_size
        record["cells"] = np.subtract(self.train.shape, 1)
        return field_distances(record, self.node_bounds.ravel(), rows) - _ROUNDING_M

    def node_positions(self, indices: NDArray[np.int64]) -> Floats:
        """The positions in the base frame of N×3 node indices."""
        return (indices * self.voxel_m - self.half_size) @ self.pose[:3, :3].T + self.pose[:3, 3]

    def save(self, path: Path | str) -> None:
        """Write a safetensors file."""
        arrays = {f"core.{k}": core.float().numpy() for k, core in enumerate(self.train.cores)}
        arrays |= {
            name: getattr(self, name) for name in ("pose", "corrected_nodes", "corrected_values")
        }
        details = {"voxel": self.voxel_m, "bound": self.bound_m}
        write_arrays(Path(path), _FORMAT, _VERSION, arrays, details)

    @classmethod
    def load(cls, path: Path | str) -> DistanceField:
        """Read a file that `save` wrote."""
        with blamed_on(path):
            refuse_gazebo(Path(path), "a field is a signed distance field from `ttmotion sdf`")
        import torch  # slow to import, and a scene without a field never needs it

        from tt_core import TensorTrain

        arrays, details = read_arrays(Path(path), _FORMAT, _VERSION)
        try:
            field = cls(
                TensorTrain(torch.from_numpy(arrays[f"core.{k}"]).float() for k in range(3)),
                float(details["voxel"]),
                float(details["bound"]),
                arrays["corrected_nodes"].astype(np.uint32, casting="safe"),
                arrays["corrected_values"].astype(np.float32),
                pose=arrays["pose"],
            )
            _ = field.node_bounds  # now, so that an overflow is blamed on the file
        except MALFORMED as error:
            raise InputError(f"{path}: is a damaged field: {error}") from error
        return field

    def _local_mesh(self) -> trimesh.Trimesh:
        """The outer faces of the cubes around the nodes that read as contact."""
        import trimesh

        solid, quads = np.pad(self.node_bounds <= 0, 1), []
        for axis in range(3):
            across, up, normal = np.roll(np.eye(3), axis + 1, axis=1)
            square = np.array([-across - up, across - up, across + up, up - across]) / 2
            for sign in 1, -1:
                exposed = np.argwhere(solid & ~np.roll(solid, -sign, axis)) - 1
                quads.append(exposed[:, None] + sign * normal / 2 + square[::sign])
        vertices = np.concatenate(quads).reshape(-1, 3) * self.voxel_m - self.half_size
        faces = np.arange(len(vertices)).reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        return trimesh.Trimesh(vertices, faces, process=False)
