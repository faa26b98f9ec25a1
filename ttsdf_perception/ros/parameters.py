"""The perception node's parameters, each with its description and range."""

from tt_core import InputError
from tt_core.support.input_limits import RANK
from tt_ros.runtime.parameters import Declare
from ttsdf_perception.field.compression import FieldOptions
from ttsdf_perception.mapping.options import MapOptions
from ttsdf_perception.mapping.workspace import Workspace


def workspace(value: Declare) -> Workspace:
    """The box to map."""
    usual = Workspace()
    return Workspace(
        tuple(value("workspace_lower", list(usual.lower), "The lower corner of the box to map")),
        tuple(value("workspace_upper", list(usual.upper), "The upper corner of the box to map")),
        value("voxel_size", usual.voxel_m, "The side of a voxel, in metres", (0.001, 1)),
    )


def map_options(value: Declare) -> MapOptions:
    """How clouds change the map."""
    usual = MapOptions()
    unseen = value("unseen", "free", "What unseen space counts as: free or occupied")
    if unseen not in ("free", "occupied"):
        raise InputError(f"unseen must be free or occupied, not {unseen!r}")
    return MapOptions(
        value("min_points", usual.min_points, "Fewer in 3x3x3 voxels are speckle", (1, 10000)),
        value("robot_margin", usual.robot_margin_m, "Points this near are the robot", (0, 1)),
        value("clear_after", usual.clear_after, "Clouds that must see through a voxel", (1, 255)),
        value("clear_margin", usual.clear_margin_m, "Ray length past a freed point", (0, 1)),
        unseen == "occupied",
        value("known_margin", usual.known_margin_m, "Points this near are a known object", (0, 1)),
        value("shadow_depth", usual.shadow_depth_m, "Occupied metres behind a surface", (0, 10)),
        value("clear_without_return", usual.clear_without_return, "Pixels without return clear"),
    )


def field_options(value: Declare) -> FieldOptions:
    """How the map is compressed."""
    usual = FieldOptions()
    return FieldOptions(
        value("tolerance", usual.tolerance_m, "The compression error to allow, in metres", (0, 1)),
        value("max_rank", usual.max_rank, "The collision field's largest rank", (1, RANK.most)),
        value("max_distance", usual.max_distance_m, "Distances are cut off here", (0, 10)),
        value("descriptor_rank", usual.descriptor_rank, "The descriptor's rank", (1, 64)),
    )
