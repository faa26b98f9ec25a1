"""The arguments of `ttmotion`. The work is imported late, so that `--help` answers at once."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Motion planning for Franka arms with tensor trains.",
    epilog="Exit status: 0 solved (for a batch: every line answered), 1 no solution, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Scene = Annotated[Path | None, Argument(help="A MoveIt PlanningScene as YAML.")]
Request = Annotated[Path | None, Argument(help="A MoveIt MotionPlanRequest as YAML.")]
Batch = Annotated[Path | None, Option(help="A file of SCENE REQUEST lines, in their place.")]
Robot = Annotated[str, Option(metavar="NAME|URDF", help="panda, fr3, or a URDF or xacro file.")]
Srdf = Annotated[Path | None, Option(help="The robot's SRDF.")]
JointLimits = Annotated[Path | None, Option(help="The robot's MoveIt joint_limits.yaml.")]
Spheres = Annotated[Path | None, Option(help="The robot's spheres, from `ttmotion spheres`.")]
Group = Annotated[str | None, Option(help="The SRDF group, or the tip link, to plan for.")]
Solutions = Annotated[int, Option(metavar="K", min=1, help="How many distinct solutions to seek.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same answer.")]
Json = Annotated[bool, Option("--json", help="Print one JSON line per problem.")]
View = Annotated[bool, Option("--view", help="Show the solutions in the browser.")]
Port = Annotated[int, Option(min=1, max=65535, help="The viewer's port on 127.0.0.1.")]
Stages = Annotated[str, Option(help="The stages to use, separated by commas.")]
Field = Annotated[Path | None, Option(help="A field from `ttmotion sdf`, added to the scene.")]
Models = Annotated[list[Path] | None, Option("--model", help="From `ttmotion train`; repeatable.")]
Memory = Annotated[Path | None, Option(help="From `ttmotion memory`; it seeds the search.")]
WorkerCount = Annotated[int | None, Option("--workers", min=1, help="Local processes to use.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask cluster, in their place.")]
CheckpointFile = Annotated[Path | None, Option(help="Keeps finished work, to resume from.")]
Corners = Annotated[
    tuple[float, float, float, float, float, float] | None,
    Option(metavar="X0 Y0 Z0 X1 Y1 Z1", help="The box to perceive; default: a Franka's reach."),
]
Voxel = Annotated[float, Option(help="The side of a voxel, in metres.")]


@app.command()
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


@app.command()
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


@app.command()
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


@app.command()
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


@app.command()
def train(
    scene: Annotated[Path, Argument(help="The cell, a MoveIt PlanningScene as YAML.")],
    task: Annotated[Path, Argument(help="A request whose goals have a box as their region.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    kind: Annotated[str, Option(metavar="ik|reach|pick-place")] = "reach",
    robot: Robot = "panda",
    rank: Annotated[int, Option(min=1, max=256, help="The largest rank of the train.")] = 32,
    sweeps: Annotated[int, Option(min=1, help="Sweeps of TT-cross.")] = 6,
    seed: Seed = 0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Train a model of your own cell, for --model."""
    from tt_cli.workers import Workers, job_name, open_checkpoint
    from tt_robot import read_request, read_scene
    from ttgo_planner import train_cell_model

    arm = _load_robot(robot, srdf, joint_limits, spheres, group)
    cell = read_scene(scene, arm)
    goals, name = read_request(task, arm, cell), job_name(arm, [scene, task], kind, rank, seed)
    # This cost is so cheap that sending its points takes about as long.
    with open_checkpoint(checkpoint, name) as kept, Workers(workers, scheduler).open(1) as pool:
        model = train_cell_model(
            arm,
            cell,
            goals,
            kind,
            max_rank=rank,
            sweeps=sweeps,
            seed=seed,
            executor=pool,
            checkpoint=kept,
        )
    model.save(out)
    print(f"{out}: {kind} model of {arm.name}, ranks up to {max(model.density.ranks)}")


