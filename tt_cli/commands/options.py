"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from tt_cli.robot_choice import RobotChoice

Scene = Annotated[Path | None, Argument(help="A MoveIt PlanningScene as YAML, or a .scene file.")]
Request = Annotated[Path | None, Argument(help="A MoveIt MotionPlanRequest as YAML.")]
Batch = Annotated[
    Path | None,
    Option(
        help="Solve many problems, from a file with one SCENE REQUEST pair per line. Paths are"
        " relative to the file. Quote a path with spaces; # starts a comment."
    ),
]
To = Annotated[
    list[str] | None,
    Option(
        metavar="X Y Z [...]",
        help="The tool's goal in metres, with its z axis down and any turn about that axis. For a"
        " full pose, add ROLL PITCH YAW in radians, as in a URDF, or QX QY QZ QW. The frame is the"
        " base's, or the world's if the scene places the base. Repeat it for each arm of a group.",
    ),
]
Links = Annotated[
    list[str] | None,
    Option(
        "--link",
        metavar="LINK",
        help="The link that each --to places. Default: a Franka's hand_tcp, or the group's tip.",
    ),
]
ToJoints = Annotated[
    str | None,
    Option(
        metavar="Q...|STATE",
        help="The goal, as a value for each planned joint, an SRDF group_state, or `rest`.",
    ),
]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="Q...|STATE",
        help="The start, in the form of --to-joints. Default: the request's start, then the scene's"
        " state, and without a request file the robot's rest state.",
    ),
]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write a .csv, .json or .yaml file.")]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Plot the best motion as .png, .svg, .pdf or .jpg.")
]
Robot = Annotated[
    str,
    Option(
        metavar="NAME|URDF",
        help="panda, fr3, fr3_wide, a URDF or xacro, or a MoveIt config folder.",
    ),
]
XacroArgs = Annotated[
    list[str] | None,
    Option(
        "--xacro-arg",
        metavar="NAME:=VALUE",
        help="An argument of the URDF and the SRDF; repeatable.",
    ),
]
Packages = Annotated[
    list[str] | None,
    Option(
        "--package",
        metavar="NAME=PATH",
        help="The folder of a package that is neither installed nor in the same source tree;"
        " repeatable.",
    ),
]
Srdf = Annotated[Path | None, Option(help="The robot's SRDF.")]
JointLimits = Annotated[Path | None, Option(help="The robot's MoveIt joint_limits.yaml.")]
Spheres = Annotated[Path | None, Option(help="The robot's spheres, from `ttmotion spheres`.")]
Group = Annotated[
    str | None,
    Option(
        help="An SRDF group or a tip link, or several with commas. A request for another group is"
        " then refused. Default: each request's group_name, or the longest chain."
    ),
]
Solutions = Annotated[int, Option(metavar="K", min=1, help="How many distinct solutions to seek.")]
Seed = Annotated[
    int,
    Option(metavar="N", min=0, help="The same seed gives the same answer, unless time runs out."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON line per problem.")]
View = Annotated[bool, Option("--view", help="Show the solutions in the browser.")]
Port = Annotated[int, Option(min=1, max=65535, help="The viewer's port on 127.0.0.1.")]
Threads = Annotated[
    int, Option(help="Threads that refine candidates for several solutions. They change no answer.")
]
Stages = Annotated[str, Option(help="The stages to use, separated by commas.")]
Field = Annotated[
    Path | None,
    Option(help="A field from `ttmotion sdf`, added to the scene as the object `field`."),
]
Models = Annotated[
    list[Path] | None, Option("--model", help="A model from `ttmotion train`; repeatable.")
]
Memory = Annotated[
    Path | None, Option(help="A memory from `ttmotion memory`, which seeds the search.")
]
WorkerCount = Annotated[
    int | None,
    Option(
        "--workers",
        min=1,
        help="Local processes to use. Default: one per core; for a batch, at most one per 200"
        " problems, or per 10 in `control`; for a cross, one.",
    ),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Use this Dask cluster in place of local processes.")
]
CheckpointFile = Annotated[
    Path | None,
    Option(help="A file that keeps finished work, so that the same command can resume."),
]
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
