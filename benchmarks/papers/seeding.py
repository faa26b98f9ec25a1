"""The TTGO paper's protocol, and its baseline."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray

from benchmarks.papers.cores import in_threads, on_all_cores
from tt_core import Axis, Grid, TensorTrain
from tt_robot.geometry.arrays import Floats
from tt_tasks import ArmProblem, Problem
from ttgo_planner import Ttgo, refine_by_slsqp

EXAMPLE_SEED = 10_000  # far from those of the trials
_UNIFORM_RETRIES = 2


def flat_model(problem: Problem) -> Ttgo:
    """A model that knows nothing: all nodes are alike, and evenly spaced."""
    grid = Grid(
        axis if axis.discrete else Axis.uniform(axis.nodes[0], axis.nodes[-1], len(axis))
        for axis in problem.grid
    )
    cores = (torch.ones(1, size, 1, dtype=torch.float64) for size in grid.shape)
    return Ttgo(TensorTrain(cores, grid), problem.task_axes)


def refine_best_sample(
    problem: Problem, model: Ttgo, task: Floats, samples: int, alpha: float, seed: int
) -> tuple[float, float, Floats]:
    """The best sample's cost, its cost after SLSQP, and the whole point that it has become."""
    rng, cost = np.random.default_rng(seed), model.bind(problem.cost, task)
    points = model.propose(samples, task, alpha=alpha, rng=rng)
    costs = cost(torch.from_numpy(points))
    refined = refine_by_slsqp(cost, points[int(costs.argmin())], model.decision_grid, rng)
    return float(costs.min()), float(cost(torch.from_numpy(refined[None]))), np.r_[task, refined]


def train_on_examples(problem: ArmProblem, rank: int, temperature: float, tries: int) -> Ttgo:
    """One sweep over the squared cost, from solved random tasks: each the best of some tries.

    A cross from random points loses whole modes, such as a shelf's lowest compartment.
    """
    uniform = flat_model(problem)

    def solve(seed: int) -> Floats:
        task = problem.random_task(np.random.default_rng(seed))
        seeds = range(seed * tries, (seed + 1) * tries)
        results = (refine_best_sample(problem, uniform, task, 100, 0.5, one) for one in seeds)
        return min(results, key=lambda result: result[1])[2]

    examples = np.array(on_all_cores(solve, range(EXAMPLE_SEED, EXAMPLE_SEED + rank)))
    with in_threads(problem.squared_cost) as cost:
        return problem.train(rank, temperature, sweeps=1, cost=cost, examples=examples)


def fit_to_solutions(
    problem: Problem,
    rank: int,
    task_width: float,
    rounds: Sequence[int],
    are_good: Callable[[Floats], NDArray[np.bool_]],
) -> Ttgo:
    """Solve so many random tasks per round, seeded by a fit to the good solutions so far.

    Where that fit fails, uniform seeds get a turn, since they can find a mode that it lacks.
    """
    model = uniform = flat_model(problem)

    def solve(seeders: Sequence[Ttgo], seed: int) -> Floats:
        task = problem.random_task(np.random.default_rng(seed))
        for k, seeder in enumerate(seeders):
            point = refine_best_sample(problem, seeder, task, 200, 0.5, seed + k * EXAMPLE_SEED)[2]
            if are_good(point[None])[0]:
                return point[None]
        return np.empty((0, len(problem.grid)))

    found, first = list[Floats](), EXAMPLE_SEED
    for count in rounds:
        seeders = [model] + [uniform] * (0 if model is uniform else _UNIFORM_RETRIES)
        found += on_all_cores(partial(solve, seeders), range(first, first + count))
        if len(solutions := np.vstack(found)):
            model = problem.fit(solutions, rank, task_width=task_width)
        first += count
    return model


def costs_at_most(problem: Problem, cost: float, points: Floats) -> NDArray[np.bool_]:
    """Which of the whole points are that cheap."""
    return (problem.cost(torch.from_numpy(points)) <= cost).numpy()
