"""`ttmotion control` runs the controller on a simulated arm."""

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
    Plot,
    Port,
    Request,
    Robot,
    Scene,
    Scheduler,
    Seed,
    Spheres,
    Srdf,
    Stages,
    To,
    ToJoints,
    View,
    WorkerCount,
    XacroArgs,
)
from tt_cli.commands.solve_problems import solve_problems


def control(
    scene: Scene = None,
    request: Request = None,
    to: To = None,
    links: Links = None,
    to_joints: ToJoints = None,
    start: From = None,
    out: Out = None,
    plot: Plot = None,
    batch: Batch = None,
    robot: Robot = "panda",
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    unguided: Annotated[
        bool, Option("--unguided", help="Never ask the planner for a route.")
    ] = False,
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
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Steer a simulated arm to the goal, in closed loop, and print what it did.

    The arm runs at the request's speed scales. Simulated time stands still during each step.
    """
    given = dict(locals())  # before the import below adds a local name
    from ttmpc_controller import ControllerOptions

    del given["samples"], given["sampler"], given["unguided"]
    options = ControllerOptions(samples=samples, sampler=sampler)
    solve_problems("control", controller=options, guided=not unguided, **given)
