"""Where recorded frames were at any time, from a bag's transforms."""

import math
from array import array
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, make_pose

_LONGEST_GAP_S = 10.0  # between two transforms to interpolate; as long as tf2 remembers
_LONGEST_HOLD_S = 1.0  # before the first transform of a resting frame, and after its last
_RESTING_M = 0.002  # the most that a point 1 m from a resting frame moves
_QUATERNION_SLACK = 0.01
_MOST_NAMED = 60


def frame_name(frame_id: str) -> str:
    """A frame's name without the leading slash that ROS 1 gave it."""
    return frame_id.lstrip("/")


class FrameTrack:
    """One frame's transforms to its parent. Add all of them before the first look-up."""

    def __init__(self, name: str, is_static: bool) -> None:
        self.name, self.is_static = name, is_static
        self.parents: list[str] = []
        self._stamps_ns, self._rows = array("q"), array("d")

    def add(self, parent: str, stamp_ns: int, xyz_xyzw: Sequence[float]) -> None:
        """Record a transform, in any order. An invalid one is ignored, as tf2 ignores it."""
        is_rigid = abs(math.hypot(*xyz_xyzw[3:]) - 1) <= _QUATERNION_SLACK
        if is_rigid and math.isfinite(sum(xyz_xyzw)) and parent not in ("", self.name):
            self.parents.append(parent)
            self._stamps_ns.append(stamp_ns)
            self._rows.extend(xyz_xyzw)

    def parent_at(self, stamp_ns: int) -> str:
        """The parent in the last transform up to that time, or else in the first."""
        return self._sorted[2][max(self._count_until(stamp_ns) - 1, 0)]

    def pose_at(self, stamp_ns: int) -> Floats:
        """T_parent_frame. Raises if the recording does not tell."""
        (stamps_ns, rows, parents), after = self._sorted, self._count_until(stamp_ns)
        k = max(after - 1, 0)
        if not (self.is_static or stamps_ns[k] == stamp_ns):
            if after in (0, len(rows)):
                self._check_rests(k, stamp_ns)
            elif parents[k] == parents[after]:
                return self._interpolated(k, stamp_ns)
        return make_pose(rows[k, :3], rows[k, 3:])

    @cached_property
    def _sorted(self) -> tuple[NDArray[np.int64], Floats, list[str]]:
        """Stamps, poses and parents by time. Of those with one stamp, the last counts."""
        stamps_ns, from_end = np.unique(np.array(self._stamps_ns)[::-1], return_index=True)
        order = len(self.parents) - 1 - from_end
        rows = np.array(self._rows).reshape(-1, 7)[order]
        rows[:, 3:] /= np.linalg.norm(rows[:, 3:], axis=1, keepdims=True)
        return stamps_ns, rows, [self.parents[k] for k in order]

    def _count_until(self, stamp_ns: int) -> int:
        return int(np.searchsorted(self._sorted[0], stamp_ns, "right"))

    def _interpolated(self, k: int, stamp_ns: int) -> Floats:
        stamps_ns, rows, _ = self._sorted
        gap_ns = stamps_ns[k + 1] - stamps_ns[k]
        if gap_ns / 1e9 > _LONGEST_GAP_S and _moved_m(rows[k], rows[k + 1]) > _RESTING_M:
            raise InputError(
                f"{self.name!r} moved during {gap_ns / 1e9:.1f} s without a transform, "
                f"around the stamp {stamp_ns / 1e9:.3f} s"
            )
        share, (first, second) = (stamp_ns - stamps_ns[k]) / gap_ns, rows[k : k + 2]
        position = first[:3] + share * (second[:3] - first[:3])
        return make_pose(position, _slerp(first[3:], second[3:], share))

    def _check_rests(self, end: int, stamp_ns: int) -> None:
        """Refuse a stamp beyond an end of the recording, if the frame would have moved by then."""
        stamps_ns, rows, _ = self._sorted
        beyond_ns, drift_m = abs(stamp_ns - stamps_ns[end]), 0.0
        if len(rows) > 1:
            inner = end - 1 if end else 1
            step_ns = abs(stamps_ns[end] - stamps_ns[inner])
            drift_m = _moved_m(rows[end], rows[inner]) * beyond_ns / step_ns
        if beyond_ns / 1e9 > _LONGEST_HOLD_S or drift_m > _RESTING_M:
            raise InputError(
                f"the stamp {stamp_ns / 1e9:.3f} s is outside the transforms of {self.name!r}, "
                f"which span {stamps_ns[0] / 1e9:.3f} to {stamps_ns[-1] / 1e9:.3f} s"
            )


