"""`ttmotion sequence` plans motions through several stops."""

from tt_cli.commands.options import (
    Batch,
    CheckpointFile,
    Field,
    From,
    Group,
    JointLimits,
    Json,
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
    Solutions,
    Spheres,
    Srdf,
    Stages,
    View,
    WorkerCount,
    XacroArgs,
)
from tt_cli.commands.solve_problems import solve_problems


def sequence(
    scene: Scene = None,
    request: Request = None,
    start: From = None,
    out: Out = None,
    plot: Plot = None,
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
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Plan through several stops as a whole; REQUEST lists the stops."""
    solve_problems("sequence", **locals())
