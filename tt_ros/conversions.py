"""The conversions to and from messages that a client of the nodes needs."""

from tt_ros.messages.conversions import (
    pose_message,
    request_message,
    scene_message,
    sequence_message,
)
from tt_ros.messages.trajectories import read_trajectory, trajectory_message

__all__ = [
    "pose_message",
    "read_trajectory",
    "request_message",
    "scene_message",
    "sequence_message",
    "trajectory_message",
]
