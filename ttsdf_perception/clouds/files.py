"""Clouds from PCD and PLY files, and from ROS 2 bags."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import BINARY_BYTES
from tt_core.support.text_files import as_utf8, read_bytes
from ttsdf_perception.clouds.formats import read_pcd, read_ply
from ttsdf_perception.clouds.messages import Cloud, decode_cloud

_CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"


def read_clouds(path: Path | str, topic: str | None = None) -> Iterator[Cloud]:
    """The one cloud of a file, or those of a bag's topic in order. Invalid points are included."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: No such file or directory")
    suffix = path.suffix.lower()
    with _blamed_on(path):
        if path.is_dir() or suffix in (".mcap", ".db3"):
            yield from _read_bag(path, topic)
        elif topic:
            raise InputError("is no bag, so it has no topics")
        elif suffix in (".pcd", ".ply"):
            read = read_pcd if suffix == ".pcd" else read_ply
            with np.errstate(over="ignore", invalid="ignore"):
                cloud = np.ascontiguousarray(
                    read(as_utf8(read_bytes(path, BINARY_BYTES))), np.float32
                )
            yield cloud
        else:
            raise InputError("is none of .pcd, .ply and a ROS 2 bag")


@contextlib.contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # each library fails on a damaged file in ways of its own
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: is damaged or truncated: {cause}") from error


def _read_bag(path: Path, topic: str | None) -> Iterator[Cloud]:
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the package rosbags, our extra `bags`") from None
    with Reader(path) as bag:
        offered = [one for one in bag.connections if one.msgtype == _CLOUD_TYPE]
        chosen = [one for one in offered if not topic or one.topic.lstrip("/") == topic.lstrip("/")]
        if len({one.topic for one in chosen}) != 1:
            raise InputError(f"name one of its cloud topics: {sorted({c.topic for c in offered})}")
        types = get_typestore(Stores.ROS2_JAZZY)
        for _, _, raw in bag.messages(chosen):
            yield decode_cloud(types.deserialize_cdr(raw, _CLOUD_TYPE))
