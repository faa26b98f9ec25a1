"""Which points of a cloud show an obstacle, and not the robot, a known shape or speckle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from ttsdf_perception.clouds.messages import Cloud
from ttsdf_perception.mapping.kernels import rays
from ttsdf_perception.mapping.kernels.voxels import drop_points, voxel_support
from ttsdf_perception.mapping.known_shapes import KnownShapes
from ttsdf_perception.mapping.options import MapOptions
from ttsdf_perception.mapping.shadows import OnRobot
from ttsdf_perception.mapping.speckle import points_between, sparse_structure
from ttsdf_perception.mapping.views import View
from ttsdf_perception.mapping.workspace import Workspace

_DENSE = 3  # times `min_points`: such a surface lends no support to a stray point beside it
_WIDEST_GAP_VOXELS = 2.5  # between the points of a sparse surface; wider ones are filled
_LEAST_VALID_SHARE, _LEAST_REAL_SHARE = 1e-4, 0.1  # of a cloud's points, and of its valid ones
_KNOWN_PER_OUTLIER = 5  # at least, among the returns of neighbouring directions
_MOST_EXAMINED = 10_000  # more points than this outside the workspace are taken to be real


@dataclass(frozen=True, eq=False)
class FilteredCloud:
    """A cloud's obstacle points in the base frame, and its rays."""

    view: View
    points: Floats
    voxels: NDArray[np.int64]
    """The voxel of each point."""
    is_nearest: NDArray[np.bool_]
    """Whether each point is the nearest in its bin of directions."""
    filling: Floats
    """More points, which close the gaps in sparse surfaces."""


class CloudFilter:
    """Filters the clouds of one map."""

    def __init__(self, workspace: Workspace, options: MapOptions) -> None:
        self._space, self._options = workspace, options
        self._counts = np.zeros(np.add(workspace.shape, 2), np.int32)

    def filter(
        self, cloud: Cloud, T_base_camera: Floats, on_robot: OnRobot, known: KnownShapes
    ) -> FilteredCloud:
        """Filter a cloud, whose pose is given as twelve numbers. That of a blind camera raises."""
        options, size = self._options, len(cloud)
        view = View(T_base_camera, np.empty((6, rays.BINS, rays.BINS), np.float32))
        inside = rays.Returns(
            np.empty((size, 3)), np.empty(size, np.float32), np.empty(size, np.int32)
        )
        outside = np.empty((_MOST_EXAMINED, 3))
        valid, count = rays.scan(
            cloud, T_base_camera, self._space.box, view.ranges, inside, outside
        )
        if not valid:
            raise InputError("the camera is blind: its cloud has no valid point")
        if valid < _LEAST_VALID_SHARE * size:
            raise InputError(f"the camera is blind: only {valid} of {size} points are valid")
        inside = rays.Returns(inside.points[:count], inside.ranges[:count], inside.bins[:count])

        is_known = _explained(inside, known)
        # A ray that ends on a known shape shows that all before it is free, with no margin.
        extra_m = max(options.clear_margin_m, 2.0 * self._space.voxel_m)
        is_nearest = rays.record_ranges(view.ranges, inside, is_known, extra_m)
        points, is_nearest = _without(is_known, inside.points, is_nearest)
        points, is_nearest = _without(on_robot(points, options.robot_margin_m), points, is_nearest)
        voxels, is_speckle, filling = self._find_speckle(points)
        self._refuse_speckle_alone(valid, count - int(is_speckle.sum()), valid - count, outside)
        filling = filling[~(known.explain(filling) | on_robot(filling, options.robot_margin_m))]
        points, is_nearest = _without(is_speckle, points, is_nearest)
        voxels = voxels if len(voxels) == len(points) else voxels[~is_speckle]
        return FilteredCloud(view, points, voxels, is_nearest, filling)

    def _find_speckle(self, points: Floats) -> tuple[NDArray[np.int64], NDArray[np.bool_], Floats]:
        """Each point's voxel, whether it is speckle, and points that fill sparse surfaces' gaps."""
        least, voxel_m = self._options.min_points, self._space.voxel_m
        voxels, support = voxel_support(points, self._space.box[0], voxel_m, self._counts, least)
        is_real = support >= least
        if is_real.all():
            return voxels, ~is_real, points[:0]
        sparse = np.flatnonzero(support < _DENSE * least)
        is_real[sparse], pairs = sparse_structure(points[sparse], is_real[sparse], least)
        is_gap = np.linalg.norm(pairs[:, 1] - pairs[:, 0], axis=1) > _WIDEST_GAP_VOXELS * voxel_m
        return voxels, ~is_real, points_between(pairs[is_gap], voxel_m)

    def _refuse_speckle_alone(self, valid: int, real: int, beyond: int, outside: Floats) -> None:
        """Refuse a cloud of speckle alone. Points on the robot or `beyond` the box can be real."""
        least = self._options.min_points
        needed = max(least, _LEAST_REAL_SHARE * valid)
        if beyond > len(outside):
            real += beyond
        elif beyond and real < needed:
            unknown = np.zeros(beyond, np.bool_)
            real += int(sparse_structure(outside[:beyond], unknown, least, np.inf)[0].sum())
        if real < needed:
            raise InputError(
                f"the camera is blind, or its cloud too sparse: of {valid} valid points, "
                f"{valid - real} are isolated speckle, and too few are left to show a surface"
            )


def _explained(returns: rays.Returns, known: KnownShapes) -> NDArray[np.bool_]:
    """Which returns are of known shapes. Noise throws a lone one up to twice the margin away."""
    is_known = known.explain(returns.points)
    if is_known.any():
        lone = np.flatnonzero(rays.outnumbered(returns.bins, is_known, _KNOWN_PER_OUTLIER))
        is_known[lone] = known.explain(returns.points[lone], margins=2.0)
    return is_known


def _without(
    is_dropped: NDArray[np.bool_], points: Floats, is_nearest: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """The other points and their flags, in the same memory: new pages cost more than the copy."""
    kept = drop_points(is_dropped, points, is_nearest) if is_dropped.any() else len(points)
    return points[:kept], is_nearest[:kept]
