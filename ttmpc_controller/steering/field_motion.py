"""Which parts of a distance field move, and how fast.

A front is a connected surface that advances into free space from field to field. That alone is no
motion: a table grows in the same way as the arm uncovers it. So a front counts as moving only if
space is vacated behind it, or if it has come a long way without touching anything that stands.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tt_robot import DistanceField, Scene
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.steering.field_history import Advance, FieldHistory, Indices
from ttmpc_controller.steering.obstacle_motion import MOVING_HOLD_S, ShapeKey
from ttmpc_controller.steering.predicted_paths import MovingPart

_BLOCK_VOXELS = 3  # nodes in adjacent blocks of this side belong to one front
_LEAST_NODES = 8
_LEAST_SPEED_M_S = 0.05  # slower fronts are nodes that flicker at the edge of a noisy surface
_MOST_FRONTS, _MOST_MOVING = 8, 4  # the largest are taken, which bounds a step's work
_PROBES = 48
_LONGEST_BODY_M = 1.0  # from a front back to the vacated space, with the trail that clears late
_PAST_BODY_VOXELS = np.arange(4)
_VACATED_SHARE = 0.25  # of the probes
_LONE_WAY_M = 0.3  # more than the arm can hide
_WIDEST_LONE_M = 0.6  # a wider front is the edge of a view that turns
_NEIGHBOURS = 3 * np.vstack([np.eye(3, dtype=np.int64), -np.eye(3, dtype=np.int64)])
_LEADING_S = 0.3  # the nodes of this long make up a moving part


@dataclass(frozen=True, eq=False)
class _Front:
    cells: Indices
    """Its leading nodes."""
    origin: Floats
    """Where on the grid it began, or last touched something that stands."""
    moved_s: float
    """When it last proved to move, on the fields' clock."""
    speed_m_s: float
    heading: Floats
    """The direction in which its middle has moved, on the grid's axes, or zero."""
    seen_s: float
    """When it last advanced, on the controller's clock."""


class FieldMotion:
    """Follows the fields of successive scenes."""

    def __init__(self) -> None:
        self._trackers: dict[ShapeKey, _FrontTracker] = {}

    def update(self, scene: Scene, time_s: float, *, clock_runs: bool = True) -> list[MovingPart]:
        """Take in the next scene, and return what moves in its fields.

        A field without a stamp is taken to be of `time_s`, which tells nothing unless `clock_runs`.
        """
        trackers: dict[ShapeKey, _FrontTracker] = {}
        for name, shapes in scene.objects.items():
            for k, field in enumerate(shapes):
                if isinstance(field, DistanceField):
                    stamp_s = time_s if field.stamp_s is None else field.stamp_s
                    tracker = self._trackers.get((name, k))
                    is_timed = clock_runs or field.stamp_s is not None
                    if not (tracker and is_timed and tracker.follow(field, stamp_s, time_s)):
                        tracker = _FrontTracker(field, stamp_s)
                    trackers[name, k] = tracker
        self._trackers = trackers
        return [part for key, tracker in trackers.items() for part in tracker.moving_parts(key)]


