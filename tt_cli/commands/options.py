"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Scene = Annotated[Path | None, Argument(help="A MoveIt PlanningScene as YAML.")]
Request = Annotated[Path | None, Argument(help="A MoveIt MotionPlanRequest as YAML.")]
Batch = Annotated[Path | None, Option(help="A file of SCENE REQUEST lines, in their place.")]
Robot = Annotated[
    str, Option(metavar="NAME|URDF", help="panda, fr3, fr3_wide, or a URDF or xacro.")
]
Srdf = Annotated[Path | None, Option(help="The robot's SRDF.")]
JointLimits = Annotated[Path | None, Option(help="The robot's MoveIt joint_limits.yaml.")]
Spheres = Annotated[Path | None, Option(help="The robot's spheres, from `ttmotion spheres`.")]
Group = Annotated[str | None, Option(help="The SRDF group, or the tip link, to plan for.")]
Solutions = Annotated[int, Option(metavar="K", min=1, help="How many distinct solutions to seek.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same answer.")]
Json = Annotated[bool, Option("--json", help="Print one JSON line per problem.")]
View = Annotated[bool, Option("--view", help="Show the solutions in the browser.")]
Port = Annotated[int, Option(min=1, max=65535, help="The viewer's port on 127.0.0.1.")]
Threads = Annotated[int, Option(help="Threads that refine a problem's candidates side by side.")]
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


def chosen_robot(
    robot: str, srdf: Path | None, limits: Path | None, spheres: Path | None, group: str | None
) -> Any:
    """Load the robot that the robot options describe."""
    from tt_robot import load_robot

    return load_robot(robot, srdf=srdf, joint_limits=limits, spheres=spheres, group=group)


def chosen_workspace(corners: tuple[float, ...] | None, voxel_m: float) -> Any:
    """Return the workspace that `--workspace` and `--voxel` describe."""
    from ttsdf_perception import Workspace

    return Workspace(corners[:3], corners[3:], voxel_m) if corners else Workspace(voxel_m=voxel_m)
