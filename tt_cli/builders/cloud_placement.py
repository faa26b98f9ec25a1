"""Where `ttmotion sdf` puts each cloud: at the user's pose, or else where the bag's tf says."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from ttsdf_perception import FrameTree, StampedCloud, read_frames
from ttsdf_perception.clouds.frames import frame_name

_AGREES_M, _AGREES_DEG = 0.01, 1.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Source:
    """A file or a bag, and what the user said about it."""

    path: Path
    topic: str | None = None
    T_base_source: Floats | None = None
    base_frame: str | None = None


class CloudPlacement:
    """Gives each cloud of a source its pose. It warns at most once.

    The user's pose wins over tf. Without either, a cloud is taken to be in the base frame, and
    must name that frame if the user has named one.
    """

    def __init__(self, source: Source, base_link: str) -> None:
        self._source, self._has_warned = source, False
        self._base = frame_name(source.base_frame or base_link)
        try:
            self._tree = read_frames(source.path, source.topic)
        except InputError:
            if source.T_base_source is None:
                raise
            self._tree = FrameTree()  # the user's pose needs none, and reading the clouds may work

    @property
    def advice(self) -> str:
        """What to check if the clouds end up in the wrong place."""
        if self._source.T_base_source is None and self._tree.frames:
            return f"check --workspace, and that the bag's {self._base!r} is the base frame"
        return "check --camera-pose"

    def pose_of(self, cloud: StampedCloud) -> Floats:
        """T_base_camera. Raises for a cloud that cannot be placed."""
        if (given := self._source.T_base_source) is not None:
            self._compare_with_tf(given, cloud)
            return given
        if self._tree.frames or self._source.base_frame:
            try:
                return self._tree.pose(self._base, cloud.frame, cloud.stamp_ns)
            except InputError as error:
                flags = "" if self._base in self._tree.frames else "--base-frame or "
                raise InputError(f"{error}; see {flags}--camera-pose") from None
        if cloud.frame not in ("", self._base):
            self._warn(
                f"the bag has no tf, so its frame {cloud.frame!r} is taken for {self._base!r}; "
                "if they differ, give --camera-pose"
            )
        return np.eye(4)

    def _compare_with_tf(self, given: Floats, cloud: StampedCloud) -> None:
        if self._has_warned or not self._tree.frames:
            return
        try:
            recorded = self._tree.pose(self._base, cloud.frame, cloud.stamp_ns)
        except InputError:
            return  # which may be why the user gave a pose
        apart_m = math.dist(given[:3, 3], recorded[:3, 3])
        cosine = (np.trace(given[:3, :3].T @ recorded[:3, :3]) - 1) / 2
        apart_deg = math.degrees(math.acos(np.clip(cosine, -1, 1)))
        if apart_m > _AGREES_M or apart_deg > _AGREES_DEG:
            self._warn(
                f"--camera-pose is used, but the bag's tf has {cloud.frame!r} "
                f"{1e3 * apart_m:.0f} mm and {apart_deg:.1f}° from it "
                f"at {cloud.stamp_ns / 1e9:.3f} s"
            )

    def _warn(self, text: str) -> None:
        if not self._has_warned:
            _log.warning("%s: %s", self._source.path, text)
        self._has_warned = True
