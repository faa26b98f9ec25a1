"""A simulated arm and depth camera, with the three nodes."""

from launch import Action, LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tt_ros.bring_up import arguments, descriptions, files

ARGUMENTS: arguments.Arguments = {
    **arguments.ROBOT_ARGUMENTS,
    "scene": (
        str(files.shared("config/table_cell.yaml")),
        "The cell, which the nodes know and the camera sees",
    ),
    "camera": ("true", "Whether to run the camera and perception"),
    "camera_pose": ("1.3 0 0.9 0.6533 0.6533 -0.2706 -0.2706", "x y z qx qy qz qw, from link 0"),
    **{
        name: arguments.NODE_ARGUMENTS[name]
        for name in ("urdf", "srdf", *descriptions.SUBSTITUTIONS, "padding", "params_file", "rviz")
    },
}


def simulation(values: dict[str, str]) -> list[Action]:
    """robot_state_publisher gives RViz and MoveIt the links' frames."""
    name, prefix, namespace = values["robot"], values["prefix"], values["namespace"]
    stored = files.parameter_files(values["params_file"])
    names = prefix or f"{descriptions.model_of(name)}_"
    robot, link = {"robot": name, "prefix": names}, f"{names}link0"
    if values["urdf"]:
        urdf = ParameterValue(descriptions.own_description(values["urdf"], values), value_type=str)
        robot |= {"robot_description": urdf, "srdf": values["srdf"]}
        robot |= descriptions.substitution_parameters(values)
    else:
        text = descriptions.expanded(f"urdf/{name}.urdf.xacro", name, prefix)
        urdf = ParameterValue(text, value_type=str)
    started = [
        ("tt_motion", "sim_arm_node", [*stored, robot | {"scene": values["scene"]}]),
        ("robot_state_publisher", "robot_state_publisher", [{"robot_description": urdf}]),
    ]
    has_camera = arguments.is_true(values.pop("camera"))
    if has_camera:
        view = {
            "scene": values["scene"],
            "link": link,
            "pose": arguments.numbers(values["camera_pose"], 7),
        }
        started.append(("tt_motion", "sim_camera_node", [*stored, robot | view]))
    camera = {"camera_topic": "points" if has_camera else "", "camera_link": link}
    return [
        *(
            Node(
                package=package,
                executable=executable,
                namespace=namespace,
                parameters=parameters,
                output="screen",
            )
            for package, executable, parameters in started
        ),
        arguments.include(files.shared("launch/nodes.launch.py"), **values, **camera),
    ]


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return arguments.describe(ARGUMENTS, simulation)
