"""Bags of clouds and transforms."""

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
START_NS = 1_700_000_000 * 10**9


def stamp_ns(time_s):
    return START_NS + round(time_s * 1e9)


def _make(name, *fields):
    return TYPES.types[name.replace("/", "/msg/")](*fields)


def _header(frame, time_s):
    parts = (0, 0) if time_s is None else divmod(stamp_ns(time_s), 10**9)
    return _make("std_msgs/Header", _make("builtin_interfaces/Time", *parts), frame)


def tf(parent, child, xyz=(0, 0, 0), xyzw=(0, 0, 0, 1), time_s=None):
    pose = _make("geometry_msgs/Vector3", *xyz), _make("geometry_msgs/Quaternion", *xyzw)
    transform = _make("geometry_msgs/Transform", *pose)
    stamped = _make("geometry_msgs/TransformStamped", _header(parent, time_s), child, transform)
    return _make("tf2_msgs/TFMessage", [stamped])


def cloud(frame, points=((0, 0, 1),), time_s=None):
    data, count = np.ascontiguousarray(points, "<f4").view(np.uint8).ravel(), len(points)
    fields = [_make("sensor_msgs/PointField", name, 4 * k, 7, 1) for k, name in enumerate("xyz")]
    layout = 1, count, fields, False, 12, 12 * count
    return _make("sensor_msgs/PointCloud2", _header(frame, time_s), *layout, data, True)


def write_bag(path, topics):
    """Each topic's k-th message is recorded at k seconds, whatever its stamp."""
    with Writer(path, version=9) as bag:
        for topic, messages in topics.items():
            kind = messages[0].__msgtype__
            connection = bag.add_connection(topic, kind, typestore=TYPES)
            for k, message in enumerate(messages):
                bag.write(connection, stamp_ns(k), TYPES.serialize_cdr(message, kind))
    return path
