"""URDFs and SRDFs as the text that nodes take."""

import subprocess
from xml.etree import ElementTree

import xacro
from ament_index_python import get_package_share_path

from tt_ros.bring_up.files import shared

_PRINT_URDF = """
import pathlib, sys
from tt_core import InputError
from tt_robot.io.description.urdf import Urdf
try:
    sys.stdout.buffer.write(Urdf(pathlib.Path(sys.argv[1])).portable_text().encode())
except InputError as error:
    sys.exit(str(error))
"""


def model_of(robot: str) -> str:
    """What `tt_robot.resources.model_name` gives, without that package's slow imports."""
    return robot.partition("_")[0]


def base_link(robot: str, prefix: str) -> str:
    """Return the base link of a built-in robot."""
    return "base" if model_of(robot) == "fr3" else f"{prefix or robot + '_'}link0"


def expanded(relative: str, robot: str, prefix: str) -> str:
    """A built-in robot's URDF or SRDF, with its names under `prefix`."""
    text = xacro.process_file(str(shared(relative))).toxml()
    return text.replace(f'"{model_of(robot)}_', f'"{prefix}') if prefix else text


def own_description(path: str) -> str:
    """A user's URDF or xacro, as a `robot_description`.

    The nodes' own Python reads it, since the one that runs `ros2 launch` may lack their libraries.
    """
    reader = subprocess.run(["python3", "-c", _PRINT_URDF, path], capture_output=True, check=False)
    if reader.returncode:
        cause = reader.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(f"urdf:={path} could not be read: {cause}")
    return reader.stdout.decode()


def franka_description(own_urdf: str, **xacro_arguments: str) -> str:
    """Franka's description with its hardware. A user's URDF replaces all but the hardware."""
    path = get_package_share_path("franka_bringup") / "urdf/franka_arm.urdf.xacro"
    text = xacro.process_file(str(path), mappings=xacro_arguments).toxml()
    if not own_urdf:
        return text
    robot, hardware = ElementTree.fromstring(own_description(own_urdf)), "ros2_control"
    for stated in robot.findall(hardware):  # it could name another robot's address
        robot.remove(stated)
    robot.extend(ElementTree.fromstring(text).findall(hardware))
    joints = {joint.get("name") for joint in robot.findall("joint")}
    for driven in robot.findall(f"{hardware}/joint"):
        if driven.get("name") not in joints:
            raise ValueError(f"urdf:={own_urdf} lacks {driven.get('name')}, which the driver moves")
    return ElementTree.tostring(robot, encoding="unicode")
