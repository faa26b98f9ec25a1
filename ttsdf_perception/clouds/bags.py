"""The clouds and the transforms of a ROS 2 bag."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tt_core import InputError
from ttsdf_perception.clouds.frames import FrameTrack, FrameTree, frame_name
from ttsdf_perception.clouds.messages import Cloud, decode_cloud

_CLOUD_TYPE, _TF_TYPE = "sensor_msgs/msg/PointCloud2", "tf2_msgs/msg/TFMessage"
_Namespace = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StampedCloud:
    """N×3 points, with their frame and the time when they were taken. A file has neither."""

    points: Cloud
    frame: str = ""
    stamp_ns: int = 0


def is_bag(path: Path) -> bool:
    """Whether the path names a bag's folder, or one of its storage files."""
    return path.is_dir() or path.suffix.lower() in (".mcap", ".db3")


def bag_clouds(path: Path, topic: str | None) -> Iterator[StampedCloud]:
    """The clouds of a topic in order. Without a name, the bag must have only one such topic."""
    with _opened(path) as (bag, types):
        for _, recorded_ns, raw in bag.messages(_cloud_connections(bag, topic)):
            message = types.deserialize_cdr(raw, _CLOUD_TYPE)
            frame = frame_name(message.header.frame_id)
            yield StampedCloud(decode_cloud(message), frame, _stamp_ns(message) or recorded_ns)


def bag_frames(path: Path, topic: str | None) -> FrameTree:
    """The frames in which to place a topic's clouds, from `tf` and `tf_static` in any namespace."""
    tracks: dict[_Namespace, dict[tuple[bool, str], FrameTrack]] = defaultdict(dict)
    with _opened(path) as (bag, types):
        cloud_topic = _parts(_cloud_connections(bag, topic)[0].topic)
        chosen = [
            one
            for one in bag.connections
            if one.msgtype == _TF_TYPE and _parts(one.topic)[-1] in ("tf", "tf_static")
        ]
        # To the reader, no connections means all of them.
        for connection, recorded_ns, raw in bag.messages(chosen) if chosen else ():
            parts = _parts(connection.topic)
            known, is_static = tracks[parts[:-1]], parts[-1] == "tf_static"
            for one in types.deserialize_cdr(raw, _TF_TYPE).transforms:
                child, p, q = (
                    frame_name(one.child_frame_id),
                    one.transform.translation,
                    one.transform.rotation,
                )
                if (is_static, child) not in known:
                    known[is_static, child] = FrameTrack(child, is_static)
                known[is_static, child].add(
                    sys.intern(frame_name(one.header.frame_id)),
                    _stamp_ns(one) or (0 if is_static else recorded_ns),
                    (p.x, p.y, p.z, q.x, q.y, q.z, q.w),
                )
    return _merged({key: _by_frame(list(one.values())) for key, one in tracks.items()}, cloud_topic)


def _by_frame(tracks: list[FrameTrack]) -> dict[str, FrameTrack]:
    """One track for each frame. A frame that is on both `tf` and `tf_static` moves."""
    best_last = sorted(tracks, key=lambda track: (bool(track.parents), not track.is_static))
    return {track.name: track for track in best_last if track.name}


def _merged(trees: dict[_Namespace, dict[str, FrameTrack]], cloud_topic: _Namespace) -> FrameTree:
    """Join the namespaces. Robots in several often use the same names, so the cloud's own wins."""
    own: dict[str, FrameTrack] = {}
    for length in range(len(cloud_topic)):
        own |= trees.get(cloud_topic[:length], {})
    tracks, topics = dict(own), defaultdict(list)
    for namespace, tree in trees.items():
        if own.keys().isdisjoint(tree):  # otherwise it is the cloud's own, or another robot's
            tracks |= tree
            for name, track in tree.items():
                last = "tf_static" if track.is_static else "tf"
                topics[name].append("/".join(("", *namespace, last)))
    disputed = {name: sorted(names) for name, names in topics.items() if len(names) > 1}
    return FrameTree(list(tracks.values()), disputed)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The bag's reader, and the types that decode its messages."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the package rosbags, our extra `bags`") from None
    with Reader(path) as bag:
        yield bag, get_typestore(Stores.ROS2_JAZZY)


def _cloud_connections(bag: Any, topic: str | None) -> list[Any]:
    offered = [one for one in bag.connections if one.msgtype == _CLOUD_TYPE]
    chosen = [one for one in offered if not topic or _parts(one.topic) == _parts(topic)]
    if len({one.topic for one in chosen}) != 1:
        raise InputError(f"name one of its cloud topics: {sorted({c.topic for c in offered})}")
    return chosen


def _parts(topic: str) -> tuple[str, ...]:
    return tuple(topic.lstrip("/").split("/"))


def _stamp_ns(message: Any) -> int:
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
