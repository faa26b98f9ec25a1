"""The first stage of a search in a cell that has a fitted model: goals and paths drawn together."""

import numpy as np

from tt_robot.geometry.arrays import Floats
from ttgo_planner.ik.goal_search import DISTINCT_RAD, GoalSearch
from ttgo_planner.ik.ik_goal import IkGoal
from ttgo_planner.models.cell_model import CellModel
from ttgo_planner.models.examples import wave_paths
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search.kernels.path_cost import blocked_shares
from ttgo_planner.search.seed_paths import project_onto_constraints
from ttgo_planner.search.solution_pool import FITTED, SolutionPool

_SAMPLES, _ROUNDS = 32, 3
_FAILURES_PER_WAY, _MOST_FAILURES = 2, 6
_BLOCKED_RAD = 4.0  # what a path that collides all along costs; refinement clears a small part
_MOST_BLOCKED = 0.4
_SAME_END_RAD = 0.15  # an end this near one that collides is not tried
_LEAST_SHORTENING = 0.9  # of a sample, by refinement


class FittedProposals:
    """Offers the pool a model's cheapest paths, first those that end in a new place.

    It gives up after a few failures, so that a cell which has changed costs little.
    """

    def __init__(self, query: MotionQuery, goals: GoalSearch, pool: SolutionPool) -> None:
        self._query, self._goals, self._pool = query, goals, pool
        self._targets: list[IkGoal | Floats] = [*goals.unsolved, *goals.found]
        self._failures, self._blocked_ends = 0, list[Floats]()

    def offer(self, model: CellModel) -> None:
        """Refine samples of a model until the pool is full, or they stop paying."""
        for _ in range(_ROUNDS):
            if self._is_done or not (ranked := self._ranked(model)):
                return
            detours = []
            for length_rad, target, terms in ranked:
                if self._is_done:
                    return
                if not self._pool.could_use(_LEAST_SHORTENING * length_rad):
                    continue
                if self._pool.ends_near(terms[1]):
                    detours.append(terms)
                elif self._reach(target, terms):
                    self._failures += not self._pool.offer(self._path(terms), FITTED)
            for terms in detours:
                if self._is_done:
                    return
                terms[1] = self._nearest_goal(terms[1])
                self._failures += self._pool.offer_detour(self._path(terms), FITTED) is False

    @property
    def _is_done(self) -> bool:
        allowed = min(_FAILURES_PER_WAY * self._pool.wanted, _MOST_FAILURES)
        return self._pool.is_full or self._failures >= allowed or self._query.out_of_time

    def _ranked(self, model: CellModel) -> list[tuple[float, IkGoal | Floats, Floats]]:
        """Draw paths to each goal, and return those worth refining, with lengths, best first."""
        query, found = self._query, []
        for target in self._targets:
            goal = target.constraints if isinstance(target, IkGoal) else target
            if (terms := model.terms(query, goal, _SAMPLES)) is None:
                continue
            # One is the straight line to the nearest goal, or a small move could become a swing.
            terms[0, 1], terms[0, 2:] = query.start if isinstance(target, IkGoal) else target, 0.0
            if isinstance(target, IkGoal):
                ends = terms[:, 1].copy()
                is_met = target.packed.project(target.bounds, ends)
                terms[:, 1] = ends
                terms = terms[is_met]
            shares, lengths = blocked_shares(
                query.checker.model, wave_paths(terms, query.bounds), 1
            )
            costs = lengths + _BLOCKED_RAD * shares
            rows = zip(
                costs.tolist(),
                lengths.tolist(),
                terms,
                (shares <= _MOST_BLOCKED).tolist(),
                strict=True,
            )
            found += [
                (cost, (length, target, one)) for cost, length, one, is_kept in rows if is_kept
            ]
        found.sort(key=lambda one: one[0])
        return [candidate for _, candidate in found]

    def _reach(self, target: IkGoal | Floats, terms: Floats) -> bool:
        """Move a path's end to a free goal. The first goes as near the start as it can."""
        if not isinstance(target, IkGoal):
            return True
        seed = terms[1]
        if self._blocked_ends and np.abs(self._blocked_ends - seed).max(1).min() < _SAME_END_RAD:
            return False
        end = self._goals.solve_from(target, seed, near_reference=not len(self._pool))
        if end is None and len(self._goals.found):  # it may be a goal whose last path failed
            known = self._nearest_goal(seed)
            is_open = np.abs(known - seed).max() < DISTINCT_RAD and not self._pool.ends_near(known)
            end = known if is_open else None
        if end is None:
            self._blocked_ends.append(seed.copy())
            return False
        terms[1] = end
        return True

    def _nearest_goal(self, q: Floats) -> Floats:
        found = self._goals.found
        return found[np.abs(found - q).max(1).argmin()]

    def _path(self, terms: Floats) -> Floats:
        query = self._query
        return project_onto_constraints(query, wave_paths(terms[None], query.bounds))[0]
