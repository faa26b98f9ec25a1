"""Training of the TTGO paper's conditioned IK, reaching and pick-and-place models.

Their paths are no better than uniform ones, since free paths are too rare for a cross to find.
"""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from torch import Tensor, from_numpy

from tt_core import Axis, Checkpoint, CrossOptions, Grid
from tt_robot import Constraints
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.kernels.solutions import squared_residuals
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.ik.goal_search import GoalSearch
from ttgo_planner.models.cell_model import HOME, KINDS
from ttgo_planner.models.crossed_model import CellTask, CrossedModel
from ttgo_planner.models.motion_primitives import primitive_paths
from ttgo_planner.query.query import Query, sampling_box
from ttgo_planner.search.kernels.path_cost import blocked_shares
from ttgo_planner.solvers.training_progress import train_with_progress

# What counts as an acceptable value of each term; the density is exp(−Σ (term / scale)²).
_POSITION_M, _ORIENTATION_RAD, _PENETRATION_M = 0.1, 0.7, 0.04
_BLOCKED_SHARE, _DETOUR_RAD = 0.06, 1.5
_POSITION_STEP_M, _JOINT_NODES, _WEIGHT_NODES = 0.05, 24, 5


def cross_cell(
    query: Query,
    kind: str,
    max_rank: int,
    sweeps: int,
    seed: int,
    executor: Executor | None,
    checkpoint: Checkpoint | None,
) -> CrossedModel:
    """Train a model for the query's task, as `train_cell_model` describes it."""
    options = CrossOptions(max_rank, 1e-3, max_sweeps=sweeps, initial_rank=max_rank)
    problem = _TrainingProblem(query, kind)
    examples = problem.examples(max_rank)
    title = f"Training the {kind} model"
    trained = train_with_progress(
        title,
        problem.cost,
        problem.grid,
        options,
        warm_start=examples,
        rng=seed,
        executor=executor,
        checkpoint=checkpoint,
    )
    return CrossedModel(problem.task, trained.density)


class _TrainingProblem:
    """The domain and the cost of one model."""

    def __init__(self, query: Query, kind: str) -> None:
        robot, goals = query.robot, query.request.goals
        self._legs, tools = KINDS[kind][1], [goal.positions[0] for goal in goals]
        self._query, self._home = query, query.stated_start() if self._legs else robot.rest
        self._box = sampling_box(query.bounds, self._home)
        self._orientations = [
            pack_constraints(
                Constraints(orientations=g.orientations), robot, query.checker.kinematics
            )
            for g in goals
        ]
        self.task = CellTask(
            kind,
            robot.name,
            robot.fingerprint,
            tools[0].link,
            list(tools[0].offset),
            [tool.region.pose.tolist() for tool in tools],
            self._home.tolist(),
        )
        axes = []
        for (part, k), span in self.task.axes.items():
            if part == "position":
                halves = (max(half, 1e-3) for half in tools[k].region.half_size)
                axes += [
                    Axis.uniform(-h, h, min(math.ceil(2 * h / _POSITION_STEP_M) + 1, 48))
                    for h in halves
                ]
            elif part == "joints":
                axes += Grid.uniform(self._box[0], self._box[1], _JOINT_NODES)
            else:
                axes += [Axis.uniform(-1, 1, _WEIGHT_NODES)] * len(span)
        self.grid = Grid(axes)

    def examples(self, count: int) -> Floats:
        """Return points that meet the targets, to start the cross from: random ones never do."""
        query, points = self._query, np.zeros((count, len(self.grid)))
        for k, goal in enumerate(query.request.goals):
            alone = Query(
                query.robot, replace(query.request, goals=[goal]), query.scene, query.rng, math.inf
            )
            q = np.resize(GoalSearch(alone, (), self._home).find(count), (count, len(self._home)))
            points[:, self.task.axes["joints", k]] = q
            points[:, self.task.axes["position", k]] = self.task.tool_in_region(
                query.checker.kinematics, q, k
            )
        return points

    def cost(self, batch: Tensor) -> Tensor:
        """Return the sum of the squared, scaled terms."""
        points, axes, checker = batch.numpy(), self.task.axes, self._query.checker
        total, stops = np.zeros(len(points)), {HOME: self._home}
        for k, orientation in enumerate(self._orientations):
            q = stops[k] = np.ascontiguousarray(points[:, axes["joints", k]])
            miss = (
                self.task.tool_in_region(checker.kinematics, q, k) - points[:, axes["position", k]]
            )
            total += np.square(miss).sum(1) / _POSITION_M**2
            total += (
                squared_residuals(checker.model.frames, orientation.records, q)
                / _ORIENTATION_RAD**2
            )
            total += np.square(checker.clearance(q, 0.0)[0] / _PENETRATION_M)
        for k, (a, b) in enumerate(self._legs):
            paths = primitive_paths(stops[a], stops[b], points[:, axes["weights", k]], self._box)
            shares, lengths = blocked_shares(checker.model, paths, 1)
            detours = lengths - np.linalg.norm(stops[a] - stops[b], axis=-1)
            total += np.square(shares / _BLOCKED_SHARE) + np.square(detours / _DETOUR_RAD)
        return from_numpy(total)
