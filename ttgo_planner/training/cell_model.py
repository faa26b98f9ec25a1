"""Training a model of a cell, for IK, reaching or pick and place."""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from tt_core import Checkpoint, InputError, run_jobs
from tt_robot import Box, Request, Robot, Scene
from ttgo_planner.ik.goal_search import GoalSearch
from ttgo_planner.models.cell_model import KINDS, CellModel
from ttgo_planner.models.examples import example_type
from ttgo_planner.models.fitted_model import DEFAULT_RANK, FittedModel
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import Query
from ttgo_planner.query.results import UnsolvedError
from ttgo_planner.training.cell_problems import PROBLEMS_PER_BATCH, CellProblems

CROSS_RANK = 32
_IK_RANK, _IK_PROBLEMS = 1000, 4500  # a seed must be more precise than a path, and costs less
_PROBLEMS = 1500


def train_cell_model(
    robot: Robot,
    scene: Scene,
    task: Request,
    kind: str,
    *,
    max_rank: int | None = None,
    sweeps: int = 6,
    seed: int = 0,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    problems: int | None = None,
    method: str = "fit",
) -> CellModel:
    """Train a model of `kind` `ik`, `reach` or `pick-place`.

    `task` has one goal, or a pick and then a place goal. Each has one position constraint, whose
    box is the region to train for, and any orientation constraints. Motions begin around its start.

    The `method` `fit` solves so many random `problems`, and fits a train to the solutions in
    `sweeps` rounds. `cross` is the TTGO paper's: so many sweeps of TT-cross over a cost.
    """
    if method not in ("fit", "cross"):
        raise InputError(f"the method must be fit or cross, not {method!r}")
    usual_rank = CROSS_RANK if method == "cross" else _IK_RANK if kind == "ik" else DEFAULT_RANK
    rank, tool = usual_rank if max_rank is None else max_rank, _tool_of(task, kind)
    problems = (_IK_PROBLEMS if kind == "ik" else _PROBLEMS) if problems is None else problems
    if min(rank, sweeps, problems) < 1:
        raise InputError("the rank, the sweeps and the problems must each be at least 1")
    try:
        query = Query(robot, task, scene, np.random.default_rng(seed), math.inf)
        if method == "cross":
            from ttgo_planner.training.cell_cross import cross_cell  # which needs torch

            return cross_cell(query, kind, rank, sweeps, seed, executor, checkpoint)
        home = query.stated_start() if KINDS[kind][1] else robot.rest
        for goal in task.goals:
            alone = Query(robot, replace(task, goals=[goal]), scene, query.rng, math.inf)
            GoalSearch(alone, (), home).find(1)
    except UnsolvedError as failure:
        raise InputError(f"there is nothing to train on: {failure}") from None
    supply = CellProblems(robot, scene, task, kind, home, seed)
    examples = solved_problems(supply, problems, executor, checkpoint)
    return FittedModel.fit(robot, tool, examples, kind, max_rank=rank, iterations=sweeps, seed=seed)


def solved_problems(
    supply: CellProblems,
    count: int,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> np.ndarray:
    """Return the examples from the first `count` problems, rounded up to whole batches."""
    batches, title = range(-(-count // PROBLEMS_PER_BATCH)), f"Solving {count} problems"
    jobs = run_jobs(
        supply.solved_batch, batches, executor=executor, checkpoint=checkpoint, title=title
    )
    examples = np.frombuffer(b"".join(jobs), example_type(len(supply.home)))
    if not len(examples):
        raise InputError(
            f"there is nothing to train on: none of {count} random problems has a solution; "
            "the start must be free, and a fair part of each region within reach"
        )
    return examples


def _tool_of(task: Request, kind: str) -> Tool:
    """Return the tool that a task's regions are for, or raise if it is no task of this kind."""
    if kind not in KINDS:
        raise InputError(f"the kind of model must be one of {', '.join(KINDS)}, not {kind!r}")
    goals, targets = task.goals, KINDS[kind][0]
    if len(goals) != targets:
        raise InputError(f"a {kind} model needs {targets} goal(s), and the task has {len(goals)}")
    if any(len(g.positions) != 1 or not isinstance(g.positions[0].region, Box) for g in goals):
        raise InputError("each goal of a task needs one position constraint, with a box as region")
    tools = {Tool(goal.positions[0].link, tuple(goal.positions[0].offset)) for goal in goals}
    if len(tools) != 1:
        raise InputError("the goals of a task must be for the same link and offset")
    if task.path_constraints or any(goal.joints for goal in goals):
        raise InputError("path and joint constraints belong in requests, not in a model's task")
    return tools.pop()
