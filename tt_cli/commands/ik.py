"""`ttmotion ik` solves inverse kinematics."""

from typing import Annotated

from typer import Option

from tt_cli.commands.options import (
    Batch,
    CheckpointFile,
    Field,
    From,
    Group,
    JointLimits,
    Json,
    Links,
    Models,
    Out,
    Packages,
    Port,
    Request,
    Robot,
    Scene,
    Scheduler,
    Seed,
    Solutions,
    Spheres,
    Srdf,
    To,
    ToJoints,
    View,
    WorkerCount,
    XacroArgs,
)
from tt_cli.commands.solve_problems import solve_problems


def ik(
    scene: Scene = None,
    request: Request = None,
    to: To = None,
    links: Links = None,
    to_joints: ToJoints = None,
    start: From = None,
    out: Out = None,
    batch: Batch = None,
    robot: Robot = "panda",
    solutions: Solutions = 1,
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    nearest: Annotated[
        bool, Option("--nearest", help="Prefer the solutions nearest the start.")
    ] = False,
    max_step_rad: Annotated[
        float | None,
        Option(
            "--max-step",
            metavar="RAD",
            help="Keep every joint this near the start; in metres for a sliding joint.",
        ),
    ] = None,
    models: Models = None,
    field: Field = None,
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
    """Find distinct, collision-free configurations that meet the goal."""
    solve_problems("ik", **locals())
