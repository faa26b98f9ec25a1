"""Tensor Train Tree Search (Xue et al.): Monte Carlo tree search, guided by a tensor train.

Layer k of the tree chooses a node of axis k. The train gives every branch a prior value, the sum
over its leaves, and guides the rollouts; visit counts push the search into branches that a train
of low rank undervalues. Counts are kept per visited branch, exactly, not in a second train,
and a branch's value includes its best rollout.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError
from tt_core.train.tensor_train import on_host
from ttgo_planner.solvers.modes import Cost, Mode, Points, Refiner, evaluate, refined_modes
from ttgo_planner.solvers.refiners import refine_by_cmaes
from ttgo_planner.solvers.ttgo import Ttgo

Branch = tuple[int, ...]
_KEPT_POINTS = 2048


@dataclass(frozen=True)
class TreeSearchOptions:
    """The batch sizes of one step, and its balance of exploration and exploitation."""

    branches: int = 16
    """The branches per step. Each counts as a visit at once, so that the next goes elsewhere."""
    rollouts: int = 8
    """The number of rollouts per branch."""
    exploration: float = 1.0
    """The UCB constant, beside values between 0 and 1."""
    alpha: float = 0.25
    """The rollouts' sampling priority."""

    def __post_init__(self) -> None:
        if min(self.branches, self.rollouts) < 1 or not self.exploration >= 0:
            raise InputError(
                "a tree search needs branches, rollouts and an exploration of at least 0"
            )


@dataclass
class _Children:
    prior: Points
    visits: Points
    least_cost: Points
    exhausted: NDArray[np.bool_]


class TreeSearch:
    """One search, for one task of a trained model. `cost` is as in `Ttgo.solve`."""

    def __init__(
        self,
        model: Ttgo,
        cost: Cost,
        task: ArrayLike = (),
        options: TreeSearchOptions | None = None,
        rng: np.random.Generator | int = 0,
    ) -> None:
        self._sampler, self._grid = model.sampler, model.decision_grid
        self._cost, self._task = model.bind(cost, task), model.task_values(task)
        self._options, self._rng = options or TreeSearchOptions(), np.random.default_rng(rng)
        self._tree: dict[Branch, _Children] = {}
        self._points, self._costs = np.empty((0, len(self._grid))), np.empty(0)

    def step(self) -> tuple[Points, Points]:
        """Select, expand, roll out and back up one batch. Returns its points and their costs."""
        groups = self._select()
        points = np.concatenate([self._roll_out(group) for group in groups])
        costs = evaluate(self._cost, points)
        branches = (branch for group in groups for branch in group)
        for branch, least in zip(
            branches, costs.reshape(-1, self._options.rollouts).min(1), strict=True
        ):
            for depth, node in enumerate(branch):
                known = self._tree[branch[:depth]].least_cost
                known[node] = min(known[node], least)

        merged = np.concatenate([self._costs, costs])
        best = np.argsort(merged, kind="stable")[:_KEPT_POINTS]
        self._points, self._costs = np.concatenate([self._points, points])[best], merged[best]
        return points, costs

    def solve(
        self,
        steps: int = 20,
        *,
        solutions: int = 1,
        separation: float = 0.05,
        refine: Refiner | None = refine_by_cmaes,
    ) -> list[Mode]:
        """Search on, then refine the best distinct points so far. Cheapest first."""
        for _ in range(steps):
            self.step()
        return refined_modes(
            self._cost,
            self._points,
            self._costs,
            self._grid,
            solutions,
            separation,
            refine,
            self._rng,
        )

    def _select(self) -> list[list[Branch]]:
        """Walk down together; a branch ends at the first child that is new. Grouped by depth."""
        walking: list[Branch] = [()] * self._options.branches
        ended: dict[int, list[Branch]] = defaultdict(list)
        for depth in range(1, len(self._grid) + 1):
            self._expand([branch for branch in dict.fromkeys(walking) if branch not in self._tree])
            onward: list[Branch] = []
            for branch in walking:
                children = self._tree[branch]
                node = int(self._upper_bounds(children).argmax())
                is_end = not children.visits[node] or depth == len(self._grid)
                (ended[depth] if is_end else onward).append((*branch, node))
                children.visits[node] += 1
                if depth == len(self._grid):
                    self._exhaust((*branch, node))
            walking = onward
        return list(ended.values())

    def _exhaust(self, leaf: Branch) -> None:
        """Mark a leaf as exhausted, and every branch whose leaves have all been visited."""
        for depth in reversed(range(len(leaf))):
            exhausted = self._tree[leaf[:depth]].exhausted
            exhausted[leaf[depth]] = True
            if not exhausted.all():
                return

    def _upper_bounds(self, children: _Children) -> Points:
        """Return UCB scores. Visits move a child's value from its prior to its best rollout."""
        visits, seen = children.visits, children.least_cost < np.inf
        observed = np.zeros(len(visits))
        if seen.any():
            excess = children.least_cost[seen] - children.least_cost.min()
            observed[seen] = np.exp(-excess / (excess.mean() or 1.0))
        value = (children.prior + visits * observed) / (1 + visits)
        bonus = self._options.exploration * np.sqrt(np.log1p(visits.sum()) / (1 + visits))
        return np.where(children.exhausted, -np.inf, value + bonus)

    def _expand(self, branches: list[Branch]) -> None:
        if not branches:
            return
        masses = on_host(self._sampler.next_marginal(self._given(branches)))
        for branch, mass in zip(branches, masses, strict=True):
            prior = mass / (mass.max() or 1.0)
            self._tree[branch] = _Children(
                prior, 0 * prior, prior + np.inf, np.zeros(len(prior), np.bool_)
            )

    def _roll_out(self, branches: list[Branch]) -> Points:
        given = np.repeat(self._given(branches), self._options.rollouts, axis=0)
        chosen = given[:, len(self._task) :]
        if chosen.shape[1] == len(self._grid):
            return chosen
        rest = self._sampler.sample(
            len(given), alpha=self._options.alpha, given=given, rng=self._rng
        )
        return np.hstack([chosen, on_host(rest)])

    def _given(self, branches: list[Branch]) -> Points:
        """Return rows of the task followed by a branch's values. All branches have one depth."""
        values = self._grid.coordinates(np.array(branches, np.int64).reshape(len(branches), -1))
        return np.hstack([np.tile(self._task, (len(branches), 1)), values])
