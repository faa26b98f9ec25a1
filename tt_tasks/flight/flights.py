"""A batch of flights: their ends, their obstacles, and their cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_robot import Box, Cylinder, Shape, Sphere, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import z_along
from tt_tasks.flight.systems import System

MARGIN_M, OBSTACLE_WEIGHT, GOAL_WEIGHT = 0.1, 100.0, 1000.0
UNUSED = (100.0, 0, 0, 0, 0, 0, 0)
"""An obstacle that fills up a row, far from everything."""


@dataclass(frozen=True, eq=False)
class Flights:
    """N flights from rest to rest. Arrays of states or points have N as their first axis."""

    system: System
    starts: Floats
    goals: Floats
    obstacles: Floats
    """N × obstacles × 7: the centre and half size of a box, and a radius that rounds it.

    A sphere has no size, a box no radius, and a capsule a size along one axis.
    """

    def __getitem__(self, rows: slice | Sequence[int] | NDArray[np.int64]) -> Flights:
        return Flights(self.system, self.starts[rows], self.goals[rows], self.obstacles[rows])

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        """The signed distance from N × … points to each obstacle, and its gradient."""
        boxes = np.expand_dims(self.obstacles, tuple(range(1, points.ndim - 1)))
        offsets = points[..., None, :] - boxes[..., :3]
        beyond = np.abs(offsets) - boxes[..., 3:6]
        most = np.maximum(np.maximum(beyond[..., :1], beyond[..., 1:2]), beyond[..., 2:])
        outside = np.maximum(beyond, 0)
        length = np.sqrt(np.einsum("...i,...i", outside, outside))[..., None]
        normals = np.where(most > 0, outside / np.maximum(length, 1e-12), beyond == most)
        return (length + np.minimum(most, 0) - boxes[..., 6:])[..., 0], normals * np.sign(offsets)

    def are_free(self, states: Floats) -> NDArray[np.bool_]:
        """For N × steps × states, whether each flight stays out of its obstacles."""
        return self.distances(states[..., :3])[0].min((-1, -2)) > 0

    @np.errstate(all="ignore")  # a quadcopter that tumbles costs infinity
    def costs(self, states: Floats, controls: Floats) -> Floats:
        """The N × K costs: effort, depth inside the obstacles' margin, and the final error."""
        depths = np.maximum(MARGIN_M - self.distances(states[..., :3])[0], 0)
        misses = states[..., -1, :] - self.system.at_rest(self.goals)[:, None]
        total = (
            self.system.effort_weight * np.square(controls).sum((-1, -2))
            + OBSTACLE_WEIGHT * np.square(depths).sum((-1, -2))
            + GOAL_WEIGHT * np.square(misses).sum(-1)
        )
        return np.nan_to_num(total / 2, nan=np.inf)

    def shapes(self, flight: int) -> Iterator[Shape]:
        """One flight's obstacles, for perception."""
        for centre, half, (radius,) in (np.split(row, [3, 6]) for row in self.obstacles[flight]):
            if not radius and half.any():
                yield Box(tuple(2 * half), pose=make_pose(centre))
            elif half.any():
                axis = half / half.max()
                yield Cylinder(radius, 2 * half.max(), pose=make_pose(centre) @ z_along(axis))
                yield from (Sphere(radius, pose=make_pose(centre + end)) for end in (half, -half))
            elif radius:
                yield Sphere(radius, pose=make_pose(centre))
