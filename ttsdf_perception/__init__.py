"""Point clouds, meshes and primitives into tensor-train signed distance fields."""

from ttsdf_perception.clouds.bags import StampedCloud
from ttsdf_perception.clouds.files import read_clouds, read_frames, read_stamped_clouds
from ttsdf_perception.clouds.frames import FrameTree
from ttsdf_perception.clouds.messages import decode_cloud
from ttsdf_perception.field.compression import FieldOptions
from ttsdf_perception.field.descriptor import describe_shapes, descriptor_grid
from ttsdf_perception.mapping.options import MapOptions
from ttsdf_perception.mapping.voxel_map import VoxelMap
from ttsdf_perception.mapping.workspace import Workspace
from ttsdf_perception.pipeline import TtSdf

__all__ = [
    "FieldOptions",
    "FrameTree",
    "MapOptions",
    "StampedCloud",
    "TtSdf",
    "VoxelMap",
    "Workspace",
    "decode_cloud",
    "describe_shapes",
    "descriptor_grid",
    "read_clouds",
    "read_frames",
    "read_stamped_clouds",
]
