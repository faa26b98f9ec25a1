"""`ttmotion plan`, `sequence`, `ik` and `control`, for one problem or a batch."""

import json
import sys
from pathlib import Path

from tt_cli.output.destinations import Destinations
from tt_cli.problems.reading import ProblemSource
from tt_cli.problems.solver import Job, Solver
from tt_cli.robot_choice import RobotChoice
from tt_cli.workers import Workers, dynamics_digest, job_name, open_checkpoint
from tt_core import run_jobs
from tt_robot.io.batch_file import read_batch
from tt_robot.io.moveit.mesh_resources import package_folders

_PROBLEMS_PER_WORKER = 200  # a process takes seconds to start, and a plan milliseconds
_RUNS_PER_WORKER = 10


def run_one(
    job: Job,
    choice: RobotChoice,
    source: ProblemSource,
    destinations: Destinations,
    viewer_port: int | None,
) -> int:
    """Answer a problem, and return the exit status."""
    robot_files = choice.srdf, choice.joint_limits, choice.spheres
    destinations.check([source.scene, source.request, *job.files, *robot_files])
    solver = Solver(job, choice, choice.for_request_file(source.request), is_batch=False)
    result, problem = solver.read_and_solve(source)
    _show(*solver.describe(result))
    if problem is None:
        return 2
    destinations.write(problem, result)
    if viewer_port:
        from tt_cli.viewer.robot_meshes import link_meshes
        from tt_cli.viewer.viewer import Viewer

        Viewer(problem, result, solver.solve, link_meshes(choice.files()), viewer_port).serve()
    return 0 if result.ok else 1


def run_batch(
    job: Job, choice: RobotChoice, batch: Path, workers: Workers, checkpoint_file: Path | None
) -> int:
    """Answer every line in order, a bad one too, and return the exit status."""
    if workers.scheduler:  # a cluster's workers have other working folders
        batch, choice = batch.absolute(), choice.absolute()
    problems = read_batch(batch)
    robot = choice.for_request_file(problems[0][1])
    solver, status = Solver(job, choice, robot, is_batch=True), 0
    useful = len(problems) // (_RUNS_PER_WORKER if job.controller else _PROBLEMS_PER_WORKER)
    name = _batch_name(job, choice, problems) if checkpoint_file else ""
    dynamics = dynamics_digest(robot)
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


def _batch_name(job: Job, choice: RobotChoice, problems: list[tuple[Path, Path]]) -> str:
    """A digest of all that the answers depend on, with the robot of each group."""
    first, *others = dict.fromkeys(choice.for_request_file(request) for _, request in problems)
    groups = [job_name(robot, [], dynamics_digest(robot)) for robot in others]
    files = [*(file for problem in problems for file in problem), *job.files]
    with package_folders(choice.packages):
        return job_name(first, files, job, *groups)


def _show(answer: str, error_text: str) -> None:
    if error_text:
        print(f"ttmotion: {error_text}", file=sys.stderr)
    if answer:
        print(answer, flush=True)
