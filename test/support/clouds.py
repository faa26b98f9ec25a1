"""A table-top scene, a camera that looks at it, and a workspace around it."""

import math

import numpy as np

from tt_robot import Box, CollisionChecker, Cylinder, Scene, make_pose
from tt_robot.depth_rendering import DepthCamera
from ttsdf_perception import Workspace

from support.arms import READY

CAMERA_POSE = (1.3, 0.0, 0.9, 0.6533, 0.6533, -0.2706, -0.2706)
T_BASE_CAMERA = make_pose(CAMERA_POSE[:3], CAMERA_POSE[3:])
WORKSPACE = Workspace((-0.4, -0.8, -0.09), (1.0, 0.8, 1.01))
BOX_AT = np.array([0.55, -0.3, 0.1])
TABLE = {"table": [Box((2.6, 2.4, 0.04), pose=make_pose((0.2, 0, -0.02)))]}
CAN = {"can": [Cylinder(0.05, 0.3, pose=make_pose((0.55, 0.25, 0.15)))]}


def box(at=BOX_AT, size=(0.16, 0.16, 0.2)):
    return {"box": [Box(size, pose=make_pose(at))]}


def capture(robot, objects, q=READY, seed=0, pose=T_BASE_CAMERA, **more):
    scene = Scene({**TABLE, **objects}, **more)
    return DepthCamera().capture(robot, scene, q, pose, np.random.default_rng(seed)).reshape(-1, 3)


def show(voxels, robot, objects, times=1, q=READY, pose=T_BASE_CAMERA, known=None, **more):
    for seed in range(times):
        cloud = capture(robot, objects, q, seed, pose, **more)
        voxels.add_cloud(cloud, pose, (CollisionChecker(robot, Scene(**more)), q), known)


def within(point, half_side_m):
    """The voxels of a cube, without the table's own layers."""
    centres = WORKSPACE.centres(np.arange(math.prod(WORKSPACE.shape)))
    inside = (np.abs(centres - point) < half_side_m).all(1) & (centres[:, 2] > 0.05)
    return inside.reshape(WORKSPACE.shape)


def occupied_near(voxels, point, half_side_m=0.12):
    return np.count_nonzero(voxels.occupied & within(point, half_side_m))


def is_occupied(voxels, points):
    return voxels.occupied.reshape(-1)[WORKSPACE.voxels_at(np.array(points, float, ndmin=2))]


def looking_at(position, target):
    """The pose of an optical frame."""
    forward = np.subtract(target, position) / math.dist(target, position)
    right = np.cross(forward, (0, 0, 1))
    right /= np.linalg.norm(right)
    pose = make_pose(position)
    pose[:3, :3] = np.column_stack([right, np.cross(forward, right), forward])
    return pose
