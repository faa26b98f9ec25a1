"""`ttmotion plan`, `sequence`, `ik` and `control`, for one problem or a batch."""

import gc
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from tt_cli import report
from tt_cli.control import control
from tt_core import InputError
from tt_robot import DistanceField, Robot, Scene, read_request, read_scene, read_sequence
from tt_robot.distance_field import FIELD_OBJECT
from tt_robot.reading.files import read_batch
from ttgo_planner import CellModel, Planner, Result, Status
from ttmpc_controller import ControllerOptions
from ttmpc_controller.warm_up import warm_up

_PATIENCE_S = 5.0


@dataclass(frozen=True)
class Job:
    """What the command line asked for."""

    command: str
    scene: Path | None
    request: Path | None
    batch: Path | None
    solutions: int
    seed: int
    as_json: bool
    viewer_port: int | None
    field: Path | None = None
    nearest: bool = False
    guided: bool = True
    controller: ControllerOptions | None = None

    def problems(self) -> list[tuple[Path, Path]]:
        """The files of each scene and request."""
        if self.batch and not self.scene:
            if self.viewer_port:
                raise InputError("--view shows one problem, not a batch")
            return read_batch(self.batch)
        if self.batch or not (self.scene and self.request):
            raise InputError("give either SCENE and REQUEST, or --batch FILE")
        return [(self.scene, self.request)]


def run(job: Job, robot: Robot, model_files: Sequence[Path], **planner_options: Any) -> int:
    """Answer every problem, a bad one too, and return the exit status."""
    problems, status = job.problems(), 0
    planner = Planner(robot, models=map(CellModel.load, model_files), **planner_options)
    torch.set_num_threads(1)  # a query's tensors are tiny, and waking threads costs more
    perceived = Scene({FIELD_OBJECT: [DistanceField.load(job.field)]}) if job.field else None
    is_warm = False
    for scene_file, request_file in problems:
        try:
            scene = read_scene(scene_file, robot, perceived)
            read = read_sequence if job.command == "sequence" else read_request
            request = read(request_file, robot, scene)
            if not is_warm:  # only now, so that a mistake in the files is reported at once
                _warm_up(job, planner)
                is_warm = True
            result = _solve(job, planner, request, scene, request_file)
        except InputError as error:
            print(f"ttmotion: {error}", file=sys.stderr)
            result, status = Result(Status.BAD_INPUT, str(error), (), 0.0), 2
        if job.as_json:
            print(report.json_line(result), flush=True)
        elif result.status is not Status.BAD_INPUT:
            print(f"{request_file}: " * bool(job.batch) + report.summary(result), flush=True)
    if status or job.batch:
        return status
    if job.viewer_port:
        from tt_cli.viewer import show

        show(robot, scene, request, result, job.viewer_port)
    return 0 if result.ok else 1


def _warm_up(job: Job, planner: Planner) -> None:
    note = "ttmotion: compiling for this computer, which takes about a minute, once"
    slow = threading.Timer(_PATIENCE_S, print, [note], {"file": sys.stderr})
    slow.start()
    try:
        if job.guided:
            planner.warm_up()
        if job.controller:
            warm_up(planner.robot)
    finally:
        slow.cancel()
    gc.freeze()  # or a full collection of all imports lands in some query


def _solve(job: Job, planner: Planner, request: Any, scene: Scene, file: Path) -> Result[Any]:
    options = {"solutions": job.solutions, "seed": job.seed}
    try:
        if job.controller:
            return control(planner, request, scene, job.controller, job.seed, job.guided)
        if job.command == "ik":
            return planner.solve_ik(request, scene, nearest=job.nearest, **options)
        if job.command == "sequence":
            return planner.plan_sequence(request, scene, **options)
        return planner.plan(request, scene, **options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
