"""A small problem that any robot can solve, for running each kernel once before it is needed."""

import itertools

import numpy as np

from tt_robot.collision.obstacles import pack_shapes
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.shapes import shape_distances
from tt_robot.geometry.shapes import Box, Mesh
from tt_robot.geometry.transforms import make_pose
from tt_robot.model.robot import Robot
from tt_robot.model.sphere_fit import fit_spheres
from tt_robot.model.voxel_spheres import voxel_spheres
from tt_robot.problem.request import Constraints, Request
from tt_robot.problem.scene import Scene


def warm_up_problem(robot: Robot) -> tuple[Floats, Request, Scene]:
    """A start, a pose goal under a loose path constraint, and a scene that allows all contacts."""
    cube = Box((0.01, 0.01, 0.01)).triangles()
    fit_spheres(cube, 0.005, candidates=16)  # which an attached object needs
    voxel_spheres(cube.reshape(-1, 3), faces := np.arange(36).reshape(-1, 3), 0.005)
    shape_distances(*pack_shapes([], np.zeros(3), 1.0), np.zeros((1, 3)), 1.0)  # and its support
    far_mesh = Mesh(cube.reshape(-1, 3), faces, pose=make_pose((0, 0, 1e3)))
    pairs = frozenset(map(frozenset, itertools.combinations(robot.spheres, 2)))
    lower, upper = np.nan_to_num(robot.limits.reachable, posinf=np.pi, neginf=-np.pi)
    start, end = (lower + share * (upper - lower) for share in (0.4, 0.45))
    request = Request(
        [Constraints.at_pose(robot.tip_link, robot.kinematics().pose(end, robot.tip_link))],
        robot.named(start),
        Constraints.at_position(robot.tip_link, (0, 0, 0), tolerance_m=1e3),
    )
    return start, request, Scene({"far mesh": [far_mesh]}, allowed_pairs=pairs)
