"""An FR3 through franka_bringup, its trajectory controller set up for streaming, and our nodes."""

from ament_index_python import get_package_share_path
from launch import Action, LaunchDescription
from launch_ros.actions import Node

from tt_ros import launching

ARGUMENTS: launching.Arguments = {
    "robot_ip": (None, "The robot's address; any text will do for fake hardware"),
    "robot": ("fr3", "fr3, or fr3_wide for robot system 5.9.0 or later"),
    "use_fake_hardware": ("false", "Move no real arm"),
    "load_gripper": ("true", "Whether it has the Franka Hand"),
    "arm_prefix": ("", "As for franka_bringup: left gives left_fr3_joint1"),
    "namespace": launching.ROBOT_ARGUMENTS["namespace"],
    **launching.NODE_ARGUMENTS,
}


def franka(values: dict[str, str]) -> list[Action]:
    """Fake hardware stands still under effort commands, so it gets positions."""
    if launching.model_of(values["robot"]) != "fr3":
        raise ValueError(f"franka_ros2 runs fr3 and fr3_wide, not {values['robot']!r}")
    prefix = f"{values['arm_prefix']}_fr3_".lstrip("_")
    interface = "position" if launching.is_true(values["use_fake_hardware"]) else "effort"
    controllers = launching.filled("config/controllers.yaml", prefix=prefix, interface=interface)
    driver = ("robot_ip", "use_fake_hardware", "load_gripper", "arm_prefix", "namespace")
    return [
        launching.include(
            get_package_share_path("franka_bringup") / "launch/franka.launch.py",
            robot_type="fr3",
            controllers_yaml=launching.temporary_file(controllers),
            **{name: values[name] for name in driver},
        ),
        Node(
            package="controller_manager",
            executable="spawner",
            namespace=values["namespace"],
            arguments=["tt_arm_controller"],
            output="screen",
        ),
        launching.include(
            launching.shared("launch/nodes.launch.py"),
            prefix=prefix,
            # Not `joint_states`, which repeats old values under new stamps if the robot dies.
            joint_states="franka/joint_states",
            gripper_joint_states="franka_gripper/joint_states",
            **{name: values[name] for name in ("robot", "namespace", *launching.NODE_ARGUMENTS)},
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return launching.describe(ARGUMENTS, franka)
