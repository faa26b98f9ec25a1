"""Perception's result, a collision field and a descriptor, from a voxel map or from shapes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_robot import CollisionChecker, DistanceField, Robot, Scene, Shape, Sphere, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.warm_up_problem import warm_up_problem
from ttsdf_perception.field.compression import FieldOptions, compress, describe
from ttsdf_perception.field.decomposition import Decomposition
from ttsdf_perception.field.sdf import Sdf, sdf_of_shapes, sdf_of_voxels
from ttsdf_perception.mapping.voxel_map import VoxelMap
from ttsdf_perception.mapping.workspace import Workspace


@dataclass(frozen=True, eq=False)
class TtSdf:
    """A scene as a distance field to check against, and as a descriptor to recognise it by."""

    field: DistanceField
    descriptor: NDArray[np.float32]

    @classmethod
    def of_map(cls, voxels: VoxelMap, options: FieldOptions | None = None) -> "TtSdf":
        """Compress a map. The field never overstates the clearance of a point that it holds."""
        options, space = options or FieldOptions(), voxels.workspace
        return cls._of(
            sdf_of_voxels(voxels.occupied, space.voxel_m, options.max_distance_m), space, options
        )

    @classmethod
    def of_shapes(
        cls,
        shapes: Iterable[Shape],
        workspace: Workspace | None = None,
        options: FieldOptions | None = None,
    ) -> "TtSdf":
        """Compress shapes. The field never overstates clearance of their parts in the workspace."""
        options, space = options or FieldOptions(), workspace or Workspace()
        return cls._of(sdf_of_shapes(shapes, space, options.max_distance_m), space, options)

    @classmethod
    def _of(cls, sdf: Sdf, workspace: Workspace, options: FieldOptions) -> "TtSdf":
        parts = Decomposition(sdf)
        return cls(compress(parts, workspace, options), describe(parts, options.descriptor_rank))


def field_slice(field: DistanceField, z_m: float) -> Floats:
    """Rows of x, y, z and distance over a level plane, a voxel apart, for drawing."""
    columns = np.indices((*field.train.shape[:2], 1)).reshape(3, -1).T
    points = field.node_positions(columns)
    points[:, 2] = z_m
    return np.column_stack([points, field.distance(points)])


def warm_up(robot: Robot, workspace: Workspace, options: FieldOptions) -> None:
    """Compile or load each kernel, and find out now if the options do not suit the workspace."""
    warm_up_problem(robot)  # or the first held object would hold up the field for a second
    voxels = VoxelMap(workspace)
    unknown, corner = workspace.box.mean(0) + 1e-3, workspace.box[0] + 1e-3
    cloud = np.repeat([unknown, corner], 8, axis=0)
    known = Scene({"corner": [Sphere(0.0, pose=make_pose(corner))]})
    voxels.add_cloud(cloud, np.eye(4), (CollisionChecker(robot), robot.rest), known)
    field_slice(TtSdf.of_map(voxels, options).field, 0.0)
