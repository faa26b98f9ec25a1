"""move_group with our plugins, beside franka.launch.py or sim.launch.py.

It takes the robot from their `robot_description` topic, so give it the names that they were given.
"""

from typing import Any

from launch import Action, LaunchDescription
from launch_ros.actions import Node

from tt_ros.bring_up import arguments, files, moveit, semantics
from tt_ros.bring_up.arms import ROBOT_TYPES, Arm

ARGUMENTS: arguments.Arguments = {
    **arguments.ROBOT_ARGUMENTS,
    "robot": ("", "fr3, fr3_wide or panda; by default that of robot_type, or else fr3"),
    "robot_type": ("", f"As for franka.launch.py: {', '.join(ROBOT_TYPES)}"),
    "arm_prefix": ("", "As for franka.launch.py: left gives left_fr3_joint1"),
    "load_gripper": ("true", "Whether it has the Franka Hand"),
    "gripper_action": (moveit.GRIPPER_ACTION, "The hand's GripperCommand action"),
    "srdf": ("", "Your own or Franka's SRDF or xacro, in place of the built-in one"),
    "params_file": ("", "Your own parameters of move_group, over those of config/moveit.yaml"),
    "xacro_args": ("", "Arguments of the SRDF, as in 'tool:=welder length:=0.2'"),
    **{name: arguments.NODE_ARGUMENTS[name] for name in ("packages", "use_sim_time")},
    "rviz": ("false", "Whether to start RViz with MoveIt's MotionPlanning display"),
}


def move_group(values: dict[str, str]) -> list[Action]:
    """If the SRDF fixes the robot to a world frame, tf must know that too."""
    arm, has_hand = Arm.from_arguments(values), arguments.is_true(values["load_gripper"])
    if values["srdf"]:
        srdf = semantics.own_semantics(values["srdf"], arm.prefix, has_hand, values)
        if not semantics.arm_groups(srdf):
            raise ValueError(f"srdf:={values['srdf']} has no group that is an arm's chain")
    else:
        srdf = semantics.built_in_semantics(arm, has_hand)
    clock = {"use_sim_time": arguments.is_true(values["use_sim_time"])}
    parameters = [
        moveit.move_group_parameters(arm, srdf, values["gripper_action"] if has_hand else None),
        clock,
        *files.parameter_files(values["params_file"])[1:],
    ]
    started = [
        Node(
            package="moveit_ros_move_group",
            executable="move_group",
            namespace=values["namespace"],
            parameters=parameters,
            output="screen",
        )
    ]
    if mount := semantics.fixed_mount(srdf):
        started.append(
            Node(
                package="tf2_ros",
                executable="static_transform_publisher",
                namespace=values["namespace"],
                arguments=["--frame-id", mount[0], "--child-frame-id", mount[1]],
                parameters=[clock],
            )
        )
    if arguments.is_true(values["rviz"]):
        started.append(rviz(arm, srdf, values["namespace"], parameters))
    return started


def rviz(arm: Arm, srdf: str, namespace: str, parameters: list[Any]) -> Node:
    """The display loads its own model and solvers, so it needs move_group's parameters."""
    absolute = f"/{namespace.strip('/')}".rstrip("/")
    layout = files.filled(
        "config/moveit.rviz",
        frame=f"{arm.prefix}link0",
        group=semantics.arm_groups(srdf)[0],
        namespace=absolute,
    )
    # The display puts the namespace before this name, with no separator.
    pipeline = {f"{absolute}default_planning_pipeline": parameters[0]["default_planning_pipeline"]}
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", files.temporary_file(layout)],
        parameters=[pipeline, *parameters],
    )


def generate_launch_description() -> LaunchDescription:
    """For `ros2 launch`."""
    return arguments.describe(ARGUMENTS, move_group)
