"""Clouds from PCD and PLY files, and from ROS 2 bags."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import BINARY_BYTES
from tt_core.support.text_files import as_utf8, read_bytes
from tt_robot.geometry.gazebo_files import refuse_gazebo
from ttsdf_perception.clouds.bags import StampedCloud, bag_clouds, bag_frames, is_bag
from ttsdf_perception.clouds.formats import read_pcd, read_ply
from ttsdf_perception.clouds.frames import FrameTree
from ttsdf_perception.clouds.messages import Cloud


def read_clouds(path: Path | str, topic: str | None = None) -> Iterator[Cloud]:
    """The one cloud of a file, or those of a bag's topic in order. Invalid points are included."""
    return (cloud.points for cloud in read_stamped_clouds(path, topic))


def read_stamped_clouds(path: Path | str, topic: str | None = None) -> Iterator[StampedCloud]:
    """`read_clouds`, with each cloud's frame and stamp."""
    path = Path(path)
    suffix = path.suffix.lower()
    with _blamed_on(path):
        if is_bag(path):
            yield from bag_clouds(path, topic)
        elif topic:
            raise InputError("is no bag, so it has no topics")
        elif suffix in (".pcd", ".ply"):
            read = read_pcd if suffix == ".pcd" else read_ply
            with np.errstate(over="ignore", invalid="ignore"):
                cloud = np.ascontiguousarray(
                    read(as_utf8(read_bytes(path, BINARY_BYTES))), np.float32
                )
            yield StampedCloud(cloud)
        else:
            refuse_gazebo(path, "a cloud is a .pcd or .ply file, or a ROS 2 bag")
            raise InputError("is none of .pcd, .ply and a ROS 2 bag")


def read_frames(path: Path | str, topic: str | None = None) -> FrameTree:
    """A bag's transforms, which place the clouds of that topic. A file has none."""
    path = Path(path)
    with _blamed_on(path):
        return bag_frames(path, topic) if is_bag(path) else FrameTree()


@contextlib.contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    if not path.exists():
        raise InputError(f"{path}: No such file or directory")
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # each library fails on a damaged file in ways of its own
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: is damaged or truncated: {cause}") from error
