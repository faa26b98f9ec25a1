"""The step from options to a running job, which `plan`, `sequence`, `ik` and `control` share."""

from typing import Any

import typer

from tt_cli.commands.options import (
    chosen_robot,
)


def solve_problems(command: str, **given: Any) -> None:
    """Run a verb on one problem or a batch, and exit. `given` holds the verb's options by name."""
    from tt_cli.problems.runner import run
    from tt_cli.problems.solver import Job
    from tt_cli.workers import Workers

    def take(*names: str) -> Any:
        return tuple(map(given.pop, names))

    arm = chosen_robot(*take("robot", "srdf", "joint_limits", "spheres", "group"))
    files, (view, port) = take("scene", "request", "batch"), take("view", "port")
    workers, checkpoint = Workers(*take("workers", "scheduler")), given.pop("checkpoint")
    given["models"] = given["models"] or []
    if "stages" in given:
        given["stages"] = given["stages"].split(",")
    job = Job(command=command, **given)
    raise typer.Exit(run(job, arm, files, port if view else None, workers, checkpoint))
