"""Random requests for any robot's files, made and judged on its meshes by Pinocchio."""

import itertools
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import trimesh

from benchmarks.judge import faults
from benchmarks.oracle import MeshOracle
from benchmarks.table import print_table
from tt_core import InputError
from tt_robot import Box, Constraints, Request, Robot, Scene, load_robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.mesh_files import read_mesh
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.xacro_files import Substitutions
from ttgo_planner import Planner

_REQUESTS_PER_SCENE, _BOXES, _LEGS = 10, 6, 4
_STEP_RAD = 0.02
_CLEARANCE_M = 0.01  # of the ends and of the walk between them, from the obstacles
_WIGGLE_RAD, _WIGGLES = 0.05, 16  # an end this near to the arm's own links is not asked for
_MOST_DRAWS = 2000


def run(quick: bool, robot: str, xacro_arg: list[str], package: list[str], **given: Any) -> None:
    """Plan 50 requests that have a solution, half of them to poses, and print one row."""
    words, group = Substitutions.parse(xacro_arg, package), given.pop("group")
    given |= {"xacro_args": words.xacro_args, "packages": words.packages}
    began = time.process_time()
    arm = load_robot(robot, group=group, **given)
    load_s, files = time.process_time() - began, RobotFiles.find(robot, **given)
    with tempfile.TemporaryDirectory() as folder:
        urdf = _written_for_coal(Urdf(files.urdf, files.substitutions), Path(folder))
        row = judged(arm, urdf, 10 if quick else 50)
    spheres = sum(len(tree.leaves) for tree in arm.spheres.values())
    facts = {"joints": len(arm.joint_names), "spheres": spheres, "load CPU s": load_s}
    print_table(f"Random requests for {arm.name}", [facts | row])


def _written_for_coal(description: Urdf, folder: Path) -> Path:
    """coal mixes up the triangles of a COLLADA file of several parts, so it gets those as STL."""
    root = ElementTree.fromstring(description.portable_text())
    for number, mesh in enumerate(root.iterfind("link/collision/geometry/mesh")):
        path = Path(mesh.attrib["filename"].removeprefix("file://"))
        if path.suffix.lower() == ".dae" and len(trimesh.load_scene(path).geometry) > 1:
            trimesh.Trimesh(*read_mesh(path)).export(copy := folder / f"{number}.stl")
            mesh.set("filename", str(copy))
    ElementTree.ElementTree(root).write(folder / "robot.urdf")
    return folder / "robot.urdf"


def judged(robot: Robot, urdf: Path, count: int) -> dict[str, Any]:
    """The counts and times of `count` requests. Each failure is printed with its cause."""
    planner, times_ms, found = Planner(robot), [], Counter[str]()
    planner.warm_up()
    problems = itertools.islice(random_problems(robot, urdf), count)
    for number, (scene, oracle, start, end) in enumerate(problems):
        poses = {tip: oracle.pose(end, tip) for tip in robot.tip_links}
        goal = Constraints() if number % 2 else Constraints.at_joints(robot.named(end))
        for tip in poses if number % 2 else ():
            goal &= Constraints.at_pose(tip, poses[tip])
        began = time.process_time()
        result = planner.plan(Request([goal], robot.named(start)), scene)
        times_ms.append(1e3 * (time.process_time() - began))
        found["blocked"] += any(map(oracle.collides, _line(start, end)))
        found["solved"] += result.ok
        if not result.ok:
            print(f"request {number}: {result.status}: {result.message}")
            continue
        trajectory = result.solutions[0].trajectory
        wrong, last = faults(oracle, trajectory), trajectory.positions[-1]
        if not all(np.allclose(oracle.pose(last, tip), poses[tip], atol=2e-3) for tip in poses):
            wrong.append("goal")
        if wrong:
            print(f"request {number}: wrong: {', '.join(wrong)}")
        found.update("contact" if one == "contact" else "other" for one in wrong)
    return {
        "blocked lines": found["blocked"],
        "solved": f"{found['solved']}/{count}",
        "contacts": found["contact"],
        "other faults": found["other"],
        "median CPU ms": float(np.median(times_ms)),
        "most CPU ms": max(times_ms),
    }


def random_problems(robot: Robot, urdf: Path) -> Iterator[tuple[Scene, MeshOracle, Floats, Floats]]:
    """Scenes with a start, and an end to which a random walk has led without contact."""
    rng, bare = np.random.default_rng(0), MeshOracle(robot, Scene(), urdf)
    ranges = np.nan_to_num(robot.limits.reachable, posinf=np.pi, neginf=-np.pi)
    while True:
        boxes = _boxes(bare, rng.uniform(ranges[0], ranges[1], (200, ranges.shape[1])), rng)
        scene, padded = (
            Scene({f"box {k}": [Box(tuple(s + more), pose=p)] for k, (s, p) in enumerate(boxes)})
            for more in (0, 2 * _CLEARANCE_M)
        )
        oracle, walker = MeshOracle(robot, scene, urdf), MeshOracle(robot, padded, urdf)
        for _ in range(_REQUESTS_PER_SCENE):
            yield scene, oracle, *_walk(walker, oracle, ranges, rng)


def _boxes(bare: MeshOracle, q: Floats, rng: np.random.Generator) -> list[tuple[Floats, Floats]]:
    """The sizes and poses of boxes that lie where a tip can be, clear of the robot's middle."""
    tips = np.array([bare.pose(one, tip)[:3, 3] for one in q for tip in bare.robot.tip_links])
    distances = np.linalg.norm((tips - tips.mean(0))[:, :2], axis=1)
    outer = tips[distances > np.median(distances)]
    sizes = distances.max() * rng.uniform(0.1, 0.35, (_BOXES, 3))
    centres = rng.choice(outer, _BOXES)
    return [(size, make_pose(centre)) for size, centre in zip(sizes, centres, strict=True)]


def _walk(
    padded: MeshOracle, oracle: MeshOracle, ranges: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    def is_roomy(q: Floats) -> bool:
        near = (q + rng.uniform(-_WIGGLE_RAD, _WIGGLE_RAD, (_WIGGLES, len(q)))).clip(*ranges)
        return not padded.collides(q) and not any(map(oracle.collides, near))

    for _ in range(_MOST_DRAWS):
        if not is_roomy(start := rng.uniform(ranges[0], ranges[1])):
            continue
        end = start
        for _ in range(_LEGS):
            line = _line(end, rng.uniform(ranges[0], ranges[1]))
            free = list(itertools.takewhile(lambda q: not padded.collides(q), line))
            end = free[-1] if len(free) == len(line) else free[4 * len(free) // 5]
        if is_roomy(end):
            return start, end
    raise InputError(f"none of {_MOST_DRAWS} random configurations is free on the meshes")


def _line(start: Floats, end: Floats) -> Floats:
    return np.linspace(start, end, int(np.abs(end - start).max() / _STEP_RAD) + 2)
