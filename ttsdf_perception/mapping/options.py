"""The settings of a voxel map."""

from dataclasses import dataclass

from tt_core import InputError


@dataclass(frozen=True)
class MapOptions:
    """How clouds change the map."""

    min_points: int = 4
    """The fewest points in 3×3×3 voxels that are not speckle, unless on a sparse surface."""
    robot_margin_m: float = 0.03
    """The distance from the robot, or what it holds, within which points are filtered out."""
    clear_after: int = 3
    """How many clouds must see through a voxel, with no hit in between, to free it."""
    clear_margin_m: float = 0.03
    """How far rays must end beyond a point to have seen through it; above the depth noise."""
    unseen_is_occupied: bool = False
    """Whether space that no ray has crossed is occupied, however far it is from any surface.

    Wherever the robot has been, a shell of `robot_margin_m` and two voxels around it is free.
    """
    known_margin_m: float = 0.015
    """The distance from a known shape within which points are filtered out."""
    shadow_depth_m: float = 0.35
    """How far behind a seen surface, along the ray, space is occupied until it is seen free."""
    clear_without_return: bool = False
    """Whether a pixel with no return counts as a ray through free space."""

    def __post_init__(self) -> None:
        if self.min_points < 1 or not 1 <= self.clear_after <= 255:
            raise InputError("min_points must be at least 1, and clear_after 1 to 255")
        margins_m = self.robot_margin_m, self.clear_margin_m, self.known_margin_m
        if not all(0 <= margin_m <= 1 for margin_m in margins_m):
            raise InputError("the margins must be 0 to 1 m")
        if not 0 <= self.shadow_depth_m <= 10:
            raise InputError(f"the shadow's depth must be 0 to 10 m, not {self.shadow_depth_m}")
