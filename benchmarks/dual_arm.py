"""Two FR3s over a table: each hand starts on the other arm's side, and they swap front and back."""

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.judge import faults
from benchmarks.oracle import DUAL_FR3_URDF, MeshOracle
from benchmarks.table import print_table
from tt_robot import Box, Constraints, Request, Robot, Scene, load_robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import pose_from_rpy
from tt_robot.resources import bundled
from ttgo_planner import Planner

LIMITS = Path(__file__).parents[1] / "examples/dual_fr3/dual_fr3.joint_limits.yaml"
TOOLS = "left_fr3_hand_tcp", "right_fr3_hand_tcp"
TABLE = Scene({"table": [Box((2.4, 2.4, 0.1), pose=make_pose((0, 0, -0.05)))]})
_STAGES = ("direct", "ttgo", "ttts", "rrt"), ("direct",), ("ttgo",), ("ttts",), ("rrt",)


def load_dual_fr3(group: str = "dual_fr3_arm") -> Robot:
    """roboplan's two FR3s, whose meshes the judge needs, with their real limits."""
    spheres = bundled("config/fr3.spheres.json")
    return load_robot(DUAL_FR3_URDF, joint_limits=LIMITS, spheres=spheres, group=group)


def crossing_reaches(robot: Robot, seed: int = 0) -> Iterator[Request]:
    """Requests with a pose for each hand. Only those are left out whose ends have no free IK."""
    rng, planner = np.random.default_rng(seed), Planner(robot)
    while True:
        is_left_in_front = bool(rng.integers(2))
        start, goal = (
            _crossed(robot, one, rng) for one in (is_left_in_front, not is_left_in_front)
        )
        ends = [
            planner.solve_ik(Request([end], robot.rest_positions), TABLE, nearest=True)
            for end in (start, goal)
        ]
        if all(end.ok for end in ends):
            yield Request([goal], robot.named(ends[0].solutions[0].positions))


def _crossed(robot: Robot, is_left_in_front: bool, rng: np.random.Generator) -> Constraints:
    """Each hand 5 to 25 cm past the middle between the bases, within 0.4 rad of straight down."""
    left, right = (
        robot.kinematics().mount(f"{side}_fr3_link0")[1][:3, 3] for side in ("left", "right")
    )
    across = (left - right) / np.linalg.norm(left - right)
    ahead, goal = np.cross(across, (0, 0, 1)), Constraints()
    for tool, side, is_in_front in zip(
        TOOLS, (-1, 1), (is_left_in_front, not is_left_in_front), strict=True
    ):
        depth_m = rng.uniform(0.4, 0.6) if is_in_front else rng.uniform(0.1, 0.3)
        position: Floats = (
            (left + right) / 2 + depth_m * ahead + side * rng.uniform(0.05, 0.25) * across
        )
        position[2] = rng.uniform(0.05, 0.4)
        angles = np.array([np.pi, 0, 0]) + rng.uniform(-1, 1, 3) * (0.28, 0.28, np.pi / 2)
        goal &= Constraints.at_pose(tool, pose_from_rpy(position, angles))
    return goal


def run(quick: bool) -> None:
    """Plan with all stages and with each alone, and judge every motion."""
    robot, rows = load_dual_fr3(), []
    reaches = crossing_reaches(robot)
    requests = [next(reaches) for _ in range(10 if quick else 100)]
    oracle = MeshOracle(robot, TABLE, DUAL_FR3_URDF)
    for stages in _STAGES:
        planner = Planner(robot, stages=stages)
        planner.warm_up()
        times_ms, motions, wrong = [], [], Counter[str]()
        for request in requests:
            began = time.process_time()
            result = planner.plan(request, TABLE)
            times_ms.append(1e3 * (time.process_time() - began))
            for motion in result.solutions:
                motions.append(motion)
                wrong.update(faults(oracle, motion.trajectory))
                wrong["goal"] += not _arrives(oracle, request, motion.trajectory.positions[-1])
        sources = Counter(motion.source for motion in motions)
        rows.append(
            {
                "stages": "all" if len(stages) > 1 else stages[0],
                "solved": f"{len(motions)}/{len(requests)}",
                "contacts": wrong.pop("contact", 0),
                "other faults": wrong.total(),
                "median CPU ms": float(np.median(times_ms)),
                "95% CPU ms": float(np.percentile(times_ms, 95)),
                "median rad": float(np.median([m.trajectory.length_rad for m in motions])),
                "median s": float(np.median([m.trajectory.duration_s for m in motions])),
                "found by": ", ".join(f"{name} {count}" for name, count in sources.most_common()),
            }
        )
    print_table("Crossing reaches of two FR3s", rows)


def _arrives(oracle: MeshOracle, request: Request, q: Floats) -> bool:
    targets = request.goals[0].orientations
    return all(np.allclose(oracle.pose(q, one.link), one.target, atol=1e-4) for one in targets)
