"""`ttmotion train` trains a TTGO model of a cell."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tt_cli.commands.options import (
    CheckpointFile,
    Group,
    JointLimits,
    Packages,
    Robot,
    Scheduler,
    Seed,
    Spheres,
    Srdf,
    WorkerCount,
    XacroArgs,
    chosen_robot,
)


def train(
    scene: Annotated[Path, Argument(help="The cell, a MoveIt PlanningScene as YAML.")],
    task: Annotated[Path, Argument(help="A request whose goals have a box as their region.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    kind: Annotated[
        str,
        Option(
            metavar="ik|reach|pick-place",
            help="What the model proposes: goal configurations; those and paths to one region; or"
            " those for a pick and a place region, and paths between the two.",
        ),
    ] = "reach",
    robot: Robot = "panda",
    method: Annotated[
        str,
        Option(metavar="fit|cross", help="Fit the planner's solutions, or run TT-cross on a cost."),
    ] = "fit",
    problems: Annotated[
        int | None,
        Option(min=1, help="Random problems to solve for a fit. Default: 1500, or 4500 for ik."),
    ] = None,
    rank: Annotated[
        int | None,
        Option(
            min=1,
            max=1024,
            help="The largest rank. Default: 192, or 1000 for ik, or 32 for a cross. A fit uses at"
            " most one per six examples.",
        ),
    ] = None,
    sweeps: Annotated[int, Option(min=1, help="Rounds of the fit, or sweeps of the cross.")] = 6,
    seed: Seed = 0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Train a model of your own cell, for --model."""
    from tt_cli.workers import Workers, job_name, open_checkpoint
    from tt_robot import read_request, read_scene
    from tt_robot.io.moveit.mesh_resources import package_folders
    from ttgo_planner.training.cell_model import CROSS_RANK, train_cell_model

    choice = chosen_robot(robot, xacro_args, packages, srdf, joint_limits, spheres, group)
    arm, is_cross = choice.for_request_file(task), method == "cross"
    depends_on = (rank or CROSS_RANK, seed) if is_cross else (method, seed)
    with package_folders(choice.packages):
        cell = read_scene(scene, arm)
        goals = read_request(task, arm, cell)
        name = job_name(arm, [scene, task], kind, *depends_on)
    # The cost of a cross is so cheap that sending its points takes about as long.
    with (
        open_checkpoint(checkpoint, name) as opened_checkpoint,
        Workers(workers, scheduler).open(1 if is_cross else None) as pool,
    ):
        model = train_cell_model(
            arm,
            cell,
            goals,
            kind,
            max_rank=rank,
            sweeps=sweeps,
            seed=seed,
            executor=pool,
            checkpoint=opened_checkpoint,
            problems=problems,
            method=method,
        )
    model.save(out)
    print(f"{out}: {kind} model of {arm.name}, ranks up to {model.rank}")
