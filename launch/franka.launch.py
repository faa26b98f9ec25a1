"""A Franka through franka_ros2's driver, our ros2_control controller, and our nodes.

It starts the nodes of franka_bringup itself, since that launch file takes no description of ours.
They keep their names. A `urdf` also goes to robot_state_publisher, with the driver's `ros2_control`
element in place of any of its own. No core is pinned.
"""

from ament_index_python import get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tt_ros.bring_up import arguments, descriptions, files, params_file, scheduling
from tt_ros.bring_up.arms import ROBOT_TYPES, Arm
from tt_ros.bring_up.driver_log import error_relay

SLOW_STATES = "slow_joint_state_broadcaster/joint_states"
PADDING_M = 0.02
ARGUMENTS: arguments.Arguments = {
    "robot_ip": (None, "The robot's address; any text will do for fake hardware"),
    "robot_type": ("fr3", f"As for franka_bringup: {', '.join(ROBOT_TYPES)}"),
    "robot": ("", "The limits to use; give fr3_wide for an fr3 with robot system 5.9.0 or later"),
    "use_fake_hardware": ("false", "Move no real arm"),
    "load_gripper": ("true", "Whether it has the Franka Hand"),
    "arm_prefix": ("", "As for franka_bringup: left gives left_fr3_joint1"),
    "controller": ("segment", "segment, or stock for joint_trajectory_controller"),
    # Not `joint_states`, which repeats old values under new stamps if the robot dies.
    "joint_states": (SLOW_STATES, "The arm's own topic that our nodes read, with true stamps"),
    "namespace": arguments.ROBOT_ARGUMENTS["namespace"],
    **arguments.NODE_ARGUMENTS,
    "padding": (
        "",
        f"Metres that every link keeps, for tracking error; {PADDING_M} unless params_file sets it",
    ),
}


def franka(values: dict[str, str]) -> list[Action]:
    """The driver and our nodes."""
    arm = Arm.of_driver(values["robot_type"], values["arm_prefix"], values["robot"])
    # The driver puts this action under the arm's prefix, unless it is given a namespace.
    recovery = f"{values['namespace'] or values['arm_prefix']}/action_server/error_recovery"
    values["padding"] = values["padding"] or str(
        params_file.shared_padding_m(values["namespace"], values["params_file"], PADDING_M)
    )
    return [
        *driver(values, arm),
        *(gripper(values, arm) if arguments.is_true(values["load_gripper"]) else []),
        arguments.include(
            files.shared("launch/nodes.launch.py"),
            robot=arm.robot,
            prefix=arm.prefix,
            joint_states=values["joint_states"],
            gripper_joint_states="franka_gripper/joint_states",
            error_recovery_action=f"/{recovery.lstrip('/')}",
            **{key: values[key] for key in ("namespace", *arguments.NODE_ARGUMENTS)},
        ),
    ]


def driver(values: dict[str, str], arm: Arm) -> list[Action]:
    """ros2_control with its controllers, and the publishers of the description and the states."""
    is_fake, namespace = arguments.is_true(values["use_fake_hardware"]), values["namespace"]
    if arguments.is_true(values["use_sim_time"]) and not is_fake:
        raise ValueError("a real driver keeps its own time, so use_sim_time needs fake hardware")
    hardware = {key: values[key] for key in ("robot_type", "arm_prefix")}
    description = descriptions.franka_description(
        values["urdf"],
        values,
        robot_ip=values["robot_ip"],
        hand=values["load_gripper"].lower(),
        use_fake_hardware=str(is_fake).lower(),
        **hardware,
    )
    common = {"namespace": namespace, "output": "screen"}
    clock = {"use_sim_time": arguments.is_true(values["use_sim_time"])}
    prefix, warnings = ("", []) if is_fake else scheduling.driver_prefix()
    manager = Node(
        package="controller_manager",
        executable="ros2_control_node",
        parameters=[
            *controller_files(values, arm, is_fake),
            hardware | clock | {"load_gripper": arguments.is_true(values["load_gripper"])},
        ],
        on_exit=Shutdown(),
        prefix=prefix or None,
        exec_name="ros2_control_node",
        **common,
    )
    broadcasters = ["joint_state_broadcaster", "slow_joint_state_broadcaster"]
    broadcasters += [] if is_fake else ["franka_robot_state_broadcaster"]
    remapping = (
        "--remap joint_states:=franka/joint_states"
        " --remap ~/dynamic_joint_states:=dynamic_joint_states"
    )
    sources = [SLOW_STATES, "franka_gripper/joint_states"]
    return [
        *warnings,
        error_relay(manager, namespace),
        manager,
        Node(
            package="controller_manager",
            executable="spawner",
            arguments=[*broadcasters, "tt_arm_controller", "--controller-ros-args", remapping],
            **common,
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            parameters=[clock | {"robot_description": ParameterValue(description, value_type=str)}],
            **common,
        ),
        Node(
            package="joint_state_publisher",
            executable="joint_state_publisher",
            parameters=[clock | {"source_list": sources, "rate": 30}],
            **common,
        ),
    ]


def controller_files(values: dict[str, str], arm: Arm, is_fake: bool) -> list[str]:
    """Fake hardware stands still under effort commands."""
    if values["controller"] not in ("segment", "stock"):
        raise ValueError(f"controller must be segment or stock, not {values['controller']!r}")
    ours = files.filled(
        "config/controllers.yaml",
        prefix=arm.prefix,
        interface="position" if is_fake else "effort",
    )
    stock = [str(files.shared("config/stock_controller.yaml"))] * (values["controller"] == "stock")
    return [files.temporary_file(ours), *stock, *files.parameter_files(values["params_file"])[1:]]


def gripper(values: dict[str, str], arm: Arm) -> list[Action]:
    """Franka's gripper node, with the arm's prefix on its joints."""
    is_fake = arguments.is_true(values["use_fake_hardware"])
    fingers = [f"{arm.prefix}finger_joint{k}" for k in (1, 2)]
    return [
        Node(
            package="franka_gripper",
            executable="fake_gripper_state_publisher.py" if is_fake else "franka_gripper_node",
            name="franka_gripper",
            namespace=values["namespace"],
            parameters=[
                str(get_package_share_path("franka_gripper") / "config/franka_gripper_node.yaml"),
                {"robot_ip": ParameterValue(values["robot_ip"], value_type=str)},
                {"joint_names": fingers},
            ],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return arguments.describe(ARGUMENTS, franka)
