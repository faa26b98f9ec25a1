"""`ttmotion plan` plans motions to a goal."""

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
    Threads,
    View,
    WorkerCount,
)
from tt_cli.commands.solve_problems import solve_problems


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
    threads: Threads = 1,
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
    solve_problems("plan", **locals())
