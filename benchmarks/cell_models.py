"""Four cells with and without a fitted model, on problems that its training never saw."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cell_plot import draw_learning_curves
from benchmarks.cells import cells
from benchmarks.nearest_examples import NearestExamples
from benchmarks.table import print_table
from tt_robot import Request, Robot, Scene, load_robot, read_request, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.kernels.solutions import solve_seeds
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner import CellModel, Planner, Variation, train_cell_model
from ttgo_planner.ik.goal_search import SeedModel
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.models.fitted_model import FittedModel
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import Query
from ttgo_planner.training.cell_model import solved_problems
from ttgo_planner.training.cell_problems import CellProblems, is_feasible

_WAYS, _SEEDS = 3, 8
_UNSEEN_SEED = 1234
_CHANGE = Variation(shift_m=0.1, clutter=3, fixed=("table",))
_SAME_PLACE = {"shelf": "cage", "cage": "shelf", "bin": "clutter", "clutter": "bin"}
Problem = tuple[Request, Scene]


def run(quick: bool, plot: Path, cell: Sequence[Path] | None, robot: str) -> None:
    """Print the tables, and draw time and length against the number of examples."""
    arm = load_robot(robot)
    if cell:
        scene = read_scene(cell[0], arm)
        chosen = {cell[0].stem: (scene, read_request(cell[1], arm, scene))}
    else:
        chosen = cells(arm)
    tables: dict[str, list[dict[str, object]]] = {}
    curves = {
        name: _measure(arm, name, *one, chosen.get(_SAME_PLACE.get(name, "")), quick, tables)
        for name, one in chosen.items()
    }
    for title, rows in tables.items():
        print_table(title, rows)
    draw_learning_curves(curves, plot)
    print(f"\nThe plot is {plot}.")


def _measure(
    robot: Robot,
    name: str,
    scene: Scene,
    task: Request,
    other: tuple[Scene, Request] | None,
    quick: bool,
    tables: dict[str, list[dict[str, object]]],
) -> dict[str, Floats]:
    """Add a cell's rows. Returns rows of examples, median ms and mean length, by planner."""
    home = robot.configuration({**scene.joint_positions, **task.start})
    supply, count = CellProblems(robot, scene, task, "reach", home), 300 if quick else 1500
    tool = Tool(task.goals[0].positions[0].link, tuple(task.goals[0].positions[0].offset))
    began_s, examples = time.process_time(), solved_problems(supply, count)
    model, sizes = FittedModel.fit(robot, tool, examples), [len(examples) // 4**k for k in range(4)]
    training_s = time.process_time() - began_s
    models: dict[tuple[str, int], CellModel | None] = {("none", 0): None}
    for size in sizes:
        fitted = model if size == len(examples) else FittedModel.fit(robot, tool, examples[:size])
        models["train", size] = fitted
        models["nearest", size] = NearestExamples(robot, tool, examples[:size])
    unseen = replace(supply, seed=_UNSEEN_SEED)
    requests = list(filter(None, map(unseen.request, range(45 if quick else 200))))
    results = _in_turns(robot, list(models.values()), [(one, scene) for one in requests], _WAYS)
    by_model = dict(zip(models, results, strict=True))

    def add(title: str, label: str, ours: Floats, plain: Floats, ways: int) -> None:
        row = {"cell": name, "model": label} | _against(ours, plain, ways)
        tables.setdefault(title, []).append(row)

    for label in "none", "train", "nearest":
        add("Three ways", label, by_model[label, sizes[0] * (label != "none")], results[0], _WAYS)
    rng = np.random.default_rng(0)
    rebuilt = [
        (one, other[0]) for one in requests if other and is_feasible(robot, one, other[0], rng)
    ]
    for title, problems, ways in (
        ("One way", [(one, scene) for one in requests], 1),
        ("Three ways, in a changed cell", _changed(robot, scene, requests), _WAYS),
        ("Three ways, with another cell in its place", rebuilt, _WAYS),
        ("One way, with another cell in its place", rebuilt, 1),
    ):
        if problems:
            plain, ours = _in_turns(robot, [None, model], problems, ways)
            add(title, "train", ours, plain, ways)
    seeders: dict[str, SeedModel] = {
        "ik model": train_cell_model(robot, scene, task, "ik", problems=count if quick else None),
        "reach model": model,
        "crossed ik model": train_cell_model(robot, scene, task, "ik", method="cross"),
        "robot's own": IkModel(robot),
    }
    row = {"cell": name, "examples": len(examples), "training s, one core": training_s}
    tables.setdefault("Training, and free IK from one seed", []).append(
        row | _one_seed(robot, scene, requests, seeders)
    )
    return {
        label: np.array(
            [
                (size, 1e3 * np.median(rows[:, 0]), np.nanmean(rows[:, 2]))
                for (kind, size), rows in by_model.items()
                if kind == label
            ]
        )
        for label in ("none", "train", "nearest")
    }


def _in_turns(
    robot: Robot, models: Sequence[CellModel | None], problems: Sequence[Problem], ways: int
) -> Floats:
    """Models × problems × (seconds, ways found, the best one's length, all from the model)."""
    planners = [Planner(robot, models=[model] if model else []) for model in models]
    for planner in planners:
        planner.warm_up()
    rows = np.empty((len(models), len(problems), 4))
    for number, (request, scene) in enumerate(problems):
        for k in np.roll(np.arange(len(models)), number):
            result = planners[k].plan(request, scene, solutions=ways)
            length_rad = result.solutions[0].trajectory.length_rad if result.ok else math.nan
            is_own = result.ok and all(one.is_from_model for one in result.solutions)
            rows[k, number] = result.planning_time_s, len(result.solutions), length_rad, is_own
    return rows


def _against(ours: Floats, plain: Floats, ways: int) -> dict[str, object]:
    ms, plain_ms = (1e3 * np.percentile(rows[:, 0], (50, 95)) for rows in (ours, plain))
    both = (ours[:, 1] > 0) & (plain[:, 1] > 0)

    def length_ratio(average: Callable[[Floats], np.floating]) -> str:
        return f"{average(ours[both, 2]) / average(plain[both, 2]):.3f}"

    return {
        "median ms": ms[0],
        "p95 ms": ms[1],
        "times as fast": plain_ms[0] / ms[0],
        "at p95": plain_ms[1] / ms[1],
        "all ways found": f"{(ours[:, 1] == ways).sum()} / {(plain[:, 1] == ways).sum()}",
        "by the model": f"{ours[:, 3].mean():.0%}",
        "best's length, median": length_ratio(np.median),
        "mean": length_ratio(np.mean),
    }


def _changed(robot: Robot, scene: Scene, requests: Sequence[Request]) -> list[Problem]:
    """Each request in a cell whose objects have moved, with new ones in the arm's way."""
    rng, planner, problems = np.random.default_rng(0), Planner(robot), []
    change = replace(_CHANGE, fixed=[name for name in _CHANGE.fixed if name in scene.objects])
    for request in requests:
        moved = change.of_scene(scene, rng)
        if is_feasible(robot, request, moved, rng) and (result := planner.plan(request, moved)).ok:
            ends = result.solutions[0].trajectory.positions[[0, -1]]
            problems.append((request, change.cluttered(moved, robot, ends[0], ends[1], rng)))
    return problems


def _one_seed(
    robot: Robot, scene: Scene, requests: Sequence[Request], models: Mapping[str, SeedModel]
) -> dict[str, object]:
    rng, hits = np.random.default_rng(0), dict.fromkeys(models, 0)
    for request in requests:
        query, (goal,) = Query(robot, request, scene, rng, math.inf), request.goals
        checker, room = query.checker.guarded(), np.empty((1, len(robot.joint_names)))
        records = pack_constraints(goal, robot, checker.kinematics).records
        problem = checker.model, records, query.bounds, robot.wraps
        for name, model in models.items():
            for _ in range(_SEEDS):
                if (seed := model.seeds(goal, checker.kinematics, 1, rng)) is not None:
                    hits[name] += solve_seeds(*problem, seed, np.empty(0), 1.0, room, 0)[0]
    return {name: f"{count / (_SEEDS * len(requests)):.0%}" for name, count in hits.items()}
