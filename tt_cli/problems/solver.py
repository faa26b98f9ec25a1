"""Solving one problem from its files, in this process or in a worker."""

from __future__ import annotations

import contextlib
import gc
import json
import multiprocessing
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ttgo_planner
from tt_cli import report
from tt_cli.analysis.problem import Problem
from tt_cli.problems.reading import ProblemSource
from tt_cli.robot_choice import RobotChoice
from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.lazy_imports import use_one_torch_thread
from tt_core.support.loading_time import work_time_s
from tt_robot import DistanceField, Request, Robot, Scene
from tt_robot.geometry.distance_field import FIELD_OBJECT
from ttgo_planner import Motion, Planner, Result, Status
from ttgo_planner.precompile import precompile
from ttgo_planner.search.motion_search import STAGES

if TYPE_CHECKING:
    from ttgo_planner import MotionMemory
    from ttmpc_controller import ControllerOptions


@dataclass(frozen=True, kw_only=True)
class Job:
    """The command-line options that apply to every problem."""

    command: str
    seed: int
    as_json: bool
    solutions: int = 1
    stages: Sequence[str] = STAGES
    threads: int = 1
    models: Sequence[Path] = ()
    memory: Path | None = None
    field: Path | None = None
    nearest: bool = False
    max_step_rad: float | None = None
    guided: bool = True
    controller: ControllerOptions | None = None

    def __repr__(self) -> str:
        """Names the job's checkpoint, so a step limit appears only where one is set."""
        shown = {one.name: getattr(self, one.name) for one in fields(self)}
        del shown["threads"]  # which change no answer
        if self.max_step_rad is None:
            del shown["max_step_rad"]
        return f"Job({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @property
    def is_sequence(self) -> bool:
        """Whether the requests list stops."""
        return self.command == "sequence"

    @property
    def files(self) -> list[Path]:
        """The model, memory and field files that every answer depends on."""
        return [file for file in (*self.models, self.memory, self.field) if file]


class Solver:
    """Solves a job's problems.

    It loads the job's files at once, and compiles only once a problem has been read, so that a
    mistake in the files is reported without a wait.
    """

    def __init__(self, job: Job, choice: RobotChoice, first: Robot, *, is_batch: bool) -> None:
        """`first` is the robot of the first problem. Later ones may name other groups."""
        self._job, self._choice, self._is_batch = job, choice, is_batch
        # These two classes import torch, so they are named only if they are needed.
        self._memory = ttgo_planner.MotionMemory.load(job.memory) if job.memory else None
        self._models = [ttgo_planner.CellModel.load(file) for file in job.models]
        self._planners, self._prepared = dict[Robot, Planner](), set[Robot]()
        self._planner_of(first)
        self._perceived = (
            Scene({FIELD_OBJECT: [DistanceField.load(job.field)]}) if job.field else None
        )

    def read_and_solve(self, source: ProblemSource) -> tuple[Result[Any], Problem | None]:
        """Return the result, which may be `bad_input`, and the problem if it could be read."""
        try:
            problem = source.read(self._choice, self._perceived, is_sequence=self._job.is_sequence)
            with blamed_on(source.request) if source.request else contextlib.nullcontext():
                return self.solve(problem), problem
        except InputError as error:
            return Result(Status.BAD_INPUT, str(error), (), 0.0), None

    def solve(self, problem: Problem) -> Result[Any]:
        """Answer a problem as the job's command does."""
        job, planner, scene = self._job, self._planner_of(problem.robot), problem.scene
        request: Any = problem.request
        if problem.robot not in self._prepared:
            self._prepare(planner, request)
            self._prepared.add(problem.robot)
        options: dict[str, Any] = {"solutions": job.solutions, "seed": job.seed}
        if job.controller:
            from tt_cli.problems.closed_loop import control

            return control(planner, request, scene, job.controller, job.seed, job.guided)
        if job.command == "ik":
            options |= {"nearest": job.nearest, "max_step_rad": job.max_step_rad}
            return planner.solve_ik(request, scene, **options)
        if job.is_sequence:
            return planner.plan_sequence(request, scene, **options)
        if self._memory:
            return _plan_with_memory(planner, self._memory, request, scene, options)
        return planner.plan(request, scene, **options)

    def describe(self, result: Result[Any], prefix: str = "") -> tuple[str, str]:
        """Return the texts for standard output and for standard error."""
        error_text = result.message * (result.status is Status.BAD_INPUT)
        if self._job.as_json:
            return report.json_line(result), error_text
        return "" if error_text else prefix + report.summary(result), error_text

    def answer(self, files: tuple[Path, Path]) -> bytes:
        """Solve one line of a batch, and return both texts of `describe` as JSON."""
        result, _ = self.read_and_solve(ProblemSource(*files))
        return json.dumps(self.describe(result, f"{files[1]}: ")).encode()

    def _planner_of(self, robot: Robot) -> Planner:
        if robot not in self._planners:
            self._planners[robot] = Planner(
                robot,
                stages=self._job.stages,
                models=self._models,
                memory=self._memory,
                threads=self._job.threads,
            )
        return self._planners[robot]

    def _prepare(self, planner: Planner, request: Any) -> None:
        """Compile what the request needs. Only a batch, or the controller, loads all at once."""
        job, robot = self._job, planner.robot
        use_one_torch_thread()  # a query's tensors are tiny, and waking threads costs more
        solves_ik = self._is_batch or job.is_sequence or not _has_joint_goals(request)
        if multiprocessing.parent_process() is None:
            precompile(robot, solves_ik=solves_ik, plans_motion=job.command != "ik")
        if job.guided and self._is_batch:
            planner.warm_up()
        if job.controller:
            from ttmpc_controller.warm_up import warm_up

            warm_up(robot)
        gc.freeze()  # or a full collection of all imports lands in some query


def _plan_with_memory(
    planner: Planner, memory: MotionMemory, request: Request, scene: Scene, options: dict[str, Any]
) -> Result[Motion]:
    """Plan with the memory. The descriptor is computed here, and its time counts."""
    from ttsdf_perception import describe_shapes

    began = work_time_s()
    descriptor = describe_shapes((shape for _, shape in scene.obstacles), memory.origin.grid)
    result = planner.plan(request, scene, descriptor=descriptor, **options)
    return replace(result, planning_time_s=work_time_s() - began)


def _has_joint_goals(request: Request) -> bool:
    return not any(goal.positions or goal.orientations for goal in request.goals)
