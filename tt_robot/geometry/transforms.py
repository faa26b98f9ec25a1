"""Rigid transforms as 4×4 arrays. `T_a_b` is the pose of frame b in frame a."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot.geometry.arrays import Floats

_QUATERNION_SLACK = 0.05  # people type 0.7 for √½


def make_pose(
    position: ArrayLike = (0, 0, 0), quaternion_xyzw: Sequence[float] | Floats = (0, 0, 0, 1)
) -> Floats:
    """The transform with this translation and rotation."""
    norm = math.hypot(*quaternion_xyzw)
    if not abs(norm - 1) <= _QUATERNION_SLACK:
        raise InputError(f"a quaternion must have length 1, and this one has {norm:.3g}")
    x, y, z, w = (value / norm for value in quaternion_xyzw)
    pose = np.array(
        [
            (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), 0.0),
            (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), 0.0),
            (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), 0.0),
            (0.0, 0.0, 0.0, 1.0),
        ],
        np.float64,
    )
    pose[:3, 3] = position
    return pose


def quaternion_of(pose: Floats) -> list[float]:
    """The x, y, z and w of a transform's rotation, with w not negative."""
    from scipy.spatial.transform import Rotation  # slow to import, and planning never needs it

    return Rotation.from_matrix(pose[:3, :3]).as_quat(canonical=True).tolist()


def pose_from_rpy(position: ArrayLike, roll_pitch_yaw: Sequence[float] | Floats) -> Floats:
    """The transform of a URDF `<origin>`."""
    pose = np.eye(4)
    for axis, angle in enumerate(roll_pitch_yaw):
        quaternion = [0.0, 0.0, 0.0, math.cos(angle / 2)]
        quaternion[axis] = math.sin(angle / 2)
        pose = make_pose(quaternion_xyzw=quaternion) @ pose
    pose[:3, 3] = position
    return pose


def z_along(direction: Floats) -> Floats:
    """A rotation that takes the z axis to a unit direction; for z itself, the identity."""
    helper = np.array([0.0, 1.0, 0.0] if abs(direction[1]) < 0.9 else [0.0, 0.0, 1.0])
    x = np.cross(helper, direction)
    x /= np.linalg.norm(x)
    pose = np.eye(4)
    pose[:3, :3] = np.column_stack([x, np.cross(direction, x), direction])
    return pose


def inverse(pose: Floats) -> Floats:
    """The inverse of a rigid transform: T_b_a from T_a_b."""
    result = np.eye(4)
    result[:3, :3] = pose[:3, :3].T
    result[:3, 3] = -pose[:3, 3] @ pose[:3, :3]
    return result


def transform_points(pose: Floats, points: Floats) -> Floats:
    """Transform points, along the last axis, from the pose's frame into its parent's."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def checked_pose(pose: ArrayLike, what: str) -> Floats:
    """A float64 copy of a rigid transform; anything else is refused."""
    matrix = np.array(pose, np.float64)
    if matrix.shape == (4, 4) and math.isfinite(sum(numbers := matrix.ravel().tolist())):
        a, b, c, _, d, e, f, _, g, h, i = numbers[:11]
        lengths = a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, g * g + h * h + i * i - 1
        angles = a * d + b * e + c * f, a * g + b * h + c * i, d * g + e * h + f * i
        determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        if max(map(abs, lengths + angles)) < 1e-5 and determinant > 0:
            return matrix
    raise InputError(f"{what} must be a rigid 4×4 transform")


def flatten_pose(matrix: Floats) -> Floats:
    """The twelve numbers of a 4×4 transform, or of each of a stack."""
    return np.swapaxes(matrix[..., :3, :], -1, -2).reshape(*matrix.shape[:-2], 12)


def transform_spheres(pose: Floats, spheres: Floats) -> Floats:
    """Transform rows of (x, y, z, radius) from the pose's frame into its parent's."""
    return np.column_stack([transform_points(pose, spheres[:, :3]), spheres[:, 3]])
