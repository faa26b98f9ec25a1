"""The step from options to a running job, which `plan`, `sequence`, `ik` and `control` share."""

from typing import Any

import typer

from tt_cli.commands.options import chosen_robot


def solve_problems(command: str, **given: Any) -> None:
    """Run a verb on one problem or a batch, and exit. `given` holds the verb's options by name."""
    from tt_cli.output.destinations import Destinations
    from tt_cli.problems.reading import ProblemSource
    from tt_cli.problems.runner import run_batch, run_one
    from tt_cli.problems.solver import Job
    from tt_cli.problems.typed_motion import TypedMotion
    from tt_cli.workers import Workers
    from tt_core import InputError

    def take(*names: str) -> Any:
        return tuple(given.pop(name, None) for name in names)

    companions = take("srdf", "joint_limits", "spheres", "group")
    choice = chosen_robot(*take("robot", "xacro_args", "packages"), *companions)
    scene, request, batch, view, port = take("scene", "request", "batch", "view", "port")
    poses, links, joints, start = take("to", "links", "to_joints", "start")
    typed = TypedMotion(poses or (), links or (), joints, start)
    destinations = Destinations(*take("out", "plot"))
    workers, checkpoint = Workers(*take("workers", "scheduler")), given.pop("checkpoint")
    given["models"] = given["models"] or []
    if "stages" in given:
        given["stages"] = given["stages"].split(",")
    job = Job(command=command, **given)

    if batch is None:
        source = ProblemSource.of_arguments(scene, request, typed, is_sequence=job.is_sequence)
        if checkpoint or workers != Workers():
            raise InputError("--workers, --scheduler and --checkpoint are for a --batch")
        raise typer.Exit(run_one(job, choice, source, destinations, port if view else None))
    if scene:
        raise InputError("give either SCENE and REQUEST, or --batch FILE")
    if view:
        raise InputError("--view shows one problem, not a batch")
    if typed or destinations != Destinations():
        raise InputError("--to, --to-joints, --from, --out and --plot are for one problem")
    raise typer.Exit(run_batch(job, choice, batch, workers, checkpoint))
