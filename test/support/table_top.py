"""Random objects on a table, and one noisy camera that looks at them from a random place."""

import math
from dataclasses import dataclass

import numpy as np

from tt_robot import Box, CollisionChecker, Cylinder, Scene, Sphere, make_pose
from tt_robot.depth_rendering import DepthCamera
from tt_robot.geometry.transforms import transform_points
from ttsdf_perception import TtSdf, VoxelMap

from support.arms import READY
from support.clouds import TABLE, WORKSPACE, looking_at

CAN_RADIUS_M, CAN_HEIGHT_M = 0.025, 0.12
ROOM_TO_GRASP_M = 0.08
"""Between the can and the circle around any other object."""


@dataclass
class TableTop:
    objects: dict
    T_base_camera: np.ndarray
    camera: DepthCamera

    @property
    def scene(self):
        return Scene(TABLE | self.objects)

    def perceived(self, robot, rng, known):
        """The shapes named in `known`, and the field of all else, from a single cloud."""
        shapes = Scene({name: self.scene.objects[name] for name in known})
        cloud = self.camera.capture(robot, self.scene, np.array(READY), self.T_base_camera, rng)
        voxels, arm = VoxelMap(WORKSPACE), (CollisionChecker(robot), READY)
        voxels.add_cloud(cloud.reshape(-1, 3), self.T_base_camera, arm, shapes)
        return shapes.updated(Scene({"field": [TtSdf.of_map(voxels).field]}))


def random_table_top(rng, with_can=False):
    """Three to six boxes, cylinders and balls of 4 to 20 cm, which do not overlap."""
    objects, circles, count = {}, [], rng.integers(3, 7)
    if with_can:
        place = rng.uniform((0.4, -0.3), (0.65, 0.3))
        pose = make_pose((*place, CAN_HEIGHT_M / 2))
        objects["can"] = [Cylinder(CAN_RADIUS_M, CAN_HEIGHT_M, pose=pose)]
        circles.append((place, CAN_RADIUS_M + ROOM_TO_GRASP_M))
    while len(objects) < count + with_can:
        x, y, height = rng.uniform(0.04, 0.2, 3)
        shape = (Box((x, y, height)), Cylinder(x / 2, height), Sphere(x / 2))[rng.integers(3)]
        place, half_turn = rng.uniform((0.35, -0.4), (0.75, 0.4)), rng.uniform(0, math.pi)
        radius = math.hypot(x, y) / 2 if isinstance(shape, Box) else x / 2
        if all(math.dist(place, centre) > radius + other for centre, other in circles):
            turn = (0, 0, math.sin(half_turn), math.cos(half_turn))
            pose = make_pose((*place, shape.half_size[2]), turn)
            objects[f"object {len(objects)}"] = [shape.placed(pose)]
            circles.append((place, radius))
    azimuth, elevation = np.radians(rng.uniform((-45, 35), (45, 75)))
    level, middle = math.cos(elevation), np.array([0.55, 0, 0])
    outward = level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)
    pose = looking_at(middle + rng.uniform(1.1, 1.5) * np.array(outward), middle)
    return TableTop(objects, pose, DepthCamera(noise_m=rng.uniform(0.001, 0.003)))


def points_inside(shape, rng, count=2000):
    unit = rng.uniform(-1, 1, (count, 3))
    round_axes = {Box: 0, Cylinder: 2, Sphere: 3}[type(shape)]
    inside = unit[np.linalg.norm(unit[:, :round_axes], axis=1) < 1]
    return transform_points(shape.pose, inside * shape.half_size)
