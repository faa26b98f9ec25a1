"""A simulated arm and depth camera, with the three nodes."""

from launch import Action, LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tt_ros import launching

ARGUMENTS: launching.Arguments = {
    **launching.ROBOT_ARGUMENTS,
    "scene": (str(launching.shared("config/table_cell.yaml")), "Known to the nodes, and seen too"),
    "camera": ("true", "Whether to run the camera and perception"),
    "camera_pose": ("1.3 0 0.9 0.6533 0.6533 -0.2706 -0.2706", "x y z qx qy qz qw, from link 0"),
    **{name: launching.NODE_ARGUMENTS[name] for name in ("params_file", "rviz")},
}


def simulation(values: dict[str, str]) -> list[Action]:
    """robot_state_publisher gives RViz and MoveIt the links' frames."""
    name, prefix, namespace = values["robot"], values["prefix"], values["namespace"]
    files = launching.parameter_files(values["params_file"])
    names = prefix or f"{launching.model_of(name)}_"
    robot, link = {"robot": name, "prefix": names}, f"{names}link0"
    urdf = ParameterValue(
        launching.expanded(f"urdf/{name}.urdf.xacro", name, prefix), value_type=str
    )
    started = [
        ("tt_motion", "sim_arm_node", [*files, robot]),
        ("robot_state_publisher", "robot_state_publisher", [{"robot_description": urdf}]),
    ]
    has_camera = launching.is_true(values.pop("camera"))
    if has_camera:
        view = {
            "scene": values["scene"],
            "link": link,
            "pose": launching.numbers(values["camera_pose"], 7),
        }
        started.append(("tt_motion", "sim_camera_node", [*files, robot | view]))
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
        launching.include(launching.shared("launch/nodes.launch.py"), **values, **camera),
    ]


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return launching.describe(ARGUMENTS, simulation)
