"""Which voxels are occupied, from any number of clouds and cameras."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError
from tt_robot import CollisionChecker, Scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import checked_pose, flatten_pose
from ttsdf_perception.clouds.messages import refuse_millimetres
from ttsdf_perception.mapping.kernels import rays
from ttsdf_perception.mapping.kernels.voxels import record_hits, voxel_support
from ttsdf_perception.mapping.known_shapes import near_shapes
from ttsdf_perception.mapping.speckle import points_between, sparse_structure
from ttsdf_perception.mapping.workspace import Workspace

_INSIDE_ROBOT_M = 0.005  # about the depth noise
_DENSE = 3  # times `min_points`: such a surface lends no support to a stray point beside it
_WIDEST_GAP_VOXELS = 2.5  # between the points of a sparse surface; wider ones are filled
_LEAST_VALID_SHARE, _LEAST_REAL_SHARE = 1e-4, 0.1  # of a cloud's points, and of its valid ones
_MOST_EXAMINED = 10_000  # more points than this outside the workspace are taken to be real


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
    known_margin_m: float = 0.015
    """The distance from a known shape within which points are filtered out."""

    def __post_init__(self) -> None:
        if self.min_points < 1 or not 1 <= self.clear_after <= 255:
            raise InputError("min_points must be at least 1, and clear_after 1 to 255")
        margins_m = self.robot_margin_m, self.clear_margin_m, self.known_margin_m
        if not all(0 <= margin_m <= 1 for margin_m in margins_m):
            raise InputError("the margins must be 0 to 1 m")


class VoxelMap:
    """An occupancy map. One hit occupies a voxel, and only rays through that point free it.

    So what is hidden, out of view, or gives no return stays as it was.
    """

    def __init__(
        self, workspace: Workspace | None = None, options: MapOptions | None = None
    ) -> None:
        self.workspace, self.options = workspace or Workspace(), options or MapOptions()
        size = math.prod(self.workspace.shape)
        self._misses_left = np.zeros(size, np.uint8)  # before a voxel is free; zero if it is
        self._hit_points = np.zeros((size, 3), np.float32)
        self._counts = np.zeros(np.add(self.workspace.shape, 2), np.int32)
        self._ranges = np.empty((6, rays.BINS, rays.BINS), np.float32)
        self.clear()

    @property
    def occupied(self) -> NDArray[np.bool_]:
        """Whether each voxel is occupied."""
        return (self._misses_left > 0).reshape(self.workspace.shape)

    def clear(self) -> None:
        """Forget all that was seen."""
        self._misses_left[:] = self.options.unseen_is_occupied
        self._unseen = np.flatnonzero(self._misses_left)
        self._hit_points[self._unseen] = self.workspace.centres(self._unseen)

    def add_cloud(
        self,
        cloud: ArrayLike,
        T_base_camera: ArrayLike,
        robot: tuple[CollisionChecker, Floats] | None = None,
        known: Scene | None = None,
    ) -> Floats:
        """Fuse N×3 points of the camera's frame, and return those kept, in the base frame.

        `robot` is a checker and its configuration when the cloud was taken. The objects that stand
        in `known` are left out of the map, so whoever uses it must have their shapes. The cloud of
        a blind camera, which holds next to nothing but invalid points and speckle, raises and
        changes nothing.
        """
        cloud, space = np.require(cloud, np.float32, ["C", "W"]), self.workspace
        if cloud.ndim != 2 or cloud.shape[1] != 3:
            raise InputError(f"a cloud must be N×3, not {cloud.shape}")
        refuse_millimetres(cloud)
        pose = flatten_pose(checked_pose(T_base_camera, "the camera's pose"))
        points, outside = np.empty(cloud.shape), np.empty((_MOST_EXAMINED, 3))
        valid, count = rays.scan(cloud, pose, space.box, self._ranges, points, outside)
        if not valid:
            raise InputError("the camera is blind: its cloud has no valid point")
        if valid < _LEAST_VALID_SHARE * len(cloud):
            raise InputError(f"the camera is blind: only {valid} of {len(cloud)} points are valid")

        def on_robot(points: Floats, margin_m: float) -> NDArray[np.bool_]:
            if robot is None:
                return np.zeros(len(points), np.bool_)
            return robot[0].on_robot(robot[1], points, margin_m)

        def explained(points: Floats) -> NDArray[np.bool_]:
            is_robot = on_robot(points, self.options.robot_margin_m)
            if known is None:
                return is_robot
            return is_robot | near_shapes(points, known, self.options.known_margin_m, space)

        points = points[:count]
        is_explained = explained(points)
        points = points.compress(~is_explained, 0) if is_explained.any() else points
        voxels, kept, filling = self._without_speckle(points)
        real = int(np.count_nonzero(kept) + np.count_nonzero(is_explained))
        self._refuse_speckle_alone(valid, real, valid - count, outside)

        self._free(pose, on_robot, known)
        hit = self._misses_left, self._hit_points, self.options.clear_after
        if len(filling):
            record_hits(filling, self._support(filling)[0], ~explained(filling), *hit)
        record_hits(points, voxels, kept, *hit)
        return points if kept.all() else points.compress(kept, 0)

    def _support(self, points: Floats) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        space, least = self.workspace, self.options.min_points
        return voxel_support(points, space.box[0], space.voxel_m, self._counts, least)

    def _without_speckle(
        self, points: Floats
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_], Floats]:
        """Each point's voxel, whether it is real, and points that fill sparse surfaces' gaps."""
        least, voxel_m = self.options.min_points, self.workspace.voxel_m
        voxels, support = self._support(points)
        kept = support >= least
        if kept.all():
            return voxels, kept, points[:0]
        sparse = np.flatnonzero(support < _DENSE * least)
        kept[sparse], pairs = sparse_structure(points[sparse], kept[sparse], least)
        is_gap = np.linalg.norm(pairs[:, 1] - pairs[:, 0], axis=1) > _WIDEST_GAP_VOXELS * voxel_m
        return voxels, kept, points_between(pairs[is_gap], voxel_m)

    def _refuse_speckle_alone(self, valid: int, real: int, beyond: int, outside: Floats) -> None:
        """Refuse a cloud of speckle alone. Points on the robot or `beyond` the box can be real."""
        least = self.options.min_points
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

    def _free(
        self,
        pose: Floats,
        on_robot: Callable[[Floats, float], NDArray[np.bool_]],
        known: Scene | None,
    ) -> None:
        voxels = np.flatnonzero(self._misses_left > 0)
        hit_points = self._hit_points[voxels].astype(np.float64)
        gone = rays.seen_through(self._ranges, pose, hit_points, self.options.clear_margin_m)
        self._misses_left[voxels[gone]] -= 1
        # Nothing can be where the robot is, such as where an object stood that it now holds.
        self._misses_left[voxels[on_robot(hit_points, _INSIDE_ROBOT_M)]] = 0
        if known is not None:  # what was seen of an object before its shape was known
            margin_m = self.options.known_margin_m
            self._misses_left[voxels[near_shapes(hit_points, known, margin_m, self.workspace)]] = 0
        if len(self._unseen):
            # No camera sees right up to the arm, which could otherwise never start.
            margin_m = self.options.robot_margin_m + 2 * self.workspace.voxel_m
            centres = self.workspace.centres(self._unseen)
            is_guess = (self._hit_points[self._unseen] == centres.astype(np.float32)).all(1)
            self._misses_left[self._unseen[is_guess & on_robot(centres, margin_m)]] = 0
            self._unseen = self._unseen[is_guess & (self._misses_left[self._unseen] > 0)]
