"""Held parts that go into pockets and out of them, and the spheres of a detailed held mesh."""

import itertools
import time

import numpy as np
import trimesh

from benchmarks.judge import faults
from benchmarks.oracle import PANDA_URDF, MeshOracle
from benchmarks.table import print_table
from tt_robot import (
    Attachment,
    Box,
    Constraints,
    Cylinder,
    Mesh,
    Request,
    Scene,
    load_robot,
    make_pose,
)
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Shape
from tt_robot.geometry.transforms import pose_from_rpy
from ttgo_planner import Planner

PARTS = {
    "beam": Box((0.3, 0.03, 0.1)),
    "peg": Cylinder(0.015, 0.14),
    "block": Box((0.04,) * 2 + (0.1,)),
}
_CLEARANCES_MM = 10, 5, 3, 2, 1.5, 1
_TOOL, _FINGERS = "panda_hand_tcp", frozenset({"panda_leftfinger", "panda_rightfinger"})
_WALL_M, _GRIPPED_M, _FREE_M = 0.04, 0.02, 0.025  # the last is the part's length above the pocket


def pocket_scene(part: Shape, clearance_m: float, T_base_tool: Floats) -> Scene:
    """The part in the hand, and a pocket with that clearance all round it at that pose."""
    x, y, z = part.half_size
    held = part.placed(make_pose((0, 0, z - _GRIPPED_M)))
    top_m, bottom_m = _FREE_M, 2 * z - _GRIPPED_M + clearance_m
    outer = 2 * (np.array([x, y]) + clearance_m + _WALL_M)
    walls = [Box((*outer, _WALL_M), pose=make_pose((0, 0, bottom_m + _WALL_M / 2)))]
    for axis, side in itertools.product(range(2), (-1, 1)):
        size, centre = np.append(outer, bottom_m - top_m), np.array([0, 0, (top_m + bottom_m) / 2])
        size[axis], centre[axis] = _WALL_M, side * (outer[axis] - _WALL_M) / 2
        walls.append(Box(tuple(size), pose=make_pose(centre)))
    return Scene(
        {"pocket": [wall.moved(T_base_tool) for wall in walls]},
        {"part": Attachment(_TOOL, [held], _FINGERS)},
        joint_positions={"panda_finger_joint1": y},
    )


def detailed_part(seed: int = 0) -> Mesh:
    """A ring of 22 cm with 100,000 triangles. Each seed gives one that no cache has seen."""
    ring = trimesh.creation.torus(0.08, 0.03, 500, 100)
    return Mesh(ring.vertices * (1 + 1e-6 * np.random.default_rng(seed).random()), ring.faces)


def run(quick: bool) -> None:
    """Print success against clearance, and the time that a detailed mesh takes."""
    planner = Planner(load_robot("panda"))
    planner.warm_up()
    rows = [
        {"part": name, "clearance mm": mm, **_insertions(planner, part, mm, 3 if quick else 20)}
        for name, part in PARTS.items()
        for mm in _CLEARANCES_MM
    ]
    print_table("Into a pocket and out of it", rows)
    many = _insertions(planner, PARTS["peg"], min(_CLEARANCES_MM), 3 if quick else 300)
    print_table("The peg at the least clearance, at more poses", [many])
    part = detailed_part(time.time_ns())
    print_table("A held mesh of 100,000 triangles", [_fit(part), _fit(part.closely_fitted())])


def _insertions(
    planner: Planner, part: Shape, clearance_mm: float, count: int
) -> dict[str, object]:
    """Pockets at random poses, tilted by up to 0.5 rad about each axis."""
    robot, rng = planner.robot, np.random.default_rng(0)
    times_ms, solved, wrong = [], 0, 0
    for _ in range(count):
        angles = rng.uniform(-1, 1, 3) * (0.5, 0.5, 1.5) + (np.pi, 0, 0)
        pose = pose_from_rpy(rng.uniform((0.4, -0.3, 0.1), (0.6, 0.3, 0.3)), angles)
        scene = pocket_scene(part, clearance_mm / 1e3, pose)
        oracle, rest = MeshOracle(robot, scene, PANDA_URDF), robot.rest_positions
        request = Request([Constraints.at_pose(_TOOL, pose)], rest)
        for _ in "in", "out":
            began = time.process_time()
            result = planner.plan(request, scene)
            times_ms.append(1e3 * (time.process_time() - began))
            if not result.ok:
                break
            trajectory = result.solutions[0].trajectory
            solved, wrong = solved + 1, wrong + len(faults(oracle, trajectory))
            home = Constraints.at_joints(robot.named(trajectory.positions[0]))
            request = Request([home], robot.named(trajectory.positions[-1]))
    return {
        "solved": f"{solved}/{2 * count}",
        "faults": wrong,
        "median CPU ms": float(np.median(times_ms)),
    }


def _fit(part: Mesh) -> dict[str, object]:
    began = time.process_time()
    tree = attachment_spheres(Attachment(_TOOL, [part]))
    clusters, time_s = len(tree.clusters), time.process_time() - began
    x, y, z, radii = tree.leaves.T
    return {
        "fit": "close" if part.close_fit else "quick",
        "CPU s": time_s,
        "spheres": len(radii),
        "clusters": clusters,
        "stand out by mm": 1e3 * (np.hypot(np.hypot(x, y) - 0.08, z) + radii - 0.03).max(),
    }
