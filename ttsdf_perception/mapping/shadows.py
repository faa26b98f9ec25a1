"""The space behind seen surfaces, which counts as occupied until some view shows it free."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats
from ttsdf_perception.mapping.kernels.shadows import ADDED, AT_ROBOT, FREE, HIDDEN, Rays, cast
from ttsdf_perception.mapping.kernels.voxels import marked_voxels
from ttsdf_perception.mapping.views import View
from ttsdf_perception.mapping.workspace import Workspace

OnRobot = Callable[[Floats, float], NDArray[np.bool_]]
"""Which points lie within a margin of the robot."""
Voxels = NDArray[np.int64]


class Shadows:
    """The hidden voxels, each with its caster: the occupied voxel that hides it."""

    def __init__(self, workspace: Workspace, robot_gap_m: float) -> None:
        """No shadow is added to a voxel whose centre is within `robot_gap_m` of the robot."""
        self._space, self._robot_gap_m = workspace, robot_gap_m
        self._grid = np.full(workspace.shape, FREE, np.uint8)
        self._states, self._casters = self._grid.reshape(-1), np.zeros(self._grid.size, np.int32)

    @property
    def hidden(self) -> NDArray[np.bool_]:
        """Whether each voxel is hidden."""
        return np.asarray(self._grid != FREE)

    def clear(self) -> None:
        """Forget all shadows."""
        self._states[:] = FREE

    def drop_orphans(self, misses_left: NDArray[np.uint8]) -> None:
        """Free the shadows of the voxels that are no longer occupied."""
        voxels = marked_voxels(self._states)
        self._states[voxels[misses_left[self._casters[voxels]] == 0]] = FREE

    def release_robot(self, on_robot: OnRobot) -> None:
        """If the robot has been moved into a shadow, free what lies around it and behind it.

        Being near is not enough, or an arm could erode a shadow on its way into the object.
        """
        voxels = marked_voxels(self._states)
        near = voxels[on_robot(self._space.centres(voxels), self._robot_gap_m)]
        if len(near) and on_robot(self._space.centres(near), 0.5 * self._space.voxel_m).any():
            self._states[voxels[np.isin(self._casters[voxels], self._casters[near])]] = FREE

    def add(
        self, rays: Rays, view: View, other_views: Sequence[View], fading: Voxels, on_robot: OnRobot
    ) -> None:
        """Add the shadows of one cloud, and free the older ones that it sees through.

        The shadow of a `fading` voxel, which the cloud sees through too, lasts as long as it does.
        """
        added, adding = self._cast(rays, np.arange(len(rays.lengths)))
        at_robot = added[on_robot(self._space.centres(added), self._robot_gap_m)]
        if len(at_robot):
            self._states[added], self._states[at_robot] = FREE, AT_ROBOT
            added = self._cast(rays, adding)[0]
            self._states[at_robot] = FREE
        for other in other_views:
            self._free_as_seen_before(added[self._states[added] == ADDED], other)
        marked = marked_voxels(self._states)
        older = marked[self._states[marked] == HIDDEN]
        seen = older[view.passes_voxels(older, self._space)]
        self._states[seen[~np.isin(self._casters[seen], fading)]] = FREE
        self._states[marked] = self._states[marked] != FREE

    def _cast(self, rays: Rays, chosen: NDArray[np.int64]) -> tuple[Voxels, NDArray[np.int64]]:
        lower, voxel_m = self._space.box[0], float(self._space.voxel_m)
        return cast(rays, chosen, lower, voxel_m, self._grid, self._casters)

    def _free_as_seen_before(self, voxels: Voxels, earlier: View) -> None:
        """An earlier view still counts, unless the surface has arrived since."""
        seen = voxels[earlier.passes_voxels(voxels, self._space)]
        has_arrived = earlier.passes_voxels(self._casters[seen].astype(np.int64), self._space)
        self._states[seen[~has_arrived]] = FREE
