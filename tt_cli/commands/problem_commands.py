"""The commands that answer problems. The work is imported late, so that `--help` is quick."""

from typing import Annotated, Any

import typer
from typer import Option

from tt_cli.commands.options import (
    Batch,
    CheckpointFile,
    Field,
    Group,
    JointLimits,
    Json,
    Memory,
    Models,
    Port,
    Request,
    Robot,
    Scene,
    Scheduler,
    Seed,
    Solutions,
    Spheres,
    Srdf,
    Stages,
    View,
    WorkerCount,
    chosen_robot,
)


def plan(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    solutions: Solutions = 1,
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    stages: Stages = "direct,ttgo,ttts,rrt",
    memory: Memory = None,
    models: Models = None,
    field: Field = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Plan distinct, checked trajectories to a joint or pose goal."""
    _solve("plan", **locals())


def sequence(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    solutions: Solutions = 1,
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    stages: Stages = "direct,ttgo,ttts,rrt",
    models: Models = None,
    field: Field = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Plan through several stops as a whole; REQUEST lists the stops."""
    _solve("sequence", **locals())


def ik(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    solutions: Solutions = 1,
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    nearest: Annotated[bool, Option("--nearest", help="Prefer those nearest the start.")] = False,
    max_step_rad: Annotated[
        float | None,
        Option("--max-step", metavar="RAD", help="Keep every joint this near the start."),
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
) -> None:
    """Find distinct, collision-free configurations that meet the goal."""
    _solve("ik", **locals())


def control(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    unguided: Annotated[bool, Option("--unguided", help="Never ask the planner.")] = False,
    samples: Annotated[int, Option(metavar="N", help="Rollouts per step.")] = 64,
    sampler: Annotated[str, Option(metavar="poe|gaussian", help="gaussian is plain MPPI.")] = "poe",
    stages: Stages = "direct,ttgo,ttts,rrt",
    models: Models = None,
    field: Field = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Steer a simulated arm to the goal, in closed loop, and print what it did."""
    _solve("control", **locals())


def _solve(command: str, **given: Any) -> None:
    """The four commands that answer problems share most options, which typer needs spelled out."""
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
    if command == "control":
        from ttmpc_controller import ControllerOptions

        samples, sampler, unguided = take("samples", "sampler", "unguided")
        given |= {
            "controller": ControllerOptions(samples=samples, sampler=sampler),
            "guided": not unguided,
        }
    job = Job(command=command, **given)
    raise typer.Exit(run(job, arm, files, port if view else None, workers, checkpoint))
