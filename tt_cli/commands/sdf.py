"""`ttmotion sdf` builds a compressed distance field."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tt_cli.commands.options import (
    Corners,
    Packages,
    Port,
    Robot,
    Voxel,
    XacroArgs,
    chosen_robot,
    chosen_workspace,
)


def sdf(
    source: Annotated[
        Path,
        Argument(
            metavar="CLOUD",
            help="A PCD or PLY cloud, a ROS 2 bag, a mesh (STL, OBJ, OFF, GLB or DAE), or a scene."
            " A PLY mesh that is too coarse to serve as a cloud is refused.",
        ),
    ],
    out: Annotated[Path, Option(help="The field file to write.")],
    camera_pose: Annotated[
        tuple[float, float, float, float, float, float, float] | None,
        Option(
            metavar="X Y Z QX QY QZ QW",
            help="The cloud's frame in the robot's base frame; default: from a bag's tf. A warning"
            " says if tf differs by over 1 cm or 1 degree.",
        ),
    ] = None,
    base_frame: Annotated[
        str | None,
        Option(metavar="FRAME", help="The bag's name for the base frame; default: the base link."),
    ] = None,
    topic: Annotated[str | None, Option(help="The bag's topic, if it has several clouds.")] = None,
    workspace: Corners = None,
    voxel: Voxel = 0.02,
    tolerance: Annotated[float, Option(help="The compression error to allow, in metres.")] = 0.006,
    state: Annotated[
        Path | None, Option(help="A scene whose robot_state says where to remove the robot.")
    ] = None,
    known: Annotated[
        Path | None,
        Option(
            metavar="SCENE",
            help="A scene whose objects are left out of the field. Plan with that scene too.",
        ),
    ] = None,
    shadow_depth: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="The depth of occupied space behind a seen surface; 0 for none. Default: 0.35.",
        ),
    ] = None,
    robot: Robot = "panda",
    xacro_args: XacroArgs = None,
    packages: Packages = None,
    view: Annotated[
        bool, Option("--view", help="Show the cloud, the cubes that read as contact, and a slice.")
    ] = False,
    port: Port = 8080,
) -> None:
    """Turn a point cloud into a compressed distance field, for --field.

    The clouds of a bag are fused in order, each placed by the bag's tf at its stamp. Without tf or
    --camera-pose, a cloud is taken to be in the base frame. A cloud that cannot be placed or that
    holds almost no valid points is skipped, and the command fails if none is left.
    """
    from tt_cli.builders.cloud_placement import Source
    from tt_cli.builders.distance_field import build_field
    from tt_robot import make_pose
    from tt_robot.io.moveit.mesh_resources import package_folders
    from ttsdf_perception import FieldOptions, MapOptions

    T_base_source = make_pose(camera_pose[:3], camera_pose[3:]) if camera_pose else None
    choice = chosen_robot(robot, xacro_args, packages)
    with package_folders(choice.packages):
        build_field(
            Source(source, topic, T_base_source, base_frame),
            chosen_workspace(workspace, voxel),
            MapOptions() if shadow_depth is None else MapOptions(shadow_depth_m=shadow_depth),
            FieldOptions(tolerance_m=tolerance),
            choice,
            state_file=state,
            known_file=known,
            out=out,
            viewer_port=port if view else None,
        )
