"""Start-up parameters, as people write them: 1 for 1.0, `1e-3`, quoted numbers, mixed lists."""

import functools
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from tt_core import InputError
from tt_robot import Robot, load_robot
from tt_robot.io.description.renaming import from_description, with_prefix
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.xacro_files import Substitutions, with_parameter_names

Declare = Callable[..., Any]
"""`fixed_parameter` with its node already bound."""


def fixed_parameter(
    node: Node,
    name: str,
    default: Any,
    description: str,
    bounds: tuple[Any, Any] | None = None,
    *,
    alias: str = "",
) -> Any:
    """Declare a parameter that is read once, and return its value, in the default's type.

    It may also be given as `alias`. Both names then show the value, and two values are refused.
    """
    if not alias:
        return _declare(node, name, default, description, bounds)
    descriptions = {name: description, alias: f"Another name for {name}"}
    # The name that was given is declared first, so that its value is the other's default.
    first, second = (alias, name) if _given(node, name, None) is None else (name, alias)
    value = _declare(node, first, default, descriptions[first], bounds)
    other = _declare(node, second, value, descriptions[second], bounds)
    if other != value:
        cause = f"is {value}, but its other name {alias} is {other}; give only one"
        raise Field(value, "parameter", name).error(cause)
    return value


def _given(node: Node, name: str, default: Any) -> Any:
    """Return the value that the node was started with, of any type, or else `default`."""
    given = node.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(name)
    return given


def _declare(
    node: Node, name: str, default: Any, description: str, bounds: tuple[Any, Any] | None
) -> Any:
    field = Field(_given(node, name, default), "parameter", name)
    value = _converted(field, default)
    descriptor = ParameterDescriptor(description=description, read_only=True)
    if bounds and not bounds[0] <= value <= bounds[1]:
        raise field.error(f"must be {bounds[0]:g} to {bounds[1]:g}, not {value}")
    if bounds and isinstance(default, float):
        low, high = map(float, bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif bounds:
        descriptor.integer_range = [IntegerRange(from_value=bounds[0], to_value=bounds[1])]
    node.declare_parameter(name, value, descriptor, ignore_override=True)
    return value


def robot_from_parameters(node: Node) -> Robot:
    """The robot that the node's parameters name."""
    value = functools.partial(fixed_parameter, node)
    name = value("robot", "panda", "panda, fr3, fr3_wide, a URDF or xacro, or a MoveIt config")
    prefix = value("prefix", "", "In place of a built-in robot's own, such as left_fr3_")
    urdf = value("robot_description", "", "A URDF, in place of the robot's own")
    semantics = value("robot_description_semantic", "", "The SRDF of robot_description")
    substitutions = Substitutions.parse(
        value("xacro_args", [""], "NAME:=VALUE for each argument of the URDF and the SRDF"),
        value("packages", [""], "NAME=PATH for each package that is not found by itself"),
    )
    files = {
        "xacro_args": substitutions.xacro_args,
        "packages": substitutions.packages,
        "srdf": value("srdf", "", "The robot's SRDF"),
        "joint_limits": value("joint_limits", "", "Its MoveIt joint_limits.yaml"),
        "spheres": value("spheres", "", "Its spheres, from `ttmotion spheres`"),
        "group": value("group", "", "The SRDF group, or the tip link, to plan for"),
    }
    try:
        robot = load_robot(name) if urdf else load_robot(name, **files)
        robot = with_prefix(robot, prefix) if prefix else robot
        return from_description(urdf, semantics, robot, **files) if urdf else robot
    except InputError as error:
        raise InputError(with_parameter_names(str(error))) from None


def _converted(field: Field, like: Any) -> Any:
    if isinstance(like, list):
        entries = [field] if isinstance(field.value, str) else field
        return [_converted(entry, like[0]) for entry in entries]
    if isinstance(like, bool):
        return field.flag(like)
    if isinstance(like, str):
        return field.text("")
    number = field.number()
    if isinstance(like, int) and not number.is_integer():
        raise field.error(f"must be a whole number, not {number:g}")
    return type(like)(number)
