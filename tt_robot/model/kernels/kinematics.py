"""Forward kinematics and Jacobians over a tree of frames.

Frame 0 is the base. Every other frame turns about, or slides along, its own z axis by
`multiplier · q[variable] + offset`, and comes after its parent.
"""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats, LaneArray, Record, Records, Row
from tt_robot.geometry.kernels.lanes import WIDTH, Lanes, load, rounded, store
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    compose,
    cross,
    fill_lanes,
    load_pose,
    read_pose,
    read_vector,
    scale,
    store_pose,
    subtract,
    write_pose,
)

FRAME = np.dtype(
    [
        ("origin", "f8", 12),
        ("parent", "i8"),
        ("variable", "i8"),
        ("multiplier", "f8"),
        ("offset", "f8"),
        ("prismatic", "?"),
    ],
    align=True,
)


@inline
def _turned(pose: Pose, sine: Lanes, cosine: Lanes) -> Pose:
    x, y, z, origin = pose
    new_x = add(scale(x, cosine), scale(y, sine))
    return new_x, subtract(scale(y, cosine), scale(x, sine)), z, origin


@inline
def _slid(pose: Pose, distance: Lanes) -> Pose:
    return pose[0], pose[1], pose[2], add(pose[3], scale(pose[2], distance))


@inline
def _sine_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """By Taylor series of the half angle, to float32 precision: libm's would not vectorise."""
    h = (angle - rounded(angle * (0.5 / math.pi)) * (2 * math.pi)) * 0.5
    t = h * h
    s = h * (1 + t * (-1 / 6 + t * (1 / 120 + t * (-1 / 5040 + t * (1 / 362880 - t * 2.5052e-8)))))
    tail = 1 / 40320 + t * (-1 / 3628800 + t * 2.0877e-9)
    c = 1 + t * (-1 / 2 + t * (1 / 24 + t * (-1 / 720 + t * tail)))
    return 2 * s * c, c * c - s * s


@leaf
def place_frames(frames: Records, q: Floats, poses: Floats) -> None:
    """The pose of every frame at one configuration, in float64."""
    write_pose(poses[0], read_pose(frames[0]["origin"]))
    for k in range(1, len(frames)):
        frame = frames[k]
        value = frame["multiplier"] * q[frame["variable"]] + frame["offset"]
        pose = compose(read_pose(poses[frame["parent"]]), read_pose(frame["origin"]))
        if frame["prismatic"]:
            write_pose(poses[k], _slid(pose, value))
        else:
            write_pose(poses[k], _turned(pose, math.sin(value), math.cos(value)))


@leaf
def place_frames_in_lanes(frames: Records, q: LaneArray, poses: LaneArray) -> None:
    """`place_frames` for the sixteen configurations in `q[0]`, in float32."""
    for j in range(12):
        store(poses, 0, j, frames[0]["origin"][j])
    for k in range(1, len(frames)):
        frame = frames[k]
        value = frame["multiplier"] * load(q, 0, frame["variable"]) + frame["offset"]
        pose = compose(load_pose(poses, frame["parent"]), read_pose(frame["origin"]))
        if frame["prismatic"]:
            store_pose(poses, k, _slid(pose, value))
        else:
            sine, cosine = _sine_cosine(value)
            store_pose(poses, k, _turned(pose, sine, cosine))


@inline
def twist(frame: Record, pose_row: Row, point: Vector) -> tuple[Vector, Vector]:
    """Linear velocity of a point, and angular velocity, per unit of the frame's variable."""
    axis = scale(read_vector(pose_row, 6), frame["multiplier"])
    if frame["prismatic"]:
        return axis, (0.0, 0.0, 0.0)
    return cross(axis, subtract(point, read_vector(pose_row, 9))), axis


@kernel
def link_poses(frames: Records, frame: int, offset: Floats, q: Floats) -> Floats:
    """N×4×4 transforms of a link that is fixed to a frame."""
    poses = np.empty((len(frames), 12))
    result = np.zeros((len(q), 4, 4))
    for i in range(len(q)):
        place_frames(frames, q[i], poses)
        pose = compose(read_pose(poses[frame]), read_pose(offset))
        for column in range(4):
            for row in range(3):
                result[i, row, column] = pose[column][row]
        result[i, 3, 3] = 1.0
    return result


@kernel
def link_origins(frames: Records, frame: int, offset: Floats, q: Floats) -> Floats:
    """The N×3 translations of `link_poses`, to float32 precision and several times faster."""
    lanes = np.zeros((1, q.shape[1], WIDTH), np.float32)
    poses = np.empty((len(frames), 12, WIDTH), np.float32)
    result = np.empty((len(q), 3))
    for first in range(0, len(q), WIDTH):
        count = fill_lanes(lanes, q, first)
        place_frames_in_lanes(frames, lanes, poses)
        store_pose(poses, frame, compose(load_pose(poses, frame), read_pose(offset)))
        for lane in range(count):
            for row in range(3):
                result[first + lane, row] = poses[frame, 9 + row, lane]
    return result


@kernel
def link_jacobians(frames: Records, frame: int, offset: Floats, q: Floats) -> Floats:
    """N×6×dof Jacobians of a link's origin: linear rows, then angular, along the base's axes."""
    poses = np.empty((len(frames), 12))
    result = np.zeros((len(q), 6, q.shape[1]))
    for i in range(len(q)):
        place_frames(frames, q[i], poses)
        origin = compose(read_pose(poses[frame]), read_pose(offset))[3]
        k = frame
        while k:
            linear, angular = twist(frames[k], poses[k], origin)
            for row in range(3):
                result[i, row, frames[k]["variable"]] += linear[row]
                result[i, 3 + row, frames[k]["variable"]] += angular[row]
            k = frames[k]["parent"]
    return result
