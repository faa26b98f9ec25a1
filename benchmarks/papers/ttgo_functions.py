"""The TTGO paper's test functions. It reports that it finds their optima every time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure

from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.report import Report, percent
from benchmarks.papers.seeding import flat_model
from benchmarks.table import print_table
from tt_robot.geometry.arrays import Floats
from tt_tasks import GaussianMixture, Himmelblau, Problem, Rosenbrock, Sinusoid
from ttgo_planner import Ttgo, refine_by_gradient

_ZERO = 1e-6


def finds_zero(problem: Problem, model: Ttgo, rng: np.random.Generator) -> bool:
    """From one sample."""
    modes = model.solve(problem.cost, problem.random_task(rng), samples=1, alpha=0.9, rng=rng)
    return modes[0].cost < _ZERO


def finds_all_minima(problem: Himmelblau, model: Ttgo, rng: np.random.Generator) -> bool:
    """Each root of the quartic, to 0.01."""
    task = problem.random_task(rng)
    modes = model.solve(
        problem.cost, task, solutions=8, samples=500, alpha=0, separation=0.01, rng=rng
    )
    apart = problem.minima(*task)[:, None] - [mode.point for mode in modes]
    return bool(np.linalg.norm(apart, axis=2).min(1).max() < 0.01)


def finds_highest_peak(problem: GaussianMixture, model: Ttgo, rng: np.random.Generator) -> bool:
    """As high as any that a start at the true centres finds."""
    task, grid = problem.random_task(rng), model.decision_grid
    cost = model.bind(problem.cost, task)
    peaks = [refine_by_gradient(cost, one, grid, rng) for one in problem.centres[:, len(task) :]]
    wanted = 1 if len(task) else len(peaks)
    modes = model.solve(problem.cost, task, solutions=wanted, samples=100, alpha=0.5, rng=rng)
    return modes[0].cost < float(cost(torch.from_numpy(np.array(peaks))).min()) + _ZERO


Judge = Callable[[Any, Ttgo, np.random.Generator], bool]
# Per function: the problem of a seed, the model's rank and temperature, and what counts as solved.
FUNCTIONS: dict[str, tuple[Callable[[int], Problem], int, float, Judge]] = {
    "sinusoid": (lambda _: Sinusoid(), 32, 0.2, finds_zero),
    "Rosenbrock, 2-D": (lambda _: Rosenbrock(2), 32, 1.0, finds_zero),
    "Rosenbrock, 30-D": (lambda _: Rosenbrock(30), 32, 1.0, finds_zero),
    "Himmelblau, all optima": (lambda _: Himmelblau(), 48, 4.0, finds_all_minima),
    "50-D mixture, 48 given": (
        lambda seed: GaussianMixture(task_axes=48, rng=seed),
        12,
        1.0,
        finds_highest_peak,
    ),
    "50-D mixture, none given": (
        lambda seed: GaussianMixture(rng=seed),
        16,
        1000.0,
        finds_highest_peak,
    ),
}


def trial(name: str, seed: int) -> tuple[float, bool, bool]:
    """Seconds of training, and whether the model's seeds and uniform ones solve a random task."""
    make, rank, temperature, judge = FUNCTIONS[name]
    problem, began = make(seed), time.perf_counter()
    model = problem.train(rank, temperature, sweeps=4, rng=seed)
    seconds = time.perf_counter() - began
    ours, uniform = (
        judge(problem, m, np.random.default_rng(seed)) for m in (model, flat_model(problem))
    )
    return seconds, ours, uniform


def compare(report: Report) -> None:
    """Each trial trains a model of its own."""
    rows, count = [], 2 if report.quick else 25
    for name in FUNCTIONS:
        results = on_all_cores(
            lambda case: trial(*case), [(name, seed) for seed in report.seeds(count)]
        )
        seconds, ours, uniform = zip(*results, strict=True)
        rates = {"TTGO %": percent(ours), "uniform %": percent(uniform)}
        rows.append({"function": name, **rates, "paper %": 100, "training s": np.median(seconds)})
        report.add(name, percent(ours), 100)
    print_table(f"Global optima found, in {count} trials", rows)
    report.save("functions", _draw())


def _draw() -> Figure:
    """Unrefined samples over the cost, for each function that has two decision variables."""
    figure = Figure(figsize=(14, 7), layout="constrained")
    flat = [k for k, (make, *_) in FUNCTIONS.items() if len(make(0).grid) - make(0).task_axes == 2]
    for column, name in zip(figure.subplots(2, len(flat)).T, flat, strict=True):
        make, rank, temperature, _ = FUNCTIONS[name]
        problem = make(0)
        model, task = (
            problem.train(rank, temperature),
            problem.random_task(np.random.default_rng(0)),
        )
        for panel, alpha in zip(column, (0, 0.9), strict=True):
            draw_cost(panel, problem, task)
            panel.plot(*model.propose(500, task, alpha=alpha).T, ".", color="red", markersize=2)
            panel.set(title=f"{name}, alpha {alpha}")
    return figure


def draw_cost(panel: Any, problem: Problem, task: Floats) -> None:
    """Over the nodes of its two decision variables. Darker is cheaper."""
    x, y = np.meshgrid(*(axis.nodes for axis in problem.grid.axes[-2:]))
    points = np.column_stack([np.tile(task, (x.size, 1)), x.ravel(), y.ravel()])
    costs = problem.cost(torch.from_numpy(points)).numpy().reshape(x.shape)
    panel.pcolormesh(x, y, np.log1p(costs - costs.min()), cmap="bone")