class _FrontTracker:
    """The fronts of one field."""

    def __init__(self, field: DistanceField, stamp_s: float) -> None:
        self._history = FieldHistory(field, stamp_s)
        self._fronts: list[_Front] = []

    def moving_parts(self, key: ShapeKey) -> list[MovingPart]:
        """The largest fronts that have lately proved to move."""
        field, parts = self._history.field, []
        for front in list(filter(self._moves, self._fronts))[:_MOST_MOVING]:
            velocity_m_s = front.speed_m_s * field.pose[:3, :3] @ front.heading
            parts.append(
                MovingPart(field.node_positions(front.cells), velocity_m_s, front.seen_s, key)
            )
        return parts

    def follow(self, field: DistanceField, stamp_s: float, time_s: float) -> bool:
        """Take in a field, unless it does not continue the others. Return whether it does."""
        history = self._history
        if field is history.field:
            return True
        if not history.is_continued_by(field, stamp_s):
            return False
        history.add(field, stamp_s)
        fronts, unmatched = [], list(self._fronts)
        for advance in _connected(history.advance()):
            before = [one for one in self._fronts if _are_near(one.cells, advance.cells)]
            fronts.append(self._front(advance, before, time_s))
            unmatched = [one for one in unmatched if one not in before]
        # What has stopped, or is hidden by the arm, goes on counting for a while.
        for front in filter(self._moves, unmatched):
            cells = front.cells[history.is_solid(front.cells)]
            if len(cells):
                fronts.append(replace(front, cells=cells))
        self._fronts = fronts
        return True

    def _moves(self, front: _Front) -> bool:
        return self._history.time_s - front.moved_s < MOVING_HOLD_S

    def _front(self, advance: Advance, before: list[_Front], time_s: float) -> _Front:
        history, reached_s = self._history, float(advance.times_s.max())
        leading = advance.part(advance.times_s > reached_s - _LEADING_S)
        newest = advance.cells[advance.times_s == reached_s]
        probes, voxel_m = leading.cells[:: len(leading.cells) // _PROBES + 1], history.field.voxel_m
        origin = centre = leading.cells.mean(0)
        is_lone = (
            np.ptp(newest, axis=0).max() * voxel_m <= _WIDEST_LONE_M
            and not history.is_settled(leading.cells[:, None] + _NEIGHBOURS).any()
        )
        if is_lone and before:
            origin = min((one.origin for one in before), key=lambda at: math.dist(at, centre))
        heading = _heading(advance)
        moved_s = max((one.moved_s for one in before), default=-math.inf)
        speed_m_s = history.speed_m_s(newest, reached_s)
        is_advancing = advance.times_s.min() < reached_s and speed_m_s > _LEAST_SPEED_M_S
        if is_advancing and (
            math.dist(origin, centre) * voxel_m > _LONE_WAY_M
            or self._vacated_share(probes, heading) >= _VACATED_SHARE
        ):
            moved_s = reached_s
        if speeds_m_s := [one.speed_m_s for one in before if self._moves(one)]:
            speed_m_s = (speed_m_s + max(speeds_m_s)) / 2  # against the rounding to voxels
        seen_s = time_s - (history.time_s - reached_s)
        return _Front(leading.cells, origin, moved_s, speed_m_s, heading, seen_s)

    def _vacated_share(self, probes: Indices, heading: Floats) -> float:
        """The share of the lines back through the body that come out in vacated space."""
        history = self._history
        steps = np.arange(math.ceil(_LONGEST_BODY_M / history.field.voxel_m))
        lines = probes[:, None] - np.rint(steps[:, None] * heading).astype(np.int64)
        exits = history.is_solid(lines).argmin(1)
        past = np.minimum(exits[:, None] + _PAST_BODY_VOXELS, steps[-1])
        beyond = np.take_along_axis(lines, past[:, :, None], 1)
        return float(history.is_vacated(beyond).any(1).mean())


def _connected(advance: Advance) -> list[Advance]:
    """The largest connected parts of an advance, largest first."""
    if len(advance.cells) < _LEAST_NODES:
        return []
    blocks = advance.cells // _BLOCK_VOXELS
    blocks -= blocks.min(0)
    grid = np.zeros(blocks.max(0) + 1, np.bool_)
    grid[tuple(blocks.T)] = True
    labels = ndimage.label(grid, np.ones((3, 3, 3)))[0][tuple(blocks.T)]
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_FRONTS]
    return [advance.part(labels == label) for label in largest if sizes[label] >= _LEAST_NODES]


def _are_near(first: Indices, second: Indices) -> bool:
    """Whether the bounding boxes of two sets of cells are within a block of each other."""
    gaps = np.maximum(first.min(0) - second.max(0), second.min(0) - first.max(0))
    return bool(gaps.max() <= _BLOCK_VOXELS)


def _heading(advance: Advance) -> Floats:
    """The direction of the line that fits an advance's nodes against their times, or zero."""
    slope = (advance.times_s - advance.times_s.mean()) @ (advance.cells - advance.cells.mean(0))
    return slope / length if (length := np.linalg.norm(slope)) > 1e-3 else np.zeros(3)