@app.command("memory")
def build_memory(
    scene: Annotated[Path, Argument(help="The cell, a MoveIt PlanningScene as YAML.")],
    requests: Annotated[list[Path], Argument(help="What is usually asked in it.")],
    out: Annotated[Path, Option(help="The memory file to write.")],
    scenes: Annotated[int, Option(min=10, help="How many variations to plan in.")] = 2000,
    predictor: Annotated[str, Option(metavar="mdn|mlp|knn")] = "mdn",
    shift: Annotated[float, Option(help="Metres by which objects and targets move.")] = 0.05,
    joint_shift: Annotated[float, Option(help="Radians by which starts and goals move.")] = 0.2,
    clutter: Annotated[int, Option(min=0, max=100, help="The most extra obstacles.")] = 2,
    fixed: Annotated[list[str] | None, Option(help="An object that stays; repeatable.")] = None,
    workspace: Corners = None,
    voxel: Voxel = 0.02,
    max_distance: Annotated[float, Option(help="As perception's parameter.")] = 0.3,
    descriptor_rank: Annotated[int, Option(help="As perception's parameter.")] = 3,
    robot: Robot = "panda",
    seed: Seed = 0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Learn the motions of your own cell from random variations of it, for --memory."""
    from tt_cli import memories
    from tt_cli.workers import Workers
    from ttgo_planner import Variation
    from ttsdf_perception import FieldOptions, descriptor_grid

    options = FieldOptions(max_distance_m=max_distance, descriptor_rank=descriptor_rank)
    grid = descriptor_grid(_workspace(workspace, voxel), options)
    variation = Variation(shift, joint_shift, clutter, tuple(fixed or ()))
    job = memories.MemoryJob(scene, requests, out, scenes, predictor, grid, variation, seed)
    arm = _load_robot(robot, srdf, joint_limits, spheres, group)
    memories.build_memory(job, arm, Workers(workers, scheduler))


@app.command()
def sdf(
    source: Annotated[
        Path, Argument(metavar="CLOUD", help="A PCD or PLY cloud, a ROS 2 bag, a mesh, or a scene.")
    ],
    out: Annotated[Path, Option(help="The field file to write.")],
    camera_pose: Annotated[
        tuple[float, float, float, float, float, float, float],
        Option(metavar="X Y Z QX QY QZ QW", help="The cloud's frame in the robot's base frame."),
    ] = (0, 0, 0, 0, 0, 0, 1),
    topic: Annotated[str | None, Option(help="The bag's topic, if it has several clouds.")] = None,
    workspace: Corners = None,
    voxel: Voxel = 0.02,
    tolerance: Annotated[float, Option(help="The compression error to allow, in metres.")] = 0.006,
    state: Annotated[
        Path | None, Option(help="A scene whose robot_state says where to remove the robot.")
    ] = None,
    robot: Robot = "panda",
    view: Annotated[bool, Option("--view", help="Show the cloud and the field.")] = False,
    port: Port = 8080,
) -> None:
    """Turn a point cloud into a compressed distance field, for --field."""
    from tt_cli.fields import build_field
    from tt_robot import make_pose
    from ttsdf_perception import FieldOptions

    box, options = _workspace(workspace, voxel), FieldOptions(tolerance_m=tolerance)
    T_base_camera = make_pose(camera_pose[:3], camera_pose[3:])
    arm = _load_robot(robot, None, None, None, None)
    build_field(source, topic, T_base_camera, box, options, arm, state, out, port if view else None)


@app.command("spheres")
def fit_spheres(
    urdf: Annotated[Path, Argument(help="A URDF or xacro file with collision geometry.")],
    out: Annotated[Path, Option(help="The file to write, best named NAME.spheres.json.")],
    tolerance: Annotated[float, Option(help="How far spheres may stand out, in metres.")] = 0.002,
) -> None:
    """Fit enclosing spheres to a robot's collision meshes."""
    from tt_core import InputError
    from tt_robot.loading import fit_links
    from tt_robot.spheres import save_spheres
    from tt_robot.urdf import Urdf

    trees = fit_links(Urdf(urdf), tolerance)
    if not trees:
        raise InputError(f"{urdf}: no link has collision geometry")
    save_spheres(out, trees)
    for link, tree in trees.items():
        print(f"{link}: {len(tree.leaves)} spheres in {len(tree.clusters)} clusters")


def _solve(command: str, **given: Any) -> None:
    """The four commands that answer problems share most options, which typer needs spelled out."""
    from tt_cli.solver import Job
    from tt_cli.solving import run
    from tt_cli.workers import Workers

    def take(*names: str) -> Any:
        return tuple(map(given.pop, names))

    arm = _load_robot(*take("robot", "srdf", "joint_limits", "spheres", "group"))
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


def _workspace(corners: tuple[float, ...] | None, voxel_m: float) -> Any:
    from ttsdf_perception import Workspace

    return Workspace(corners[:3], corners[3:], voxel_m) if corners else Workspace(voxel_m=voxel_m)


def _load_robot(
    robot: str, srdf: Path | None, limits: Path | None, spheres: Path | None, group: str | None
) -> Any:
    from tt_robot import load_robot

    return load_robot(robot, srdf=srdf, joint_limits=limits, spheres=spheres, group=group)


def main() -> None:
    """Bad input ends in one line and status 2."""
    try:
        app(prog_name="ttmotion")
    except Exception as error:
        from tt_core import TtMotionError

        if not isinstance(error, TtMotionError):
            raise
        print(f"ttmotion: {error}", file=sys.stderr)
        sys.exit(2)
