"""The released path of what is now in `tt_ros.bring_up`."""

from tt_ros.bring_up.arguments import (
    NODE_ARGUMENTS,
    ROBOT_ARGUMENTS,
    Arguments,
    describe,
    include,
    is_true,
    numbers,
)
from tt_ros.bring_up.descriptions import base_link, expanded, model_of, own_description
from tt_ros.bring_up.files import filled, parameter_files, shared, temporary_file
from tt_ros.bring_up.moveit import moveit_parameters

__all__ = [
    "NODE_ARGUMENTS",
    "ROBOT_ARGUMENTS",
    "Arguments",
    "base_link",
    "describe",
    "expanded",
    "filled",
    "include",
    "is_true",
    "model_of",
    "moveit_parameters",
    "numbers",
    "own_description",
    "parameter_files",
    "shared",
    "temporary_file",
]
