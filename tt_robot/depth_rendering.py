"""What a pinhole depth camera sees of a scene and the arm. It needs no ROS."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot import Robot, Scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.vectors import Vector, cross, dot, read_vector, subtract
from tt_robot.geometry.transforms import inverse, transform_points

_NEAREST_M = 0.05


@dataclass(frozen=True)
class DepthCamera:
    """A pinhole depth camera. Its frame is the optical one: z forward, x to the right, y down."""

    width: int = 320
    height: int = 240
    horizontal_fov_rad: float = 1.2
    noise_m: float = 0.002
    """The deviation of the depth at 1 m. It grows with the depth's square, as in stereo."""
    dropout: float = 0.01
    """The share of pixels without a return."""

    def capture(
        self, robot: Robot, scene: Scene, q: Floats, T_base_camera: Floats, rng: np.random.Generator
    ) -> NDArray[np.float32]:
        """Height × width × 3 points, NaN where nothing is seen. The arm is drawn as its spheres."""
        kinematics, T_camera_base = robot.kinematics(scene.joint_positions), inverse(T_base_camera)
        focal = self.width / 2 / math.tan(self.horizontal_fov_rad / 2)
        depth = np.full((self.height, self.width), np.inf)
        shapes = [(T_camera_base, shape) for _, shape in scene.obstacles]
        for held in scene.attachments.values():
            shapes += [(T_camera_base @ kinematics.pose(q, held.link), s) for s in held.shapes]
        for pose, shape in shapes:
            _draw_triangles(depth, focal, transform_points(pose, shape.triangles()).reshape(-1, 9))
        for link, tree in robot.spheres.items():
            centres = transform_points(T_camera_base @ kinematics.pose(q, link), tree.leaves[:, :3])
            _draw_spheres(depth, focal, np.column_stack([centres, tree.leaves[:, 3]]))

        depth[np.isinf(depth) | (rng.random(depth.shape) < self.dropout)] = np.nan
        depth += self.noise_m * depth**2 * rng.normal(size=depth.shape)
        y, x = (np.indices(depth.shape) + 0.5 - np.reshape(depth.shape, (2, 1, 1)) / 2) / focal
        return np.stack([x * depth, y * depth, depth], -1).astype(np.float32)


@inline
def _pixels(
    size: int, focal: float, low: float, high: float, near: float, far: float
) -> tuple[int, int]:
    """Return the range of pixels along one image axis that a box may cover."""
    if near < _NEAREST_M:
        return 0, size if far > _NEAREST_M else 0
    first = size / 2 + focal * min(low / near, low / far)
    last = size / 2 + focal * max(high / near, high / far)
    return int(min(max(first, 0), size)), int(min(max(last + 1, 0), size))


@inline
def _ray(depth: Floats, focal: float, row: int, column: int) -> Vector:
    return (
        (column + 0.5 - depth.shape[1] / 2) / focal,
        (row + 0.5 - depth.shape[0] / 2) / focal,
        1.0,
    )


@kernel
def _draw_triangles(depth: Floats, focal: float, triangles: Floats) -> None:
    for corners in triangles:
        a, b, c = read_vector(corners, 0), read_vector(corners, 3), read_vector(corners, 6)
        near, far = min(a[2], b[2], c[2]), max(a[2], b[2], c[2])
        top, bottom = _pixels(
            depth.shape[0], focal, min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), near, far
        )
        left, right = _pixels(
            depth.shape[1], focal, min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), near, far
        )
        normal, ab, bc, ca = (
            cross(subtract(b, a), subtract(c, a)),
            cross(a, b),
            cross(b, c),
            cross(c, a),
        )
        for row in range(top, bottom):
            for column in range(left, right):
                ray = _ray(depth, focal, row, column)
                sides = dot(ray, ab), dot(ray, bc), dot(ray, ca)
                hit = dot(a, normal) / dot(ray, normal)
                if (min(sides) >= 0 or max(sides) <= 0) and _NEAREST_M < hit < depth[row, column]:
                    depth[row, column] = hit


@kernel
def _draw_spheres(depth: Floats, focal: float, spheres: Floats) -> None:
    for sphere in spheres:
        centre, radius = read_vector(sphere, 0), sphere[3]
        near, far = centre[2] - radius, centre[2] + radius
        top, bottom = _pixels(
            depth.shape[0], focal, centre[1] - radius, centre[1] + radius, near, far
        )
        left, right = _pixels(
            depth.shape[1], focal, centre[0] - radius, centre[0] + radius, near, far
        )
        for row in range(top, bottom):
            for column in range(left, right):
                ray = _ray(depth, focal, row, column)
                along, squared = dot(ray, centre), dot(ray, ray)
                discriminant = along**2 - squared * (dot(centre, centre) - radius**2)
                if discriminant >= 0:
                    hit = (along - math.sqrt(discriminant)) / squared
                    if _NEAREST_M < hit < depth[row, column]:
                        depth[row, column] = hit
