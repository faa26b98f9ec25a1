"""Which arm a launch file's arguments name."""

from collections.abc import Mapping
from dataclasses import dataclass

from tt_ros.bring_up.descriptions import base_link, model_of

ROBOT_TYPES = {"fr3": "fr3", "fr3v2": "fr3_wide", "fr3v2_1": "fr3_wide", "fer": "panda"}
"""The built-in robot for each of franka_ros2's types."""


@dataclass(frozen=True)
class Arm:
    """A built-in robot, under the names that its running description has."""

    robot: str
    prefix: str
    name: str
    """Of the description's `<robot>`."""
    root_link: str

    @classmethod
    def built_in(cls, robot: str, prefix: str) -> "Arm":
        """As our own description has it."""
        if robot not in (robots := sorted(set(ROBOT_TYPES.values()))):
            raise ValueError(f"robot must be one of {', '.join(robots)}, not {robot!r}")
        model = model_of(robot)
        return cls(robot, prefix or f"{model}_", model, base_link(robot, prefix))

    @classmethod
    def of_driver(cls, robot_type: str, arm_prefix: str, robot: str = "") -> "Arm":
        """As franka_ros2's description has it."""
        if robot_type not in ROBOT_TYPES:
            choices = ", ".join(ROBOT_TYPES)
            raise ValueError(f"robot_type must be one of {choices}, not {robot_type!r}")
        if robot and model_of(robot) != model_of(ROBOT_TYPES[robot_type]):
            raise ValueError(f"robot:={robot} is no model of robot_type:={robot_type}")
        prefix = f"{arm_prefix}_{robot_type}_".lstrip("_")
        return cls(robot or ROBOT_TYPES[robot_type], prefix, robot_type, "base")

    @classmethod
    def from_arguments(cls, values: Mapping[str, str]) -> "Arm":
        """The driver's, given a `robot_type` or an `arm_prefix`; or else `robot` with `prefix`."""
        if not values["robot_type"] and not values["arm_prefix"]:
            return cls.built_in(values["robot"] or "fr3", values["prefix"])
        arm = cls.of_driver(values["robot_type"] or "fr3", values["arm_prefix"], values["robot"])
        if values["prefix"] not in ("", arm.prefix):
            raise ValueError(
                f"prefix:={values['prefix']} contradicts robot_type and arm_prefix,"
                f" which give {arm.prefix}"
            )
        return arm
