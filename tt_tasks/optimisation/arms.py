"""Inverse kinematics and motions of an arm in a cell, with the costs of two papers."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core import Axis, Grid, InputError
from tt_robot.geometry.arrays import Floats
from tt_tasks.kernels.lengths import path_lengths
from tt_tasks.optimisation.cell import Cell
from tt_tasks.optimisation.problem import Problem
from ttgo_planner.models.cell_model import HOME, KINDS
from ttgo_planner.models.motion_primitives import BUMPS, HEIGHT_RAD, primitive_paths

_WAYPOINTS = 32  # per leg
_TARGET_STEP_M, _JOINT_NODES = 0.025, 30
_WEIGHT_NODES = np.array([-1, -0.6, -0.35, -0.18, -0.06, 0, 0.06, 0.18, 0.35, 0.6, 1])
_CHUNK = 4096  # points at a time, which bounds the memory of their paths


class ArmProblem(Problem):
    """An `ik`, `reach` or `pick-place` problem, with the TTGO paper's equations 16 and 17.

    A point holds each target, then each target's configuration, then each leg's weights.

    The paper leaves these open. The obstacle cost is CHOMP's, summed over the arm's enclosing
    spheres (about 300 for the Panda) and the waypoints; it ignores self-collision. The control cost
    adds the shares by which the joints' path and the tool's are longer than straight lines. Weights
    span half a joint's range either way. Paths are clipped to the limits, and not smoothed after.
    """

    def __init__(self, cell: Cell, kind: str) -> None:
        if kind not in KINDS or KINDS[kind][0] > len(cell.regions):
            kinds = [name for name, (targets, _) in KINDS.items() if targets <= len(cell.regions)]
            raise InputError(f"the kind must be one of {', '.join(kinds)}, not {kind!r}")
        self.cell, self.kind, (count, self._legs) = cell, kind, KINDS[kind]
        self._regions = cell.regions[:count]
        lower, upper = np.hstack(self._regions)
        targets = Grid.uniform(
            lower, upper, 1 + np.ceil((upper - lower) / _TARGET_STEP_M).astype(int)
        )
        largest = np.ptp(cell.bounds, 0).repeat(BUMPS) / 2 / HEIGHT_RAD
        weights = [Axis(_WEIGHT_NODES * limit) for limit in largest]
        joints = Grid.uniform(cell.bounds[0], cell.bounds[1], _JOINT_NODES).axes
        self.grid = Grid([*targets, *joints * count, *weights * len(self._legs)])
        self.task_axes = len(targets)

    def cost(self, points: Tensor) -> Tensor:
        """See `Problem`."""
        chunks = points.split(_CHUNK)
        return torch.from_numpy(np.concatenate([self._cost(chunk.numpy()) for chunk in chunks]))

    def squared_cost(self, points: Tensor) -> Tensor:
        """The square of the cost, which the TTGO paper trains on."""
        return self.cost(points).square()

    def random_task(self, rng: np.random.Generator) -> Floats:
        """Random targets that the cell accepts."""
        targets: list[Floats] = []
        while len(targets) < len(self._regions):
            lower, upper = self._regions[len(targets)]
            if self.cell.is_valid_target(target := rng.uniform(lower, upper)):
                targets.append(target)
        return np.hstack(targets)

    def stops(self, points: Floats) -> Floats:
        """The configuration at each target, as N × targets × joints."""
        shape = len(points), len(self._regions), len(self.cell.home)
        return points[:, self.task_axes :][:, : shape[1] * shape[2]].reshape(shape)

    def paths(self, points: Floats, waypoints: int = _WAYPOINTS) -> Floats:
        """The paths of all legs, as N × waypoints × joints. For `ik`, it is the one stop."""
        legs = [self._path(leg, waypoints) for leg in self._split_into_legs(points)]
        return np.concatenate(legs, 1) if legs else self.stops(points)

    def miss_m(self, points: Floats) -> Floats:
        """The tool's distance from each target, as N × targets."""
        tools = self.cell.tool(self.stops(points))
        return np.linalg.norm(tools - points[:, : self.task_axes].reshape(tools.shape), axis=-1)

    def solves(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each point is within 1 cm of its targets, and free at 8 times the waypoints."""
        is_free = ~self.cell.collides(self.paths(points, 8 * _WAYPOINTS)).any(1)
        return is_free & (self.miss_m(points).max(1) < 0.01)

    def _cost(self, points: Floats) -> Floats:
        # Rounded off over 1 mm, so that descent does not stall at the kink.
        position = np.hypot(self.miss_m(points), 1e-3).sum(1) / 0.05
        orientation = self.cell.orientation_cost(self.stops(points)).sum(1) / 0.2
        if not self._legs:
            obstacles_m = self.cell.obstacle_cost(self.stops(points)[:, 0])
            return (position + orientation + obstacles_m / 0.01) / 3
        legs = np.vstack(list(self._split_into_legs(points)))
        measures = self._measure(legs).reshape(-1, len(self._legs), len(points)).sum(1)
        obstacles_m, joints_rad, straight_rad, tool_m, straight_m = measures
        detours = joints_rad / straight_rad + tool_m / straight_m - 2
        return (position + orientation + obstacles_m / 0.1 + detours / 2) / 4

    def _split_into_legs(self, points: Floats) -> Iterator[Floats]:
        """Per leg, rows of its start, its end and its weights."""
        stops = self.stops(points)
        home = np.broadcast_to(self.cell.home, stops[:, 0].shape)
        ends = {HOME: home, **dict(enumerate(stops.swapaxes(0, 1)))}
        weights = points[:, self.task_axes + stops[0].size :]
        width = BUMPS * len(self.cell.home)
        for k, (a, b) in enumerate(self._legs):
            yield np.hstack([ends[a], ends[b], weights[:, k * width : (k + 1) * width]])

    def _path(self, leg: Floats, waypoints: int = _WAYPOINTS) -> Floats:
        starts, ends, weights = np.hsplit(leg, np.array([1, 2]) * len(self.cell.home))
        return primitive_paths(starts, ends, weights, self.cell.bounds, waypoints)

    def _measure(self, leg: Floats) -> Floats:
        """Each leg's obstacle cost and lengths.

        Fibres of a cross and finite differences repeat most legs, so each is measured once.
        """
        keys = np.ascontiguousarray(leg).view(f"V{leg[0].nbytes}")[:, 0]
        _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
        paths = self._path(leg[firsts])
        obstacles_m = self.cell.obstacle_cost(paths).sum(1)
        tool = np.ascontiguousarray(self.cell.tool(paths))
        return np.array([obstacles_m, *path_lengths(paths), *path_lengths(tool)])[:, copies]


class BlackBoxArmProblem(ArmProblem):
    """An arm problem with the tree search paper's cost: no orientation, and a collision count.

    A collision counts once per waypoint, where the paper's IK counts it per link.
    """

    def _cost(self, points: Floats) -> Floats:
        paths = self.paths(points)
        cost = 50 * self.miss_m(points).sum(1) + self.cell.collides(paths, margin=True).sum(1)
        return cost + 0.1 * np.divide(*path_lengths(paths)) if self._legs else cost
