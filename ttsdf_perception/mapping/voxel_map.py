"""Which voxels are occupied, from any number of clouds and cameras."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError
from tt_robot import CollisionChecker, Scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import checked_pose, flatten_pose
from ttsdf_perception.clouds.messages import refuse_millimetres
from ttsdf_perception.mapping.cloud_filter import CloudFilter, FilteredCloud
from ttsdf_perception.mapping.kernels.shadows import Rays
from ttsdf_perception.mapping.kernels.voxels import marked_voxels, record_hits
from ttsdf_perception.mapping.known_shapes import KnownShapes, known_shapes
from ttsdf_perception.mapping.options import MapOptions
from ttsdf_perception.mapping.shadows import OnRobot, Shadows
from ttsdf_perception.mapping.views import FieldsOfView, RecentViews, View
from ttsdf_perception.mapping.workspace import Workspace

_INSIDE_ROBOT_M = 0.005  # about the depth noise


class VoxelMap:
    """An occupancy map of seen surfaces, and of the space that they hide.

    One hit occupies a voxel, and only rays through that point free it. So what is hidden, out of
    view, or gives no return stays as it was.
    """

    def __init__(
        self, workspace: Workspace | None = None, options: MapOptions | None = None
    ) -> None:
        self.workspace, self.options = workspace or Workspace(), options or MapOptions()
        size = math.prod(self.workspace.shape)
        self._misses_left = np.zeros(size, np.uint8)  # before a voxel is free; zero if it is
        self._hit_points = np.zeros((size, 3), np.float32)
        self._filter = CloudFilter(self.workspace, self.options)
        # The field swells a voxel by so much that `robot_margin_m` is about what is left.
        gap_m = self.options.robot_margin_m + 1.5 * self.workspace.voxel_m
        self._shadows = Shadows(self.workspace, gap_m)
        self.clear()

    @property
    def occupied(self) -> NDArray[np.bool_]:
        """Whether each voxel is occupied, by a seen surface or by its shadow."""
        return (self._misses_left > 0).reshape(self.workspace.shape) | self._shadows.hidden

    def clear(self) -> None:
        """Forget all that was seen."""
        self._misses_left[:] = self.options.unseen_is_occupied
        self._unseen = np.flatnonzero(self._misses_left)
        self._hit_points[self._unseen] = self.workspace.centres(self._unseen)
        self._shadows.clear()
        self._views, self._fields_of_view = RecentViews(), FieldsOfView()

    def add_cloud(
        self,
        cloud: ArrayLike,
        T_base_camera: ArrayLike,
        robot: tuple[CollisionChecker, Floats] | None = None,
        known: Scene | None = None,
        camera: str = "",
    ) -> Floats:
        """Fuse N×3 points of the camera's frame, and return those kept, in the base frame.

        `robot` is a checker and its configuration when the cloud was taken. The objects that stand
        in `known` are left out of the map, so whoever uses it must have their shapes. `camera`
        tells several cameras apart. The cloud of a blind camera, which holds next to nothing but
        invalid points and speckle, raises and changes nothing.
        """
        cloud = np.require(cloud, np.float32, ["C", "W"])
        if cloud.ndim != 2 or cloud.shape[1] != 3:
            raise InputError(f"a cloud must be N×3, not {cloud.shape}")
        refuse_millimetres(cloud)
        pose = flatten_pose(checked_pose(T_base_camera, "the camera's pose"))
        shapes = known_shapes(known, self.options.known_margin_m, self.workspace)

        def on_robot(points: Floats, margin_m: float) -> NDArray[np.bool_]:
            if robot is None:
                return np.zeros(len(points), np.bool_)
            return robot[0].on_robot(robot[1], points, margin_m)

        filtered = self._filter.filter(cloud, pose, on_robot, shapes)
        view = filtered.view
        if self.options.clear_without_return:
            self._fields_of_view.add_rays_without_return(camera, view.ranges)
        fading = self._free(view, on_robot, shapes)
        surface = self._record_hits(filtered, shapes)
        if self.options.shadow_depth_m:
            self._shadows.release_robot(on_robot)
            rays = self._rays_behind(surface, view, shapes)
            self._shadows.add(rays, view, self._views.add(camera, view), fading, on_robot)
            self._shadows.drop_orphans(self._misses_left)
        return filtered.points

    def _free(self, view: View, on_robot: OnRobot, known: KnownShapes) -> NDArray[np.int64]:
        """Free what a view rules out, and return the voxels whose points it sees through."""
        voxels = marked_voxels(self._misses_left)
        hit_points = self._hit_points[voxels].astype(np.float64)
        fading = voxels[view.passes_points(hit_points, self.options.clear_margin_m)]
        self._misses_left[fading] -= 1
        # Nothing can be where the robot is, such as where an object stood that it now holds.
        self._misses_left[voxels[on_robot(hit_points, _INSIDE_ROBOT_M)]] = 0
        # These were seen of an object before its shape was known.
        self._misses_left[voxels[known.explain(hit_points)]] = 0
        if len(self._unseen):
            # No camera sees right up to the arm, which could otherwise never start.
            margin_m = self.options.robot_margin_m + 2 * self.workspace.voxel_m
            centres = self.workspace.centres(self._unseen)
            is_guess = (self._hit_points[self._unseen] == centres.astype(np.float32)).all(1)
            self._misses_left[self._unseen[is_guess & on_robot(centres, margin_m)]] = 0
            self._unseen = self._unseen[is_guess & (self._misses_left[self._unseen] > 0)]
        return fading

    def _record_hits(self, cloud: FilteredCloud, known: KnownShapes) -> Floats:
        """Occupy the voxels of a cloud, and return enough of its points to cast its shadow."""
        hit = self._misses_left, self._hit_points, self.options.clear_after
        surface = np.vstack([cloud.points.compress(cloud.is_nearest, 0), cloud.filling])
        feet, above = known.feet(surface)
        # A foot is recorded as the point above it, so that both are freed together.
        record_hits(surface[above], self.workspace.voxels_at(feet), *hit)
        record_hits(cloud.filling, self.workspace.voxels_at(cloud.filling), *hit)
        record_hits(cloud.points, cloud.voxels, *hit)
        return surface

    def _rays_behind(self, surface: Floats, view: View, known: KnownShapes) -> Rays:
        directions = surface - view.position
        directions /= np.sqrt(np.einsum("ij,ij->i", directions, directions)).clip(1e-9)[:, None]
        lengths_m = known.free_lengths(surface, directions, float(self.options.shadow_depth_m))
        casters = self.workspace.voxels_at(surface)
        rays = Rays(surface, directions, lengths_m, casters)
        # Within a known shape's margin a shadow drops straight onto it, like a surface's foot. Its
        # thin tip would hide nothing that the map keeps, and could trap what stands there.
        stopped = np.flatnonzero(lengths_m < self.options.shadow_depth_m)
        ends = surface[stopped] + lengths_m[stopped, None] * directions[stopped]
        feet, above = known.feet(ends)
        if not len(feet):
            return rays
        drops_m = np.linalg.norm(down := feet - ends[above], axis=1).clip(1e-9)
        drops = Rays(ends[above], down / drops_m[:, None], drops_m, casters[stopped[above]])
        return Rays._make(map(np.concatenate, zip(rays, drops, strict=True)))
