"""The search for motions: cheap stages first, and each further one only while it is needed."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Protocol

import numpy as np

from tt_core.support.loading_time import loading
from tt_robot.geometry.arrays import Floats
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.models.cell_model import CellModel
from ttgo_planner.query.paths import CONTROL_POINTS, resampled, straight_lines
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Status, UnsolvedError
from ttgo_planner.search import rrt
from ttgo_planner.search.fitted_proposals import FittedProposals
from ttgo_planner.search.narrow_ends import search_between_ways_out
from ttgo_planner.search.seed_paths import approximate_costs, project_onto_constraints
from ttgo_planner.search.solution_pool import SolutionPool
from ttgo_planner.search.via_paths import ViaPaths

STAGES = ("direct", "ttgo", "ttts", "rrt")
MEMORY_PATHS_PER_GOAL = 10
"""The number of paths that a memory is asked for, per goal."""

_FIRST_GOALS, _MORE_GOALS = 4, 8
_MODEL_SAMPLES, _SAMPLES, _SEEDS_PER_ROUND = 64, 32, 5
_DETOUR_SEEDS = 8  # more than are tried, since some run too near a known path
_OFFSET_SHARES = (0.2, 0.35, 0.12)  # taken in turn by the rounds
_TREE_STEPS = 4
_ROUNDS = {"direct": 1, "ttgo": 3, "ttts": 1, "rrt": 1}
_SOLUTIONS_PER_ROUND = {"direct": 4, "ttgo": 4, "ttts": 4, "rrt": 1}  # for each, one round more
_MOST_CAPSULE_RELAXATION = 5
_FIRST_RRT_ATTEMPTS, _MOST_RRT_ATTEMPTS = 4096, 2**18


class PathModel(Protocol):
    """A trained model that proposes whole paths."""

    def paths(self, query: MotionQuery, goal: Floats, count: int) -> Floats | None:
        """Return paths from the start to `goal`, or None if those lie outside its domain."""


class MotionSearch:
    """The staged search for one query's motions.

    Effort is counted in evaluations, never in time, so the same seed gives the same answer.
    """

    def __init__(
        self,
        query: MotionQuery,
        wanted: int,
        seed_models: Sequence[SeedModel],
        path_models: Sequence[CellModel] = (),
        memory: PathModel | None = None,
        threads: Executor | None = None,
        *,
        leaves_narrow_ends: bool = True,
    ) -> None:
        self.query, self.pool = query, SolutionPool(query, wanted, threads)
        self._wanted, self._path_models, self._memory = wanted, path_models, memory
        self._goal_search = GoalSearch(query, seed_models, query.start)
        self._goals, self._leaves_narrow_ends = self._goal_search.found, leaves_narrow_ends
        self._narrow_end_note = ""

    def run(self, stages: Sequence[str], *, persist: bool = True) -> list[Motion]:
        """Go through the stages. With `persist`, repeat the last while there is no motion."""
        self._run_stages(stages, persist)
        if "direct" in stages:  # refinement gives up length for clearance
            for goal in self._goal_search.found:
                self.pool.offer_line(goal)
        return self.pool.motions

    def _run_stages(self, stages: Sequence[str], persist: bool) -> None:
        if self._path_models and "ttgo" in stages:
            proposals = FittedProposals(self.query, self._goal_search, self.pool)
            for model in self._path_models:
                proposals.offer(model)
            if self.pool.is_full:
                return
        self.find_goals()
        if self._memory is not None:
            self._from_memory(self._memory)
        for stage in stages:
            rounds = _ROUNDS[stage] + self._wanted // _SOLUTIONS_PER_ROUND[stage]
            self._run_rounds(stage, range(rounds))
            # A held part in a pocket leaves no other way. A bare hand mostly has a shorter one.
            is_loaded = bool(self.query.scene.attachments)
            if not len(self.pool) and stage == ("direct" if is_loaded else "ttgo"):
                self._through_narrow_ends(stages)
                if is_loaded and len(self.pool):
                    return
            if self.pool.is_full:
                return
        while not len(self.pool) and not self.query.out_of_time and self._relax_capsules():
            for stage in stages:
                self._run_rounds(stage, range(1))
        repeats = persist and stages[-1] != "direct"
        while repeats and not len(self.pool) and not self.query.out_of_time:
            self._run_rounds(stages[-1], range(rounds, rounds + 1))
            rounds += 1
        if len(self.pool):
            return
        status, message = Status.NO_PATH, "the direct path is blocked, and no other stage is on"
        if self.query.out_of_time:
            limit = self.query.request.time_limit_s
            status = Status.TIMED_OUT
            message = f"out of time: no clear path was found in {limit:g} s"
        if fault := self.pool.last_fault:
            message += f"; on the last one that was tried, {fault.cause}"
        raise UnsolvedError(status, message + self._narrow_end_note)

    def find_goals(self) -> None:
        """Find the first few goals, nearest the start first, or raise why there are none."""
        count = len(self._goal_search.found) + _FIRST_GOALS + self._wanted
        self._goals = self._goal_search.find(count, near_reference=True, persist=False)

    def _through_narrow_ends(self, stages: Sequence[str]) -> None:
        """Leave a narrow start or goal in a line, and search between the lines' ends."""
        if len(stages) == 1 or not self._leaves_narrow_ends:
            return

        def search(between: MotionQuery) -> list[Motion]:
            inner = MotionSearch(between, self._wanted, (), leaves_narrow_ends=False)
            return inner.run(stages, persist=False)

        try:
            for motion in search_between_ways_out(self.query, self._goals[:_FIRST_GOALS], search):
                self.pool.keep(motion)
        except UnsolvedError as error:  # the other stages may still find a curved way
            self._narrow_end_note = f"; {error}"

    def _relax_capsules(self) -> bool:
        """Allow more overlap near an end inside the capsules, since leaving may first go deeper."""
        query = self.query
        is_inside = bool(query.checker_to(self._goals[0]).model.guard.allowances.size)
        if not is_inside or query.capsule_relaxation == _MOST_CAPSULE_RELAXATION:
            return False
        query.capsule_relaxation += 1
        return True

    @property
    def _is_done(self) -> bool:
        return self.pool.is_full or self.query.out_of_time

    def _run_rounds(self, stage: str, numbers: range) -> None:
        work: dict[str, Callable[[int], None]] = {
            "direct": self._direct,
            "ttgo": self._ttgo,
            "ttts": self._tree_search,
            "rrt": self._rrt,
        }
        for number in numbers:
            if self._is_done:
                return
            if number or stage in ("ttts", "rrt"):  # the trouble may lie with the goals so far
                self._goals = self._goal_search.find(len(self._goals) + _MORE_GOALS, persist=False)
            with contextlib.suppress(TimeoutError):
                work[stage](number)

    def _from_memory(self, memory: PathModel) -> None:
        """Refine the memory's cheapest few paths to each of the nearest goals."""
        for goal in self._while_needed(self._goals[:_FIRST_GOALS]):
            if (paths := memory.paths(self.query, goal, MEMORY_PATHS_PER_GOAL)) is not None:
                for path in self._while_needed(self._cheapest(paths, self._wanted + 1)):
                    self.pool.offer(path, "memory")

    def _direct(self, number: int) -> None:
        """Take the straight line to the nearest goal, or refine that to each of the nearest."""
        goals = self._goals[number * _FIRST_GOALS :][:_FIRST_GOALS]
        if not len(goals):
            return
        lines = straight_lines(self.query.start, goals)
        if self.query.path_constraints.names:
            lines = project_onto_constraints(self.query, lines)
        elif not number:
            self.pool.offer_first_line(lines[0])
            lines = lines[1:]
        if not self.pool.is_full:
            self.pool.offer_each(lines, "direct")

    def _ttgo(self, number: int) -> None:
        """Refine samples of any cell model that fits, then of a train over one via point."""
        for model, goal in itertools.product(self._path_models, self._goals[number : number + 1]):
            if (paths := model.paths(self.query, goal, _MODEL_SAMPLES)) is not None:
                self._offer(self._cheapest(paths, _SEEDS_PER_ROUND), "ttgo")
        if self._is_done:
            return
        family = self.family(1, number)
        points = self.propose(family)
        self._offer(family.best(points, family.costs(points), _DETOUR_SEEDS), "ttgo")

    def propose(self, family: ViaPaths) -> Floats:
        """Train a tensor train on the family's cost, and return samples of it."""
        return family.sample(_SAMPLES)

    def _tree_search(self, number: int) -> None:
        """Run tree search over two via points, where a train of low rank is not enough alone."""
        with loading():  # torch is slow to import, and most queries end before this stage
            from ttgo_planner.search.via_tree_search import via_tree_search

        family = self.family(2, number)
        search = via_tree_search(family, self.query.rng)
        for _ in range(_TREE_STEPS):
            if self._is_done:
                return
            self._offer(family.best(*search.step(), _SEEDS_PER_ROUND), "ttts")

    def _rrt(self, number: int) -> None:
        """Run RRT with more attempts at each restart, as one unlucky tree can take very long."""
        attempts = min(
            _FIRST_RRT_ATTEMPTS << (0 if len(self.pool) else min(number, 16)), _MOST_RRT_ATTEMPTS
        )
        corners = rrt.connect(self.query, self._goals, attempts)
        if corners is None:
            return
        for count in CONTROL_POINTS, 2 * CONTROL_POINTS - 1, 4 * CONTROL_POINTS - 3:
            if self.pool.offer(resampled(corners, count), "rrt") or self.query.out_of_time:
                break
        if not len(self.pool):
            self.pool.offer_polyline(corners, "rrt")
        elif not self._is_done:
            self.pool.offer_detour(resampled(corners, CONTROL_POINTS), "rrt")

    def family(self, vias: int, number: int) -> ViaPaths:
        """Return via-point offsets of the paths found so far, and of lines to unreached goals."""
        lines = straight_lines(self.query.start, self._goals)
        known = self.pool.paths
        reached = [path[-1].tobytes() for path in known]
        unreached = [line for line in lines if line[-1].tobytes() not in reached]
        bases = np.array((known + unreached)[: _FIRST_GOALS * (number + 2)])
        return ViaPaths(self.query, bases, vias, _OFFSET_SHARES[number % len(_OFFSET_SHARES)])

    def _cheapest(self, paths: Floats, count: int) -> Floats:
        """Project the paths onto the path constraints, and return the `count` cheapest."""
        projected = project_onto_constraints(self.query, paths)
        return projected[approximate_costs(self.query, projected).argsort()[:count]]

    def _offer(self, seeds: Floats, source: str) -> None:
        """Refine the seeds freely first, and then as detours from the known solutions."""
        self.pool.offer_each(seeds[:_SEEDS_PER_ROUND], source)
        tried = 0
        for seed in self._while_needed(seeds if len(self.pool) else seeds[:0]):
            tried += self.pool.offer_detour(seed, source) is not None
            if tried == _SEEDS_PER_ROUND:
                return

    def _while_needed(self, seeds: Floats) -> Iterator[Floats]:
        return itertools.takewhile(lambda _: not self._is_done, seeds)
