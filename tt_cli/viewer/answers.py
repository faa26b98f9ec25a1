"""Results with all that the page shows of them, and planning anew while the user drags."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tt_cli.analysis import measures
from tt_cli.analysis.failure import Failure, Solve, explain
from tt_cli.analysis.phases import Phase, phases_of
from tt_cli.analysis.problem import Problem
from tt_core import InputError
from ttgo_planner import Configuration, Motion, Result, Status

_QUICK_S, _SETTLE_S = 0.3, 0.3


@dataclass(frozen=True, eq=False)
class ShownSolution:
    """A solution, its scenes over time, and its least clearance from obstacles and from itself.

    Both clearances are sampled, and are those of the collision spheres less any padding.
    """

    solution: Motion | Configuration
    phases: Sequence[Phase]
    clearances_m: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Answer:
    """A result. It has solutions or a failure, or both if the controller stopped short."""

    problem: Problem
    result: Result[Any]
    solutions: Sequence[ShownSolution]
    failure: Failure | None
    is_final: bool = True

    @classmethod
    def of(cls, problem: Problem, result: Result[Any], solve: Solve) -> "Answer":
        """Measure the solutions, or find the place of the failure."""
        has_run = result.ok or result.status is Status.STUCK
        shown = [_measured(problem, one) for one in result.solutions] if has_run else []
        return cls(problem, result, shown, None if result.ok else explain(problem, result, solve))


class Replanner:
    """Answers the newest problem in the background: briefly, then in full if time ran out.

    The full search has a thread of its own, so that it never holds up the next drag.
    """

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._newest: Problem | None = None
        self._answers = queue.SimpleQueue[Answer | Exception]()
        self._quick, self._full = self._worker(self._try), self._worker(self._persist)

    def ask(self, problem: Problem) -> None:
        """Replace any problem that is still waiting."""
        self._newest = problem
        self._quick.put(problem)

    def take(self) -> Answer | None:
        """Return the last answer that has come since the call before."""
        answer = None
        while not self._answers.empty():
            if isinstance(newer := self._answers.get(), Exception):
                raise newer
            answer = newer
        return answer

    def _try(self, problem: Problem) -> None:
        limit_s = problem.request.time_limit_s
        hurried = replace(problem.request, time_limit_s=min(limit_s, _QUICK_S))
        answer = self._answer(replace(problem, request=hurried))
        result = answer.result  # which may hold fewer solutions than there are
        was_cut = result.status is Status.TIMED_OUT or result.planning_time_s >= _QUICK_S
        is_final = not was_cut or limit_s <= _QUICK_S
        self._answers.put(replace(answer, problem=problem, is_final=is_final))
        if not is_final:
            self._full.put(problem)

    def _persist(self, problem: Problem) -> None:
        time.sleep(_SETTLE_S)
        if problem is self._newest:
            answer = self._answer(problem)
            if problem is self._newest:
                self._answers.put(answer)

    def _answer(self, problem: Problem) -> Answer:
        try:
            return Answer.of(problem, self._solve(problem), self._solve)
        except InputError as error:
            return Answer.of(problem, Result(Status.BAD_INPUT, str(error), (), 0.0), self._solve)

    def _worker(self, work: Callable[[Problem], None]) -> "queue.SimpleQueue[Problem]":
        waiting = queue.SimpleQueue[Problem]()

        def run() -> None:
            while problem := waiting.get():
                try:
                    if waiting.empty():
                        work(problem)
                except Exception as error:  # `take` raises it where it is seen
                    self._answers.put(error)

        threading.Thread(target=run, daemon=True).start()  # Ctrl-C must not wait for a search
        return waiting


def _measured(problem: Problem, solution: Motion | Configuration) -> ShownSolution:
    if isinstance(solution, Configuration):
        phases, times, q = (
            [Phase(0.0, problem.scene_at_start)],
            np.zeros(1),
            solution.positions[None],
        )
    else:
        phases, times = phases_of(problem, solution), measures.sample_times(solution.trajectory)
        q = solution.trajectory.sample(times)
    from_obstacles_m, from_itself_m = measures.clearances(problem.robot, phases, times, q).min(1)
    return ShownSolution(solution, phases, (from_obstacles_m, from_itself_m))
