"""move_group's parameters."""

import json
from typing import Any

import yaml
from ament_index_python import get_packages_with_prefixes

from tt_ros.bring_up.descriptions import expanded, model_of
from tt_ros.bring_up.files import filled, shared


def moveit_parameters(robot: str, prefix: str) -> dict[str, Any]:
    """Return move_group's parameters, with our pipeline, and OMPL's where it is installed."""
    robot = model_of(robot)
    names = prefix or f"{robot}_"
    # Through JSON, which makes copies of YAML's aliases: ROS cannot read those.
    parameters = json.loads(json.dumps(yaml.safe_load(filled("config/moveit.yaml", prefix=names))))
    pipelines = ["ompl"] if "moveit_planners_ompl" in get_packages_with_prefixes() else []
    limits = yaml.safe_load(shared(f"config/{robot}.joint_limits.yaml").read_text())["joint_limits"]
    accelerations = {
        joint.replace(f"{robot}_", names): {
            "has_acceleration_limits": True,
            "max_acceleration": float(entry["max_acceleration"]),
        }
        for joint, entry in limits.items()
    }
    return parameters | {
        "planning_pipelines": ["tt_motion", *pipelines],
        "robot_description_planning": {"joint_limits": accelerations},
        "robot_description_semantic": expanded(f"config/{robot}.srdf.xacro", robot, prefix),
    }
