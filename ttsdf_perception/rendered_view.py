"""The descriptor that perception would give of known shapes, from one camera's partial view."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_robot import CollisionChecker, DescriptorGrid, Robot, Scene, Shape
from tt_robot.depth_rendering import DepthCamera
from tt_robot.geometry.arrays import Floats
from ttsdf_perception.field.compression import describe
from ttsdf_perception.field.decomposition import Decomposition
from ttsdf_perception.field.descriptor import workspace_of
from ttsdf_perception.field.sdf import sdf_of_voxels
from ttsdf_perception.mapping.voxel_map import VoxelMap


@dataclass(frozen=True, eq=False)
class RenderedView:
    """Takes the place of `describe_shapes`. The arm is at rest, and the map has its defaults."""

    robot: Robot
    T_base_camera: Floats

    def __call__(self, shapes: Iterable[Shape], grid: DescriptorGrid) -> NDArray[np.float32]:
        """Render one noisy cloud of the shapes, and describe the map of it."""
        robot, pose, voxels = self.robot, self.T_base_camera, VoxelMap(workspace_of(grid))
        scene, rng = Scene({"shapes": list(shapes)}), np.random.default_rng(0)
        cloud = DepthCamera().capture(robot, scene, robot.rest, pose, rng)
        voxels.add_cloud(cloud.reshape(-1, 3), pose, (CollisionChecker(robot), robot.rest))
        sdf = sdf_of_voxels(voxels.occupied, grid.voxel_m, grid.max_distance_m)
        return describe(Decomposition(sdf), grid.rank)
