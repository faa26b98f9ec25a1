"""What a cloud showed to be free, and the latest such view from each recent viewpoint."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats
from ttsdf_perception.mapping.kernels import rays
from ttsdf_perception.mapping.workspace import Workspace

_SAME_VIEWPOINT_M = 0.1
_MOST_VIEWPOINTS = 8
_BEYOND_ALL_M = 1e6


@dataclass(frozen=True, eq=False)
class View:
    """The rays of one cloud."""

    T_base_camera: Floats
    """As twelve numbers, the last three of which are the camera's position."""
    ranges: rays.Ranges

    @property
    def position(self) -> Floats:
        """The camera's, in the base frame."""
        return self.T_base_camera[9:]

    def passes_points(self, points: Floats, margin_m: float) -> NDArray[np.bool_]:
        """Which points lie at least `margin_m` before the end of every ray near them."""
        return rays.seen_through(self.ranges, self.T_base_camera, points, float(margin_m), 0.0)

    def passes_voxels(self, voxels: NDArray[np.int64], space: Workspace) -> NDArray[np.bool_]:
        """Which voxels rays pass through, with none that ends in them or before them."""
        radius_m, centres = math.sqrt(0.75) * space.voxel_m, space.centres(voxels)
        return rays.seen_through(self.ranges, self.T_base_camera, centres, radius_m, radius_m)


class RecentViews:
    """The latest view from each of the last few viewpoints, of any camera."""

    def __init__(self) -> None:
        self._views: dict[tuple[str, tuple[float, ...]], View] = {}

    def add(self, camera: str, view: View) -> list[View]:
        """Keep a view in place of those from about its viewpoint, and return the others."""
        same = [
            (name, position)
            for name, position in self._views
            if name == camera and math.dist(position, view.position) < _SAME_VIEWPOINT_M
        ]
        for key in same:
            del self._views[key]
        if len(self._views) == _MOST_VIEWPOINTS:
            del self._views[next(iter(self._views))]
        others = list(self._views.values())
        # The viewpoint keeps its first position, or a moving camera would never leave it.
        self._views[same[0] if same else (camera, tuple(view.position))] = view
        return others


class FieldsOfView:
    """For each camera, the directions from which it has ever had a return."""

    def __init__(self) -> None:
        self._has_returned: dict[str, NDArray[np.bool_]] = {}

    def add_rays_without_return(self, camera: str, ranges: rays.Ranges) -> None:
        """Give each of those directions that has no return now a ray that never ends."""
        is_silent = np.isinf(ranges)
        in_view = self._has_returned.setdefault(camera, np.zeros_like(is_silent))
        in_view |= ~is_silent
        ranges[in_view & is_silent] = _BEYOND_ALL_M
