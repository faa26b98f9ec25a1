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
from ttgo_planner import Mode, TreeSearch, TreeSearchOptions, Ttgo
from ttgo_planner.solvers.modes import Cost
from ttgo_planner.solvers.refiners import CmaesRun

SETTINGS: dict[str, tuple[float, ...]] = {
    "tree search": (0.03, 0.2, 1.0),  # the exploration constant
    "TTGO": (0.0, 0.5, 0.9),  # alpha
    "MCTS": (0.03, 0.2, 1.0),
    "CMA-ES": (8, 16, 48),  # the population
}
"""What each method is tuned over."""
_TUNING_SEED = 20_000
_SEEDS, _POPULATION = 20, 12
_FINALISTS = 10  # the points that perturbed costs are spent on
_WARM_GENERATIONS = 4


class _SpentError(Exception):
    """The only way out of a solver that is under way."""


class _Purse:
    """A cost that stops at a number of evaluations, and keeps the cheapest points among them."""

    def __init__(self, cost: Cost, evaluations: int) -> None:
        self._cost, self.left, self.cheapest = cost, evaluations, list[Mode]()

    def __call__(self, points: Tensor) -> Tensor:
        if self.left:
            costs = self._cost(points[: self.left])
            self.left -= len(costs)
            self._keep(points.numpy(), costs.numpy())
        if not self.left:
            raise _SpentError
        return costs

    def _keep(self, points: Floats, costs: Floats) -> None:
        rows = np.argsort(costs, kind="stable")[:_FINALISTS]
        modes = [*self.cheapest, *(Mode(points[k].copy(), float(costs[k])) for k in rows)]
        unique = {mode.point.tobytes(): mode for mode in modes}
        self.cheapest = sorted(unique.values(), key=lambda mode: mode.cost)[:_FINALISTS]


@dataclass(frozen=True)
class Contest:
    """One problem, its model, and the evaluations that a query may use.

    Tree search, TTGO and MCTS spend half of them on a search, and half on refining its best
    distinct points by CMA-ES. MCTS is the tree search with a flat model.
    """

    problem: Problem
    model: Ttgo
    evaluations: int
    rollouts: int = 4
    """Per branch of a tree."""
    rollout_alpha: float = 0.5
    separation: float = 0.1
    """Of the seeds, as a share of an axis's span. At 1, they must differ in a choice."""
    parallel_seeds: int = 1
    """How many seeds are refined side by side, by successive halving."""
    perturbed_costs: Sequence[Cost] = ()
    """The cost under errors of its model. Every method's last evaluations go to these."""
    warm_start_below: float = -math.inf
    """Every method first refines a known decision that costs less than this."""
    keep_below: float = -math.inf
    """If that refinement gets below this cost, it goes on, and no other decision is searched for.

    On a receding horizon with a final cost, a new search keeps finding plans that put the work off
    to their last move, which is never carried out.
    """

    def solve(
        self, method: str, setting: float, task: Floats, seed: int, known: Floats | None = None
    ) -> Mode:
        """The best whole point that a method evaluates. It may build on a `known` decision."""
        reserved = _FINALISTS * len(self.perturbed_costs)
        purse = _Purse(self.problem.cost, self.evaluations - reserved)
        cost, grid = self.model.bind(purse, task), self.model.decision_grid
        rng, seeds, carried = np.random.default_rng(seed), list[Mode](), list[Mode]()
        with contextlib.suppress(_SpentError):
            if known is not None:
                seeds = [Mode(known, float(cost(torch.from_numpy(known[None]))))]
                carried = list(purse.cheapest)
                if seeds[0].cost < self.warm_start_below:
                    run = CmaesRun(cost, known, grid, rng, _POPULATION)
                    seeds = [run.advance(_WARM_GENERATIONS)]
                    if seeds[0].cost < self.keep_below:
                        run.advance(self.evaluations)
            if method == "CMA-ES":
                while True:
                    _evolve(cost, grid, seeds.pop().point if seeds else None, int(setting), rng)
            seeds += self._search(method, setting, purse, task, rng)
            seeds.sort(key=lambda mode: mode.cost)
            for first in range(0, len(seeds), self.parallel_seeds):
                group = seeds[first : first + self.parallel_seeds]
                runs = [CmaesRun(cost, mode.point, grid, rng, _POPULATION) for mode in group]
                _successive_halving(runs, purse).advance(4 * len(grid) + 10)
        if not self.perturbed_costs:
            return purse.cheapest[0]
        # The known decision is always a finalist: it is often dearer, but safe.
        finalists = {mode.point.tobytes(): mode for mode in carried + purse.cheapest}
        return self._most_robust(list(finalists.values())[:_FINALISTS])

    def _most_robust(self, modes: list[Mode]) -> Mode:
        """The point with the least mean of its own and its perturbed costs, and that mean."""
        points = torch.from_numpy(np.array([mode.point for mode in modes]))
        perturbed = (cost(points).numpy() for cost in self.perturbed_costs)
        means = np.mean([np.array([mode.cost for mode in modes]), *perturbed], 0)
        return Mode(modes[means.argmin()].point, float(means.min()))

    def _search(
        self, method: str, setting: float, purse: _Purse, task: Floats, rng: np.random.Generator
    ) -> list[Mode]:
        """Distinct seeds to refine, for half of the evaluations that are left."""
        kept = purse.left // 2
        common: dict[str, Any] = {
            "solutions": _SEEDS,
            "separation": self.separation,
            "refine": None,
        }
        if method == "TTGO":
            samples = purse.left - kept
            return self.model.solve(purse, task, samples=samples, alpha=setting, rng=rng, **common)
        model = flat_model(self.problem) if method == "MCTS" else self.model
        options = TreeSearchOptions(
            rollouts=self.rollouts, exploration=setting, alpha=self.rollout_alpha
        )
        search = TreeSearch(model, purse, task, options, rng)
        while purse.left > kept:
            search.step()
        return search.solve(0, **common)


def _successive_halving(runs: list[CmaesRun], purse: _Purse) -> CmaesRun:
    """Drop the dearer half in each round. The rounds and the winner share the evaluations left."""
    while len(runs) > 1:
        shares = (math.ceil(math.log2(len(runs))) + 1) * len(runs)
        generations = max(purse.left // (shares * _POPULATION), 1)
        costs = [run.advance(generations).cost for run in runs]
        runs = [runs[k] for k in np.argsort(costs, kind="stable")[: (len(runs) + 1) // 2]]
    return runs[0]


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
