"""Tree search and its three baselines, each held to the same number of cost evaluations."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import torch
from cmaes import CMA
from torch import Tensor

from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.seeding import flat_model
from tt_core import Grid
from tt_robot.geometry.arrays import Floats
from tt_tasks import Problem
from ttgo_planner import Mode, TreeSearch, TreeSearchOptions, Ttgo, refine_by_cmaes

SETTINGS: dict[str, tuple[float, ...]] = {
    "tree search": (0.03, 0.2, 1.0),  # the exploration constant
    "TTGO": (0.0, 0.5, 0.9),  # alpha
    "MCTS": (0.03, 0.2, 1.0),
    "CMA-ES": (8, 16, 48),  # the population
}
"""What each method is tuned over."""
_TUNING_SEED = 20_000
_SEEDS, _POPULATION = 20, 12


class _SpentError(Exception):
    """The only way out of a solver that is under way."""


class _Purse:
    """A cost that stops at a number of evaluations, and keeps the best point among them."""

    def __init__(self, cost: Callable[[Tensor], Tensor], evaluations: int) -> None:
        self._cost, self.left, self.best = cost, evaluations, Mode(np.empty(0), math.inf)

    def __call__(self, points: Tensor) -> Tensor:
        if self.left:
            costs = self._cost(points[: self.left])
            self.left -= len(costs)
            if costs.min() < self.best.cost:
                self.best = Mode(points[costs.argmin()].numpy().copy(), float(costs.min()))
        if not self.left:
            raise _SpentError
        return costs


@dataclass(frozen=True)
class Contest:
    """One problem, its model, and the evaluations that a query may use."""

    problem: Problem
    model: Ttgo
    evaluations: int
    rollouts: int = 4
    """Per branch of a tree."""

    def solve(
        self, method: str, setting: float, task: Floats, seed: int, known: Floats | None = None
    ) -> Mode:
        """The best whole point that a method evaluates. It may build on a `known` decision."""
        purse, rng = _Purse(self.problem.cost, self.evaluations), np.random.default_rng(seed)
        cost, grid = self.model.bind(purse, task), self.model.decision_grid
        with contextlib.suppress(_SpentError):
            seeds = (
                [] if known is None else [Mode(known, float(cost(torch.from_numpy(known[None]))))]
            )
            if method == "CMA-ES":
                while True:
                    _evolve(cost, grid, seeds.pop().point if seeds else None, int(setting), rng)
            seeds += self._search(method, setting, purse, task, rng)
            for mode in sorted(seeds, key=lambda mode: mode.cost):
                generations = 4 * len(grid) + 10
                refine_by_cmaes(
                    cost, mode.point, grid, rng, population=_POPULATION, generations=generations
                )
        return purse.best

    def _search(
        self, method: str, setting: float, purse: _Purse, task: Floats, rng: np.random.Generator
    ) -> list[Mode]:
        """Distinct seeds to refine, for half of the evaluations."""
        kept = self.evaluations // 2
        common: dict[str, Any] = {"solutions": _SEEDS, "separation": 0.1, "refine": None}
        if method == "TTGO":
            samples = purse.left - kept
            return self.model.solve(purse, task, samples=samples, alpha=setting, rng=rng, **common)
        model = flat_model(self.problem) if method == "MCTS" else self.model
        options = TreeSearchOptions(rollouts=self.rollouts, exploration=setting, alpha=0.5)
        search = TreeSearch(model, purse, task, options, rng)
        while purse.left > kept:
            search.step()
        return search.solve(0, **common)


def _evolve(
    cost: Callable[[Tensor], Tensor],
    grid: Grid,
    start: Floats | None,
    population: int,
    rng: np.random.Generator,
) -> None:
    """One run of CMA-ES over the whole domain, until it stalls. Choices are rounded."""
    lower, span = grid.lower - grid.discrete / 2, grid.upper - grid.lower + grid.discrete
    mean = rng.random(len(grid)) if start is None else (start - lower) / span
    optimiser = CMA(mean, 0.25, population_size=population, seed=int(rng.integers(2**31)))
    while True:
        rows = np.array([optimiser.ask() for _ in range(population)])
        points = lower + rows * span
        points = np.where(grid.discrete, points.round(), points).clip(grid.lower, grid.upper)
        outside = np.square(rows - rows.clip(0, 1)).sum(1)
        costs = cost(torch.from_numpy(points)).numpy() + outside
        optimiser.tell(list(zip(rows, costs, strict=True)))
        if optimiser.should_stop() or np.ptp(costs) < 1e-3:
            return


Outcome = TypeVar("Outcome", bound=Sequence[Any])


def tuned_trials(
    trial: Callable[[str, float, int], Outcome],
    settings: Mapping[str, Sequence[float]],
    tuning: int,
    seeds: range,
) -> dict[str, tuple[float, list[Outcome]]]:
    """Per method, its best setting on seeds of its own, and the outcomes of `seeds`.

    `trial` takes a method, a setting and a seed. Its outcome begins with a success and a cost.
    """
    cases = [(m, s, _TUNING_SEED + k) for m in settings for s in settings[m] for k in range(tuning)]
    scores = {case[:2]: np.zeros(2) for case in cases}
    for case, outcome in zip(cases, on_all_cores(lambda case: trial(*case), cases), strict=True):
        scores[case[:2]] += not outcome[0], outcome[1]
    best = {m: min((*scores[m, s], s) for s in settings[m])[-1] for m in settings}
    cases = [(method, setting, seed) for method, setting in best.items() for seed in seeds]
    outcomes, count = on_all_cores(lambda case: trial(*case), cases), len(seeds)
    return {m: (best[m], outcomes[k * count : (k + 1) * count]) for k, m in enumerate(best)}
