"""move_group's parameters."""

import json
from typing import Any

import yaml
from ament_index_python import get_packages_with_prefixes

from tt_ros.bring_up.arms import Arm
from tt_ros.bring_up.descriptions import model_of
from tt_ros.bring_up.files import filled, shared
from tt_ros.bring_up.semantics import arm_groups, built_in_semantics

GRIPPER_ACTION = "franka_gripper/gripper_action"


def moveit_parameters(robot: str, prefix: str) -> dict[str, Any]:
    """Return move_group's parameters, with our pipeline, and OMPL's where it is installed."""
    arm = Arm.built_in(robot, prefix)
    return move_group_parameters(arm, built_in_semantics(arm, has_hand=True), GRIPPER_ACTION)


def move_group_parameters(arm: Arm, semantics: str, gripper_action: str | None) -> dict[str, Any]:
    """The same for any arm and SRDF. One without a hand has None for its gripper's action."""
    parameters = yaml.safe_load(filled("config/moveit.yaml", prefix=arm.prefix))
    pipelines = ["ompl"] if "moveit_planners_ompl" in get_packages_with_prefixes() else []
    solver = parameters["robot_description_kinematics"][f"{arm.prefix}arm"]
    planning = parameters["robot_description_planning"]
    fingers = {} if gripper_action is None else planning["joint_limits"]
    planning["joint_limits"] = _accelerations(arm) | fingers
    _name_gripper(parameters["moveit_simple_controller_manager"], gripper_action)
    parameters |= {
        "planning_pipelines": ["tt_motion", *pipelines],
        "robot_description_kinematics": dict.fromkeys(arm_groups(semantics), solver),
        "robot_description_semantic": semantics,
    }
    # Through JSON, which makes copies of YAML's aliases: ROS cannot read those.
    return json.loads(json.dumps(parameters))


def _accelerations(arm: Arm) -> dict[str, Any]:
    model = model_of(arm.robot)
    limits = yaml.safe_load(shared(f"config/{model}.joint_limits.yaml").read_text())["joint_limits"]
    return {
        joint.replace(f"{model}_", arm.prefix): {
            "has_acceleration_limits": True,
            "max_acceleration": float(entry["max_acceleration"]),
        }
        for joint, entry in limits.items()
    }


def _name_gripper(controllers: dict[str, Any], action: str | None) -> None:
    """MoveIt takes an action's name as that of a controller, a slash and the rest."""
    shipped = GRIPPER_ACTION.partition("/")[0]
    controllers["controller_names"].remove(shipped)
    gripper = controllers.pop(shipped)
    if action is not None:
        name, _, ending = action.rpartition("/")
        if not name or not ending:
            raise ValueError(f"gripper_action must be a name like {GRIPPER_ACTION}, not {action!r}")
        controllers["controller_names"].append(name)
        controllers[name] = gripper | {"action_ns": ending}
