"""URDFs and SRDFs as the text that nodes take."""

import json
import shlex
import subprocess
import sys
from collections.abc import Mapping
from xml.etree import ElementTree

import xacro
from ament_index_python import get_package_share_path

from tt_ros.bring_up.files import shared

SUBSTITUTIONS = "xacro_args", "packages"
"""The launch arguments, and the nodes' parameters, with which a user's xacro is expanded."""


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


def substitutions(values: Mapping[str, str]) -> dict[str, list[str]]:
    """Those launch arguments as lists of words. A value with spaces stands in quotes."""
    return {name: shlex.split(values.get(name, "")) for name in SUBSTITUTIONS}


def substitution_parameters(values: Mapping[str, str]) -> dict[str, list[str]]:
    """The same as parameters of the nodes, of which none may be an empty list.

    The nodes expand an SRDF themselves, and a `robot` that is a file.
    """
    return {name: words for name, words in substitutions(values).items() if words}


def own_description(path: str, values: Mapping[str, str] | None = None) -> str:
    """A user's URDF or xacro, as a `robot_description`. `values` are the launch arguments."""
    values = values or {}
    return read_as_nodes_do("urdf", path=path, srdf=values.get("srdf", ""), **substitutions(values))


def read_as_nodes_do(argument: str, **job: str | list[str]) -> str:
    """Run `expand` in the nodes' Python, since that of `ros2 launch` may lack their libraries."""
    command = ["python3", "-m", "tt_ros.bring_up.expand", json.dumps(job)]
    reader = subprocess.run(command, capture_output=True, check=False)
    said = reader.stderr.decode(errors="replace")
    if reader.returncode:
        cause = said.strip().rpartition("\n")[2]
        raise ValueError(f"{argument}:={job['path']} could not be read: {cause}")
    sys.stderr.write(said)
    return reader.stdout.decode()


def franka_description(
    own_urdf: str, values: Mapping[str, str] | None = None, /, **xacro_arguments: str
) -> str:
    """Franka's description with its hardware. A user's URDF replaces all but the hardware."""
    path = get_package_share_path("franka_bringup") / "urdf/franka_arm.urdf.xacro"
    text = xacro.process_file(str(path), mappings=xacro_arguments).toxml()
    if not own_urdf:
        return text
    robot, hardware = ElementTree.fromstring(own_description(own_urdf, values)), "ros2_control"
    for stated in robot.findall(hardware):  # it could name another robot's address
        robot.remove(stated)
    robot.extend(ElementTree.fromstring(text).findall(hardware))
    joints = {joint.get("name") for joint in robot.findall("joint")}
    for driven in robot.findall(f"{hardware}/joint"):
        if driven.get("name") not in joints:
            raise ValueError(f"urdf:={own_urdf} lacks {driven.get('name')}, which the driver moves")
    return ElementTree.tostring(robot, encoding="unicode")