class FrameTree:
    """Recorded frames, each with one parent at a time, as in tf2.

    `disputed` gives, for a frame that several robots' trees claim, the topics that do.
    """

    def __init__(
        self,
        tracks: Sequence[FrameTrack] = (),
        disputed: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._tracks = {track.name: track for track in tracks if track.parents}
        self._invalid = {track.name for track in tracks} - set(self._tracks)
        self._disputed = disputed or {}

    @cached_property
    def frames(self) -> list[str]:
        """The name of every frame that a transform mentions."""
        parents = (track.parents for track in self._tracks.values())
        return sorted(self._invalid.union(self._tracks, *parents))

    def pose(self, base: str, frame: str, stamp_ns: int) -> Floats:
        """T_base_frame at that time. The error for a frame that cannot be placed names them all."""
        base, frame = frame_name(base), frame_name(frame)
        try:
            return self._pose(base, frame, stamp_ns)
        except InputError as error:
            named, more = self.frames[:_MOST_NAMED], len(self.frames) - _MOST_NAMED
            listing = (", ".join(named) or "none") + (f" and {more} more" if more > 0 else "")
            raise InputError(
                f"the frame {frame!r} cannot be placed in {base!r}: {error}; "
                f"the bag's frames are {listing}"
            ) from None

    def _pose(self, base: str, frame: str, stamp_ns: int) -> Floats:
        if base == frame:
            return np.eye(4)
        for name in frame, base:
            if name not in self.frames:
                raise InputError(f"no transform mentions {name!r}")
        from_base, base_loop = self._ancestry(base, stamp_ns)
        from_frame, frame_loop = self._ancestry(frame, stamp_ns)
        common = next((name for name in from_frame if name in from_base), None)
        # What lies above the common ancestor cancels, so it may be stale or broken.
        below = [
            names[: names.index(common)] if common else names for names in (from_base, from_frame)
        ]
        for name in (*below[0], *below[1]):
            if loop := next((one for one in (base_loop, frame_loop) if name in one), None):
                raise InputError(f"the transforms form a loop through {', '.join(loop)}")
            if name in self._disputed:
                raise InputError(f"{name!r} is on each of {', '.join(self._disputed[name])}")
            if name in self._invalid:
                raise InputError(f"every transform of {name!r} is invalid")
        if common is None:
            raise InputError(f"they are in two trees, of {from_frame[-1]!r} and {from_base[-1]!r}")
        T_common_base, T_common_frame = (self._chained(names, stamp_ns) for names in below)
        return inverse(T_common_base) @ T_common_frame

    def _ancestry(self, frame: str, stamp_ns: int) -> tuple[list[str], list[str]]:
        """A frame and its ancestors, and those of them that form a loop."""
        names = [frame]
        while track := self._tracks.get(names[-1]):
            if (parent := track.parent_at(stamp_ns)) in names:
                return names, names[names.index(parent) :]
            names.append(parent)
        return names, []

    def _chained(self, names: list[str], stamp_ns: int) -> Floats:
        pose = np.eye(4)
        for name in names:
            pose = self._tracks[name].pose_at(stamp_ns) @ pose
        return pose


def _half_turn_rad(first_xyzw: Floats, second_xyzw: Floats) -> float:
    return math.acos(min(abs(float(first_xyzw @ second_xyzw)), 1.0))


def _moved_m(first: Floats, second: Floats) -> float:
    """The most that a point 1 m from the frame moves between two rows of x y z qx qy qz qw."""
    return math.dist(first[:3], second[:3]) + 2 * _half_turn_rad(first[3:], second[3:])


def _slerp(first_xyzw: Floats, second_xyzw: Floats, share: float) -> Floats:
    """Turn at a constant rate, the short way round."""
    angle_rad = _half_turn_rad(first_xyzw, second_xyzw)
    if angle_rad < 1e-7:
        return first_xyzw
    near_xyzw = math.copysign(1, first_xyzw @ second_xyzw) * second_xyzw
    weights = np.sin(np.array([1 - share, share]) * angle_rad) / math.sin(angle_rad)
    return weights[0] * first_xyzw + weights[1] * near_xyzw
