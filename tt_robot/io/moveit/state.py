"""Reading the parts of a `moveit_msgs/RobotState`: links, joint positions and the base pose."""

import difflib
from collections import Counter
from collections.abc import Set

from tt_robot.geometry.arrays import Floats
from tt_robot.io.parsing.fields import Field
from tt_robot.model.joint import Joint
from tt_robot.model.robot import Robot

_STATE_KEYS = ("joint_state", "multi_dof_joint_state", "attached_collision_objects", "is_diff")


def read_link(name: Field, robot: Robot) -> str:
    """Read a name, which must be that of one of the robot's links."""
    if name.text() not in robot.link_names:
        raise name.error(f"{name.text()!r} is none of the links {', '.join(robot.link_names)}")
    return name.text()


def read_position(position: Field, joint: Joint) -> float:
    """Read one joint's position, refusing a value that looks like degrees."""
    with position.blamed():
        return joint.check_position(position.number())


def read_joint_positions(state: Field, robot: Robot) -> dict[str, float]:
    """The robot's own joints in a `JointState`. Other joints may share the message."""
    state.allow_only("header", "name", "position", "velocity", "effort")
    names, positions = [name.text() for name in state["name"]], list(state["position"])
    if len(names) != len(positions):
        raise state.error(f"has {len(names)} names and {len(positions)} positions")
    if len(set(names)) != len(names):
        raise state["name"].error(f"{Counter(names).most_common(1)[0][0]} appears twice")
    pairs = zip(names, positions, strict=True)
    own = {n: read_position(p, robot.joints[n]) for n, p in pairs if n in robot.joints}
    if names and not own:
        raise state["name"].error(f"{names[0]} and the rest are no joints of {robot.name}")
    if missing := [name for name in robot.joint_names if name not in own]:
        for name in names if len(missing) < len(robot.joint_names) else ():
            if name not in own and (meant := difflib.get_close_matches(name, missing, 1, 0.9)):
                raise state["name"].error(f"{name!r} is no joint; did you mean {meant[0]}?")
    return own


def read_joint_rates(rates: Field, state: Field, robot: Robot) -> dict[str, float]:
    """The robot's own values, other than zero, in a list that runs beside a `JointState`'s names.

    A driver reports NaN for a velocity that it does not measure, which counts as none.
    """
    names, values = [name.text() for name in state["name"]], list(rates)
    if values and len(values) != len(names):
        raise rates.error(f"has {len(values)} values for the state's {len(names)} names")
    pairs = zip(names, values, strict=False)
    own = {n: v.number() for n, v in pairs if n in robot.joint_names and v.value == v.value}
    return {name: value for name, value in own.items() if value}


def read_base_pose(state: Field) -> Floats | None:
    """T_world_base, if a `RobotState` places the robot by a virtual joint."""
    joints = state.allow_only(*_STATE_KEYS)["multi_dof_joint_state"]
    joints.allow_only("header", "joint_names", "transforms", "twist", "wrench")
    poses = [transform.pose("translation", "rotation") for transform in joints["transforms"]]
    if len(poses) > 1:
        raise joints["transforms"].error("only one virtual joint, that of the base, is supported")
    return poses[0] if poses else None


def read_touch_links(names: Field, robot: Robot, held: Set[str]) -> frozenset[str]:
    """The links and `held` objects among the names. As in MoveIt, any other name allows nothing."""
    given = {name.text("") for name in names} - {""}
    for name in sorted(unknown := given - {*robot.link_names, *held}):
        names.warn(f"{name!r} is no link or attached object, and has no effect")
    return frozenset(given - unknown)


def read_weight(weight: Field) -> float:
    """An attached object's mass in kilograms, or zero if it is not given."""
    if (mass_kg := weight.number(0.0)) < 0:
        raise weight.error(f"must be 0 kg or more, not {mass_kg}")
    return mass_kg
