"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from tt_cli.robot_choice import RobotChoice

Scene = Annotated[Path | None, Argument(help="A MoveIt PlanningScene as YAML, or a .scene file.")]
Request = Annotated[Path | None, Argument(help="A MoveIt MotionPlanRequest as YAML.")]
Batch = Annotated[Path | None, Option(help="A file of SCENE REQUEST lines, in their place.")]
To = Annotated[
    list[str] | None,
    Option(
        metavar="X Y Z [...]",
        help="Put the tool here, pointing down; or add ROLL PITCH YAW or QX QY QZ QW. One per arm.",
    ),
]
Links = Annotated[
    list[str] | None, Option("--link", metavar="LINK", help="What --to places; default: the tool.")
]
ToJoints = Annotated[
    str | None, Option(metavar="Q...|STATE", help="Go to these joint values, or an SRDF state.")
]
From = Annotated[
    str | None,
    Option("--from", metavar="Q...|STATE", help="Start there; default: as the files say, or rest."),
]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write a .csv, .json or .yaml file.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the motion as .png, .svg or .pdf.")]
Robot = Annotated[
    str,
    Option(
        metavar="NAME|URDF",
        help="panda, fr3, fr3_wide, a URDF or xacro, or a MoveIt config folder.",
    ),
]
XacroArgs = Annotated[
    list[str] | None,
    Option("--xacro-arg", metavar="NAME:=VALUE", help="For the robot; repeatable."),
]
Packages = Annotated[
    list[str] | None,
    Option("--package", metavar="NAME=PATH", help="Where a ROS package is; repeatable."),
]
Srdf = Annotated[Path | None, Option(help="The robot's SRDF.")]
JointLimits = Annotated[Path | None, Option(help="The robot's MoveIt joint_limits.yaml.")]
Spheres = Annotated[Path | None, Option(help="The robot's spheres, from `ttmotion spheres`.")]
Group = Annotated[str | None, Option(help="An SRDF group or a tip link; default: the request's.")]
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
    robot: str,
    xacro_args: list[str] | None,
    packages: list[str] | None,
    srdf: Path | None = None,
    limits: Path | None = None,
    spheres: Path | None = None,
    group: str | None = None,
) -> "RobotChoice":
    """Return what the robot options describe."""
    from tt_cli.robot_choice import RobotChoice

    folders = _by_name("--package", packages, "NAME=PATH")
    paths = {name: Path(folder).expanduser() for name, folder in folders.items()}
    arguments = _by_name("--xacro-arg", xacro_args, "NAME:=VALUE")
    return RobotChoice(robot, srdf, limits, spheres, group, arguments, paths)


def chosen_workspace(corners: tuple[float, ...] | None, voxel_m: float) -> Any:
    """Return the workspace that `--workspace` and `--voxel` describe."""
    from ttsdf_perception import Workspace

    return Workspace(corners[:3], corners[3:], voxel_m) if corners else Workspace(voxel_m=voxel_m)


def _by_name(option: str, pairs: list[str] | None, form: str) -> dict[str, str]:
    """Read pairs with `=` or `:=` between name and value."""
    from tt_core import InputError

    values = dict[str, str]()
    for pair in pairs or ():
        name, sign, value = pair.partition("=")
        if not sign or not (name := name.removesuffix(":").strip()):
            raise InputError(f"{option} needs {form}, not {pair!r}")
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} twice")
    return values
