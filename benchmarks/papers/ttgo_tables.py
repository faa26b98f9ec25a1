"""Tables 1 to 3 of the TTGO paper: a Panda in its cell."""

import itertools
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.papers.cores import CORES, on_all_cores
from benchmarks.papers.draw_arms import draw_solutions
from benchmarks.papers.report import Report, percent
from benchmarks.papers.seeding import (
    costs_at_most,
    fit_to_solutions,
    flat_model,
    refine_best_sample,
    train_on_examples,
)
from benchmarks.table import print_table, rate_with_interval
from tt_robot.geometry.arrays import Floats
from tt_tasks import ArmProblem, ShelfCell
from ttgo_planner import Ttgo

SAMPLES, ALPHAS = (1, 10, 100, 1000), (0.9, 0.75, 0.5, 0.0, None)  # None is uniform
GOOD_COST = 0.25


class _Table(NamedTuple):
    paper_training_s: int
    paper: tuple[tuple[float, ...], ...]
    """Success in percent, per alpha and number of samples."""


# fmt: off
TABLES = {
    "ik": _Table(30, (
        (94, 98, 98, 99), (84, 95, 95, 97), (88, 93, 93, 98), (71, 91, 91, 96),
        (37.75, 45.5, 59.25, 75))),
    "reach": _Table(600, (
        (62, 86, 86, 88), (53, 72, 86, 83), (50, 64, 83, 84), (46, 60, 82, 86),
        (19.25, 28.75, 41, 53.5))),
    "pick-place": _Table(3600, (
        (70, 81, 79, 89), (66, 66, 84, 78), (54, 62, 77, 76), (48, 48, 58, 71),
        (23.75, 30.25, 39.5, 44.25))),
}
# fmt: on


def are_examples(problem: ArmProblem, points: Floats) -> NDArray[np.bool_]:
    """Which whole points a model may be fitted to: those that are cheap, and also free.

    The cost ignores self-collision, and a model proposes whatever its examples do.
    """
    return costs_at_most(problem, GOOD_COST, points) & problem.solves(points)


def train(problem: ArmProblem, shrink: int) -> Ttgo:
    """A cross, but for pick-and-place: over its 62 axes, one loses the shelf's harder parts."""
    if problem.kind == "pick-place":
        rounds = [count // shrink for count in (80, 80, 120)]
        return fit_to_solutions(problem, 64 // shrink, 0.07, rounds, partial(are_examples, problem))
    return train_on_examples(problem, (96 if problem.kind == "ik" else 64) // shrink, 0.5, tries=4)


def compare(kind: str, report: Report) -> None:
    """Train the model, and refine the best of N samples for each target."""
    table, problem, rng = (
        TABLES[kind],
        ArmProblem(ShelfCell(), kind),
        np.random.default_rng(report.seed),
    )
    tasks = [problem.random_task(rng) for _ in range(4 if report.quick else 100)]
    refine_best_sample(problem, uniform := flat_model(problem), tasks[0], 1, 0, 0)  # compiles
    began = time.perf_counter()
    model = train(problem, 8 if report.quick else 1)
    training_s = time.perf_counter() - began

    def trial(case: tuple[float | None, int, int]) -> tuple[float, float, Floats]:
        alpha, samples, k = case
        seeder = uniform if alpha is None else model
        return refine_best_sample(problem, seeder, tasks[k], samples, alpha or 0.0, report.seed + k)

    cases = list(itertools.product(ALPHAS, SAMPLES, range(len(tasks))))
    shape = len(ALPHAS), len(SAMPLES), len(tasks)
    before, after, points = (
        np.reshape(column, (*shape, -1)).squeeze()
        for column in zip(*on_all_cores(trial, cases), strict=True)
    )
    rates, costs = [], []
    for a, alpha in enumerate(ALPHAS):
        label = {"seeds": "uniform" if alpha is None else f"alpha {alpha:g}"}
        rates.append(dict(label))
        costs.append(dict(label))
        for n, samples in enumerate(SAMPLES):
            rate, paper = percent(after[a, n] <= GOOD_COST), table.paper[a][n]
            rates[-1][str(samples)] = (
                f"{rate_with_interval(after[a, n] <= GOOD_COST)} ({paper:.0f})"
            )
            strict = percent(problem.solves(points[a, n]))
            costs[-1][str(samples)] = (
                f"{before[a, n].mean():.2f} → {after[a, n].mean():.2f}, {strict:.0f}%"
            )
            if a == 0 and samples in (1, 1000):
                report.add(f"{kind}, alpha 0.9, {samples} samples", rate, paper)
    print_table(
        f"{kind}: success in % (the paper's) on {len(tasks)} targets, by samples. Training took "
        f"{training_s:.0f} s on {CORES} cores ({table.paper_training_s} s on an RTX 3090)",
        rates,
    )
    print_table("Mean cost before and after refinement, and the share free and within 1 cm", costs)
    best = points[:, -1, 0][problem.solves(points[:, -1, 0])]
    report.save(kind, draw_solutions({f"{kind}: solutions of one task": (problem, best)}))
