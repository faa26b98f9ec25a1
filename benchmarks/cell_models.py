"""Models of the bundled cell: how long they train, and how good one sample is on unseen targets."""

import math
import time
from collections.abc import Mapping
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
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.kernels.solutions import solve_seeds
from tt_robot.problem.packed_constraints import pack_constraints
from tt_robot.resources import bundled
from ttgo_planner import CellModel, Planner, train_cell_model
from ttgo_planner.ik.goal_search import SeedModel
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.models.motion_primitives import BUMPS, primitive_paths
from ttgo_planner.query.query import MotionQuery, uniform_in
from ttgo_planner.search.kernels.path_cost import blocked_shares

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

    seeders: dict[str, SeedModel] = {**models, "robot's own": IkModel(robot)}
    half_size, scores = np.array(tool.region.half_size), []
    for offset in rng.uniform(-half_size, half_size, (30 if quick else 150, 3)):
        goal = Constraints.at_position(tool.link, tool.region.pose[:3, 3] + offset)
        request = Request([replace(goal, orientations=shelf.orientations)], task.start)
        if (reached := planner.solve_ik(request, cell, nearest=True)).ok:  # not inside a board
            query = MotionQuery(robot, request, cell, rng, math.inf)
            end = reached.solutions[0].positions
            scores.append(_score_seeds(query, seeders) | _score_paths(query, end, models))
    rows = [
        {"sample": key, "share": f"{np.mean([s[key] for s in scores]):.0%}"} for key in scores[0]
    ]
    print_table(f"Single samples, for {len(scores)} random reachable targets in the shelf", rows)


def _score_seeds(query: MotionQuery, models: Mapping[str, SeedModel]) -> dict[str, float]:
    (goal,), checker = query.request.goals, query.checker
    records = pack_constraints(goal, query.robot, checker.kinematics).records
    problem = checker.model, records, query.bounds, query.robot.wraps

    def share(seeds: Floats | None) -> float:
        assert seeds is not None
        room = np.empty((1, len(query.start)))
        return float(
            np.mean([solve_seeds(*problem, q[None], np.empty(0), 1.0, room, 0)[0] for q in seeds])
        )

    seeds = {
        k: model.seeds(goal, checker.kinematics, _SAMPLES, query.rng) for k, model in models.items()
    }
    seeds["uniform"] = uniform_in(query.bounds, _SAMPLES, query.rng)
    return {f"{name} seed refines to free IK": share(rows) for name, rows in seeds.items()}


def _score_paths(
    query: MotionQuery, end: Floats, models: Mapping[str, CellModel]
) -> dict[str, float]:
    paths = {kind: model.paths(query, end, _SAMPLES) for kind, model in models.items()}
    weights = query.rng.uniform(-1, 1, (_SAMPLES, BUMPS * len(end)))
    paths["uniform"] = primitive_paths(query.start, end, weights, query.bounds)
    return {
        f"{name} path is free unrefined": np.mean(
            blocked_shares(query.checker.model, rows, 4)[0] == 0
        )
        for name, rows in paths.items()
        if rows is not None
    }
