"""Inverse kinematics and motion planning for one robot."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING
from weakref import WeakSet

from numpy.random import Generator
from numpy.typing import ArrayLike

from tt_core import InputError, run_jobs
from tt_robot import Request, Robot, Scene, SequenceRequest
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.ik.nearest import solve_from_start
from ttgo_planner.models.cell_model import CellModel
from ttgo_planner.models.memory.path_model import MemoryPathModel
from ttgo_planner.query.query import MotionQuery, Query
from ttgo_planner.query.results import Configuration, Motion, Result
from ttgo_planner.query.running import run_search
from ttgo_planner.search.motion_search import STAGES, MotionSearch
from ttgo_planner.search.moving_start import search_from_motion
from ttgo_planner.sequence.chain_search import plan_through_stops
from ttgo_planner.sequence.stop_candidates import StopCandidateFinder
from ttgo_planner.warm_up import warm_up

if TYPE_CHECKING:
    from ttgo_planner.models.memory.motion_memory import MotionMemory

MOST_THREADS = 64
_WARM: WeakSet[Planner] = WeakSet()  # not an attribute, which would be pickled to a cold process


class Planner:
    """A motion planner. It keeps no state between queries, so several threads may share it.

    Each stage, and the robot's IK model, is loaded when it is first needed. That time counts
    neither in `planning_time_s` nor toward a time limit. `stages` can leave out some of `direct`,
    `ttgo`, `ttts` and `rrt`. Each of `models` is used where a query lies in its domain. More
    `threads` refine a query's candidates side by side, and never change its answer. Bad input
    raises `InputError`; a query without a solution returns a result that says why.
    """

    def __init__(
        self,
        robot: Robot,
        *,
        stages: Iterable[str] = STAGES,
        models: Iterable[CellModel] = (),
        memory: MotionMemory | None = None,
        threads: int = 1,
    ) -> None:
        if not (isinstance(threads, int) and 1 <= threads <= MOST_THREADS):
            raise InputError(f"threads must be 1 to {MOST_THREADS}, not {threads!r}")
        chosen = set(stages)
        if not chosen or not chosen <= set(STAGES):
            raise InputError(f"stages must be some of {', '.join(STAGES)}, not {sorted(chosen)}")
        self.robot, self.stages = robot, tuple(stage for stage in STAGES if stage in chosen)
        self._models, self._memory, self._threads = tuple(models), memory, threads
        if memory is not None:
            memory.check_robot(robot)
        for model in self._models:
            model.check_robot(robot)
        self._ik_model = IkModel(robot)
        self.learned_model: CellModel | None = None
        """A further model, which may be replaced at any time."""
        self.on_solved: Callable[[MotionQuery, Sequence[Motion]], None] | None = None
        """It is told the motions of each query, and of each leg of a sequence."""

    def plan(
        self,
        request: Request,
        scene: Scene | None = None,
        *,
        solutions: int = 1,
        seed: int = 0,
        descriptor: ArrayLike | None = None,
    ) -> Result[Motion]:
        """Return up to `solutions` distinct, checked trajectories, shortest first.

        Given the scene's `descriptor`, the planner's memory seeds the search.
        """
        memory_paths = None
        if descriptor is not None:
            if self._memory is None:
                raise InputError("a descriptor is of use only to a planner that has a memory")
            memory_paths = MemoryPathModel(self._memory, descriptor)

        def search(request: Request, scene: Scene, rng: Generator, deadline: float) -> list[Motion]:
            query = MotionQuery(self.robot, request, scene, rng, deadline)
            return self._search(query, solutions, memory_paths)

        return run_search(self.robot, search, request, scene, solutions, seed)

    def plan_batch(
        self,
        problems: Sequence[tuple[Request, Scene]],
        *,
        solutions: int = 1,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> list[Result[Motion]]:
        """Return the result of `plan` for each problem, computed on the executor if given."""
        work = partial(self._plan_warm, solutions=solutions, seed=seed)
        return list(run_jobs(work, problems, executor=executor, title="Planning"))

    def plan_sequence(
        self,
        request: SequenceRequest,
        scene: Scene | None = None,
        *,
        solutions: int = 1,
        seed: int = 0,
    ) -> Result[Motion]:
        """Plan through all stops, choosing the IK branch at each to suit the others."""

        def search(
            request: SequenceRequest, scene: Scene, rng: Generator, deadline: float
        ) -> list[Motion]:
            finder = StopCandidateFinder(self.robot, request, self._seed_models, rng, deadline)
            return plan_through_stops(finder, scene, solutions, self._search)

        return run_search(self.robot, search, request, scene, solutions, seed)

    def solve_ik(
        self,
        request: Request,
        scene: Scene | None = None,
        *,
        solutions: int = 1,
        seed: int = 0,
        nearest: bool = False,
        max_step_rad: float | None = None,
    ) -> Result[Configuration]:
        """Return up to `solutions` distinct, collision-free configurations that meet a goal.

        With `nearest` they are those closest to the request's start, closest first. With
        `max_step_rad`, no joint is farther than that from the start (in metres, if it slides).
        """
        is_number = isinstance(max_step_rad, Real) and not isinstance(max_step_rad, bool)
        if max_step_rad is not None and not (is_number and max_step_rad > 0):
            raise InputError(f"the step limit must be a positive number, not {max_step_rad!r}")

        def search(
            request: Request, scene: Scene, rng: Generator, deadline: float
        ) -> list[Configuration]:
            query = Query(self.robot, request, scene, rng, deadline)
            if nearest or max_step_rad is not None:
                step_rad = float(max_step_rad or math.inf)
                found = solve_from_start(query, self._seed_models, solutions, nearest, step_rad)
                is_guarded = False
            else:
                state = {**self.robot.rest_positions, **query.scene.joint_positions}
                q_reference = self.robot.configuration(state)
                goals = GoalSearch(query, self._seed_models, q_reference)
                found, is_guarded = goals.find(solutions), goals.is_guarded
            return [Configuration(self.robot.joint_names, q, is_guarded) for q in found[:solutions]]

        return run_search(self.robot, search, request, scene, solutions, seed)

    def warm_up(self) -> None:
        """Compile or load all code that a query could need, so that none of them pays for it."""
        if self not in _WARM:
            self._ik_model.load()
            warm_up(self.robot, self._seed_models)
            _WARM.add(self)

    def _plan_warm(
        self, problem: tuple[Request, Scene], solutions: int, seed: int
    ) -> Result[Motion]:
        self.warm_up()  # in whichever process this is, so that first calls slow down no query
        return self.plan(*problem, solutions=solutions, seed=seed)

    def _search(
        self, query: MotionQuery, solutions: int, memory_paths: MemoryPathModel | None = None
    ) -> list[Motion]:
        if query.start_rates is not None:
            from_rest = partial(self._search, solutions=solutions, memory_paths=memory_paths)
            return search_from_motion(query, from_rest)
        models = self._cell_models
        # Where a model's own paths do not serve, its seeds would only hide nearer goals.
        seeders: list[SeedModel] = [*(one for one in models if not one.has_terms), self._ik_model]
        helpers = _helpers(self._threads - 1, os.getpid()) if self._threads > 1 else None
        search = MotionSearch(query, solutions, seeders, models, memory_paths, helpers)
        motions = search.run(self.stages)
        if self.on_solved:
            self.on_solved(query, motions)
        return motions

    @property
    def _cell_models(self) -> Sequence[CellModel]:
        return (learned, *self._models) if (learned := self.learned_model) else self._models

    @property
    def _seed_models(self) -> list[SeedModel]:
        return [*self._cell_models, self._ik_model]


@cache
def _helpers(count: int, process_id: int) -> Executor:
    """Threads that all planners of a process share. A forked process has lost its parent's."""
    return ThreadPoolExecutor(count, thread_name_prefix="refine")
