"""The commands that make files. The work is imported late, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tt_cli.commands.options import (
    CheckpointFile,
    Corners,
    Group,
    JointLimits,
    Port,
    Robot,
    Scheduler,
    Seed,
    Spheres,
    Srdf,
    Voxel,
    WorkerCount,
    chosen_robot,
)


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

    arm = chosen_robot(robot, srdf, joint_limits, spheres, group)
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


def memory(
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
    from tt_cli.commands import memory as memories
    from tt_cli.workers import Workers
    from ttgo_planner import Variation
    from ttsdf_perception import FieldOptions, descriptor_grid

    options = FieldOptions(max_distance_m=max_distance, descriptor_rank=descriptor_rank)
    grid = descriptor_grid(_workspace(workspace, voxel), options)
    variation = Variation(shift, joint_shift, clutter, tuple(fixed or ()))
    job = memories.MemoryJob(scene, requests, out, scenes, predictor, grid, variation, seed)
    arm = chosen_robot(robot, srdf, joint_limits, spheres, group)
    memories.build_memory(job, arm, Workers(workers, scheduler))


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
    from tt_cli.commands.sdf import build_field
    from tt_robot import make_pose
    from ttsdf_perception import FieldOptions

    box, options = _workspace(workspace, voxel), FieldOptions(tolerance_m=tolerance)
    T_base_camera = make_pose(camera_pose[:3], camera_pose[3:])
    arm = chosen_robot(robot, None, None, None, None)
    build_field(source, topic, T_base_camera, box, options, arm, state, out, port if view else None)


def spheres(
    urdf: Annotated[Path, Argument(help="A URDF or xacro file with collision geometry.")],
    out: Annotated[Path, Option(help="The file to write, best named NAME.spheres.json.")],
    tolerance: Annotated[float, Option(help="How far spheres may stand out, in metres.")] = 0.002,
) -> None:
    """Fit enclosing spheres to a robot's collision meshes."""
    from tt_core import InputError
    from tt_robot.io.description.loading import fit_links
    from tt_robot.io.description.urdf import Urdf
    from tt_robot.model.spheres import save_spheres

    trees = fit_links(Urdf(urdf), tolerance)
    if not trees:
        raise InputError(f"{urdf}: no link has collision geometry")
    save_spheres(out, trees)
    for link, tree in trees.items():
        print(f"{link}: {len(tree.leaves)} spheres in {len(tree.clusters)} clusters")


def examples(folder: Annotated[Path, Argument(help="Where to put them.")]) -> None:
    """Copy the bundled cells and requests, to try and to edit."""
    from tt_cli.commands.examples import copy_examples

    copy_examples(folder)


def _workspace(corners: tuple[float, ...] | None, voxel_m: float) -> Any:
    from ttsdf_perception import Workspace

    return Workspace(corners[:3], corners[3:], voxel_m) if corners else Workspace(voxel_m=voxel_m)
