"""`ttmotion sdf` builds a compressed distance field."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tt_cli.commands.options import (
    Corners,
    Port,
    Robot,
    Voxel,
    chosen_robot,
    chosen_workspace,
)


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
    from tt_cli.builders.distance_field import build_field
    from tt_robot import make_pose
    from ttsdf_perception import FieldOptions

    box, options = chosen_workspace(workspace, voxel), FieldOptions(tolerance_m=tolerance)
    T_base_camera = make_pose(camera_pose[:3], camera_pose[3:])
    arm = chosen_robot(robot, None, None, None, None)
    build_field(source, topic, T_base_camera, box, options, arm, state, out, port if view else None)
