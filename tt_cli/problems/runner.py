"""`ttmotion plan`, `sequence`, `ik` and `control`, for one problem or a batch."""

import json
import sys
from pathlib import Path

from tt_cli.problems.solver import Job, Solver
from tt_cli.workers import Workers, dynamics_digest, job_name, open_checkpoint
from tt_core import InputError, run_jobs
from tt_robot import Robot
from tt_robot.io.batch_file import read_batch

_PROBLEMS_PER_WORKER = 200  # a process takes seconds to start, and a plan milliseconds
_RUNS_PER_WORKER = 10


def run_one(job: Job, robot: Robot, scene: Path, request: Path, viewer_port: int | None) -> int:
    """Answer a problem, and return the exit status."""
    solver = Solver(job, robot, is_batch=False)
    result, problem = solver.solve(scene, request)
    _show(*solver.describe(result))
    if problem is None:
        return 2
    if viewer_port:
        from tt_cli.viewer.viewer import show

        show(robot, *problem, result, viewer_port)
    return 0 if result.ok else 1


def run_batch(
    job: Job, robot: Robot, batch: Path, workers: Workers, checkpoint_file: Path | None
) -> int:
    """Answer every line in order, a bad one too, and return the exit status."""
    # A cluster's workers have other working folders.
    problems = read_batch(batch.absolute() if workers.scheduler else batch)
    solver, status = Solver(job, robot, is_batch=True), 0
    useful = len(problems) // (_RUNS_PER_WORKER if job.controller else _PROBLEMS_PER_WORKER)
    files = [*(file for problem in problems for file in problem), *job.files]
    name, dynamics = job_name(robot, files, job) if checkpoint_file else "", dynamics_digest(robot)
    with open_checkpoint(checkpoint_file, name) as checkpoint, workers.open(useful) as executor:
        wants_progress = sys.stderr.isatty() or executor is not None or checkpoint is not None
        title = "Solving" * (wants_progress and not sys.stdout.isatty())  # else the answers show it
        # An answer that was stored under other torque limits, or under none, is made again.
        keys = [f"{number}-{dynamics}" for number in range(len(problems))]
        for lines in run_jobs(
            solver.answer,
            problems,
            executor=executor,
            checkpoint=checkpoint,
            keys=keys,
            title=title,
        ):
            answer, error_text = json.loads(lines)
            _show(answer, error_text)
            status = 2 if error_text else status
    return status


def run(
    job: Job,
    robot: Robot,
    files: tuple[Path | None, Path | None, Path | None],
    viewer_port: int | None,
    workers: Workers,
    checkpoint: Path | None,
) -> int:
    """Run one problem or a batch. `files` are the scene, request and batch, or None for each."""
    match files:
        case None, None, Path() as batch:
            if viewer_port:
                raise InputError("--view shows one problem, not a batch")
            return run_batch(job, robot, batch, workers, checkpoint)
        case Path() as scene, Path() as request, None:
            if checkpoint or workers != Workers():
                raise InputError("--workers, --scheduler and --checkpoint are for a --batch")
            return run_one(job, robot, scene, request, viewer_port)
    raise InputError("give either SCENE and REQUEST, or --batch FILE")


def _show(answer: str, error_text: str) -> None:
    if error_text:
        print(f"ttmotion: {error_text}", file=sys.stderr)
    if answer:
        print(answer, flush=True)
