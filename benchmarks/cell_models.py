"""Models of the bundled cell: how long they train, and how good one sample is on unseen targets."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.table import print_table
from tt_robot import (
    Box,
    Constraints,
    PositionConstraint,
    Request,
    load_robot,
    make_pose,
    read_request,
    read_scene,
)
from tt_robot.constraints import pack_constraints
from tt_robot.resources import bundled
from ttgo_planner import Planner, train_cell_model
from ttgo_planner.goals import DISTINCT_RAD
from ttgo_planner.ik_model import IkModel
from ttgo_planner.kernels.ik import solve_seeds
from ttgo_planner.kernels.path_cost import blocked_shares
from ttgo_planner.primitives import BUMPS, primitive_paths
from ttgo_planner.query import MotionQuery

_SAMPLES = 32


def run(quick: bool) -> None:
    """Print the tables."""
    robot, rng = load_robot("panda"), np.random.default_rng(0)
    planner, cell = Planner(robot), read_scene(bundled("config/shelf_cell.yaml"), robot)
    planner.warm_up()
    task = read_request(Path(__file__).parents[1] / "examples/requests/shelf_region.yaml", robot)
    (shelf,) = task.goals
    tool = shelf.positions[0]
    over_bin = PositionConstraint(tool.link, Box((0.2, 0.2, 0.1), pose=make_pose((0, 0.55, 0.3))))
    tasks = {"ik": task, "reach": task}
    if not quick:
        tasks["pick-place"] = replace(task, goals=[shelf, Constraints(positions=[over_bin])])
    models, times = {}, []
    for kind, request in tasks.items():
        began = time.perf_counter()
        models[kind] = train_cell_model(robot, cell, request, kind, max_rank=12 if quick else 32)
        times.append(
            {
                "model": kind,
                "axes": len(models[kind].density.grid),
                "seconds": time.perf_counter() - began,
            }
        )
    print_table("Training", times)

    robot_model, bounds, scores = IkModel(robot), robot.limits.reachable, []
    half_size = np.array(tool.region.half_size)
    for target in tool.region.pose[:3, 3] + rng.uniform(
        -half_size, half_size, (30 if quick else 150, 3)
    ):
        goal = Constraints.at_position(tool.link, target) & Constraints(
            orientations=shelf.orientations
        )
        request = Request([goal], task.start, time_limit_s=0.1)
        if not (reached := planner.solve_ik(request, cell, nearest=True)).ok:
            continue  # inside a board
        query = MotionQuery(robot, request, cell, rng, math.inf)
        checker, end = query.checker, reached.solutions[0].positions
        records = pack_constraints(goal, robot, checker.kinematics).records
        score = {}
        seeds = {
            k: m.seeds(goal, checker.kinematics, _SAMPLES, rng)
            for k, m in {**models, "robot's own": robot_model}.items()
        }
        for name, rows in (seeds | {"uniform": rng.uniform(*bounds, (_SAMPLES, 7))}).items():
            assert rows is not None
            solved = (
                solve_seeds(
                    checker.model,
                    records,
                    bounds,
                    robot.wraps,
                    q[None],
                    np.empty(0),
                    DISTINCT_RAD,
                    np.empty((1, 7)),
                    0,
                )[0]
                for q in rows
            )
            score["seed refines to free IK", name] = sum(solved) / _SAMPLES
        paths = {kind: model.paths(query, end, _SAMPLES) for kind, model in models.items()}
        paths["uniform"] = primitive_paths(
            query.start, end, rng.uniform(-1, 1, (_SAMPLES, 7 * BUMPS)), bounds
        )
        for name, controls in paths.items():
            if controls is not None:
                score["path is free unrefined", name] = np.mean(
                    blocked_shares(checker.model, controls, 4)[0] == 0
                )
        scores.append(score)
    print_table(
        f"Single samples, for {len(scores)} random reachable targets in the shelf",
        [
            {
                "test": test,
                "model": name,
                "share": f"{np.mean([s[test, name] for s in scores]):.0%}",
            }
            for test, name in scores[0]
        ],
    )
