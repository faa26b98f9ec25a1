"""The descriptor of a scene that is known by its shapes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tt_robot import DescriptorGrid, Shape
from ttsdf_perception.field.compression import FieldOptions, describe
from ttsdf_perception.field.decomposition import Decomposition
from ttsdf_perception.field.sdf import sdf_of_shapes
from ttsdf_perception.mapping.workspace import Workspace


def descriptor_grid(workspace: Workspace, options: FieldOptions | None = None) -> DescriptorGrid:
    """The grid of the descriptors that perception makes with these settings."""
    options = options or FieldOptions()
    box = tuple(map(float, workspace.lower)), workspace.shape, workspace.voxel_m
    return DescriptorGrid(*box, options.max_distance_m, options.descriptor_rank)


def workspace_of(grid: DescriptorGrid) -> Workspace:
    """The voxels of a descriptor's grid."""
    upper = np.add(grid.lower, grid.voxel_m * np.array(grid.shape))
    return Workspace(grid.lower, tuple(upper), grid.voxel_m)


def describe_shapes(shapes: Iterable[Shape], grid: DescriptorGrid) -> NDArray[np.float32]:
    """The descriptor that `TtSdf.of_shapes` gives, without the cost of its collision field."""
    if shapes := list(shapes):
        sdf = sdf_of_shapes(shapes, workspace_of(grid), grid.max_distance_m)
    else:
        sdf = np.full(np.add(grid.shape, 1), grid.max_distance_m, np.float32)
    return describe(Decomposition(sdf), grid.rank)
