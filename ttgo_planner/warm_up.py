"""Run each kernel once. Numba compiles a kernel, or loads it from its cache, on the first call."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt_robot import Box, Constraints, Mesh, Request, Robot, Scene, make_pose
from tt_robot.sphere_fit import fit_spheres
from ttgo_planner.goals import GoalSearch, SeedModel
from ttgo_planner.query import MotionQuery, sampling_box
from ttgo_planner.search import STAGES, MotionSearch


def warm_up(robot: Robot, models: Sequence[SeedModel]) -> None:
    """Plan a small motion by every stage, with all contacts allowed, so that any robot can."""
    cube = Box((0.01, 0.01, 0.01)).triangles()
    fit_spheres(cube, 0.005, candidates=16)
    far_mesh = Mesh(cube.reshape(-1, 3), np.arange(36).reshape(-1, 3), pose=make_pose((0, 0, 1e3)))
    pairs = frozenset(map(frozenset, itertools.combinations(robot.spheres, 2)))
    scene = Scene({"far mesh": [far_mesh]}, allowed_pairs=pairs)

    lower, upper = sampling_box(robot.limits.reachable, robot.rest)
    start, end = (lower + share * (upper - lower) for share in (0.4, 0.45))
    goal = Constraints.at_pose(robot.tip_link, robot.kinematics().pose(end, robot.tip_link))
    request = Request([goal], dict(zip(robot.joint_names, start, strict=True)))
    anywhere = Constraints.at_position(robot.tip_link, (0, 0, 0), tolerance_m=1e3)
    for stage, rules in [*((stage, Constraints()) for stage in STAGES), ("direct", anywhere)]:
        ruled = replace(request, path_constraints=rules)
        query = MotionQuery(robot, ruled, scene, np.random.default_rng(0), math.inf)
        MotionSearch(query, 1, models).run([stage])
    GoalSearch(query, models, start).find(64, patient=False)
    query.checker.clearance(start)
    query.checker.in_collision(start)
