"""Solving one problem from its files, in this process or in a worker."""

from __future__ import annotations

import gc
import json
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch

from tt_cli import report
from tt_core import InputError
from tt_robot import DistanceField, Request, Robot, Scene, read_request, read_scene, read_sequence
from tt_robot.geometry.distance_field import FIELD_OBJECT
from ttgo_planner import CellModel, Motion, MotionMemory, Planner, Result, Status
from ttgo_planner.search.motion_search import STAGES

if TYPE_CHECKING:
    from ttmpc_controller import ControllerOptions

_COMPILE_NOTICE_AFTER_S = 5.0


@dataclass(frozen=True, kw_only=True)
class Job:
    """The command-line options that apply to every problem."""

    command: str
    seed: int
    as_json: bool
    solutions: int = 1
    stages: Sequence[str] = STAGES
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
        if self.max_step_rad is None:
            del shown["max_step_rad"]
        return f"Job({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @property
    def files(self) -> list[Path]:
        """The model, memory and field files that every answer depends on."""
        return [file for file in (*self.models, self.memory, self.field) if file]


class Solver:
    """Solves a job's problems. It loads the job's files at once, and warms up on first use."""

    def __init__(self, job: Job, robot: Robot) -> None:
        self._job, self._robot = job, robot
        self._memory = MotionMemory.load(job.memory) if job.memory else None
        models = map(CellModel.load, job.models)
        self._unwarmed_planner = Planner(
            robot, stages=job.stages, models=models, memory=self._memory
        )
        self._perceived = (
            Scene({FIELD_OBJECT: [DistanceField.load(job.field)]}) if job.field else None
        )

    def solve(
        self, scene_file: Path, request_file: Path
    ) -> tuple[Result[Any], tuple[Scene, Any] | None]:
        """Return the result, which may be `bad_input`, and the problem if it could be read."""
        read = read_sequence if self._job.command == "sequence" else read_request
        try:
            scene = read_scene(scene_file, self._robot, self._perceived)
            request = read(request_file, self._robot, scene)
        except InputError as error:
            return Result(Status.BAD_INPUT, str(error), (), 0.0), None
        try:
            return self._solve(request, scene), (scene, request)
        except InputError as error:
            return Result(Status.BAD_INPUT, f"{request_file}: {error}", (), 0.0), None

    def describe(self, result: Result[Any], prefix: str = "") -> tuple[str, str]:
        """Return the texts for standard output and for standard error."""
        error_text = result.message * (result.status is Status.BAD_INPUT)
        if self._job.as_json:
            return report.json_line(result), error_text
        return "" if error_text else prefix + report.summary(result), error_text

    def answer(self, files: tuple[Path, Path]) -> bytes:
        """Solve one line of a batch, and return both texts of `describe` as JSON."""
        return json.dumps(self.describe(self.solve(*files)[0], f"{files[1]}: ")).encode()

    @cached_property
    def _planner(self) -> Planner:
        """The planner, warmed on first use so that a mistake in the files is reported at once."""
        torch.set_num_threads(1)  # a query's tensors are tiny, and waking threads costs more
        note = "ttmotion: compiling for this computer, which takes about a minute, once"
        slow = threading.Timer(_COMPILE_NOTICE_AFTER_S, print, [note], {"file": sys.stderr})
        slow.start()
        try:
            if self._job.guided:
                self._unwarmed_planner.warm_up()
            if self._job.controller:
                from ttmpc_controller.warm_up import warm_up

                warm_up(self._robot)
        finally:
            slow.cancel()
        gc.freeze()  # or a full collection of all imports lands in some query
        return self._unwarmed_planner

    def _solve(self, request: Any, scene: Scene) -> Result[Any]:
        job, planner = self._job, self._planner
        options: dict[str, Any] = {"solutions": job.solutions, "seed": job.seed}
        if job.controller:
            from tt_cli.problems.closed_loop import control

            return control(planner, request, scene, job.controller, job.seed, job.guided)
        if job.command == "ik":
            options |= {"nearest": job.nearest, "max_step_rad": job.max_step_rad}
            return planner.solve_ik(request, scene, **options)
        if job.command == "sequence":
            return planner.plan_sequence(request, scene, **options)
        if self._memory:
            return self._plan_with_memory(self._memory, request, scene, options)
        return planner.plan(request, scene, **options)

    def _plan_with_memory(
        self, memory: MotionMemory, request: Request, scene: Scene, options: dict[str, Any]
    ) -> Result[Motion]:
        """Plan with the memory. The descriptor is computed here, and its time counts."""
        from ttsdf_perception import describe_shapes

        began = time.perf_counter()
        descriptor = describe_shapes((shape for _, shape in scene.obstacles), memory.origin.grid)
        result = self._planner.plan(request, scene, descriptor=descriptor, **options)
        return replace(result, planning_time_s=time.perf_counter() - began)
