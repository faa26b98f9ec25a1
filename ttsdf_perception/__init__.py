"""Point clouds, meshes and primitives into tensor-train signed distance fields."""

from ttsdf_perception.cloud import decode_cloud
from ttsdf_perception.cloud_files import read_clouds
from ttsdf_perception.compression import FieldOptions
from ttsdf_perception.describer import describe_shapes, descriptor_grid
from ttsdf_perception.pipeline import TtSdf
from ttsdf_perception.voxel_map import MapOptions, VoxelMap
from ttsdf_perception.workspace import Workspace

__all__ = [
    "FieldOptions",
    "MapOptions",
    "TtSdf",
    "VoxelMap",
    "Workspace",
    "decode_cloud",
    "describe_shapes",
    "descriptor_grid",
    "read_clouds",
]
