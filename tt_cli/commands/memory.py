"""`ttmotion memory` trains a memory of motion for a cell."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tt_cli.commands.options import (
    Corners,
    Group,
    JointLimits,
    Packages,
    Robot,
    Scheduler,
    Seed,
    Spheres,
    Srdf,
    Voxel,
    WorkerCount,
    XacroArgs,
    chosen_robot,
    chosen_workspace,
)


def memory(
    scene: Annotated[Path, Argument(help="The cell, a MoveIt PlanningScene as YAML.")],
    requests: Annotated[list[Path], Argument(help="Requests that are typical of the cell.")],
    out: Annotated[Path, Option(help="The memory file to write.")],
    scenes: Annotated[int, Option(min=10, help="How many variations to plan in.")] = 2000,
    predictor: Annotated[
        str,
        Option(
            metavar="mdn|mlp|knn|tt",
            help="A mixture density network, a perceptron, nearest neighbours, or a tensor train.",
        ),
    ] = "mdn",
    camera_pose: Annotated[
        tuple[float, float, float, float, float, float, float] | None,
        Option(
            metavar="X Y Z QX QY QZ QW",
            help="Learn from rendered views of a camera at this pose, not from whole shapes. Give"
            " it if the planner node will use the memory.",
        ),
    ] = None,
    shift: Annotated[
        float,
        Option(help="The most metres that objects move along x and y, and targets along any axis."),
    ] = 0.05,
    joint_shift: Annotated[
        float, Option(help="The most radians that each joint of a start or a joint goal moves.")
    ] = 0.2,
    clutter: Annotated[
        int,
        Option(
            min=0,
            max=100,
            help="The most extra obstacles, 6 to 20 cm in size, near the tool's path.",
        ),
    ] = 2,
    fixed: Annotated[
        list[str] | None, Option(help="An object that never moves; repeatable.")
    ] = None,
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
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Learn the motions of your own cell from random variations of it, for --memory.

    The planned motions go to OUT.database. The command ends by comparing up to 100 further plans
    with and without the memory. --workspace, --voxel, --max-distance and --descriptor-rank must
    equal the parameters of your perception node.
    """
    from tt_cli.builders.motion_memory import MemoryJob, build_memory
    from tt_cli.workers import Workers
    from tt_robot.io.moveit.mesh_resources import package_folders
    from ttgo_planner import Variation
    from ttsdf_perception import FieldOptions, descriptor_grid

    options = FieldOptions(max_distance_m=max_distance, descriptor_rank=descriptor_rank)
    grid = descriptor_grid(chosen_workspace(workspace, voxel), options)
    variation = Variation(shift, joint_shift, clutter, tuple(fixed or ()))
    job = MemoryJob(scene, requests, out, scenes, predictor, grid, variation, seed, camera_pose)
    choice = chosen_robot(robot, xacro_args, packages, srdf, joint_limits, spheres, group)
    with package_folders(choice.packages):
        build_memory(job, choice.for_request_file(requests[0]), Workers(workers, scheduler))
