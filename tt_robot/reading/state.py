"""`moveit_msgs/RobotState`: joint positions, where the base stands, and attached objects."""

import difflib
from collections import Counter
from collections.abc import Mapping

import numpy as np

from tt_core.ceilings import HELD_SHAPES
from tt_robot.kernels.geometry import Floats
from tt_robot.kinematics import Kinematics
from tt_robot.reading.fields import Field
from tt_robot.reading.geometry import read_object
from tt_robot.robot import Robot
from tt_robot.scene import Attachment
from tt_robot.transforms import inverse
from tt_robot.urdf import Joint

_STATE_KEYS = ("joint_state", "multi_dof_joint_state", "attached_collision_objects", "is_diff")
_ATTACHED_KEYS = ("link_name", "object", "touch_links", "detach_posture", "weight")


def read_link(name: Field, robot: Robot) -> str:
    """The name of one of the robot's links."""
    if name.text() not in robot.link_names:
        raise name.error(f"{name.text()!r} is none of the links {', '.join(robot.link_names)}")
    return name.text()


def read_position(position: Field, joint: Joint) -> float:
    """Of one joint."""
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


def read_base_pose(state: Field) -> Floats | None:
    """T_world_base, if a `RobotState` places the robot by a virtual joint."""
    joints = state.allow_only(*_STATE_KEYS)["multi_dof_joint_state"]
    joints.allow_only("header", "joint_names", "transforms", "twist", "wrench")
    poses = [transform.pose("translation", "rotation") for transform in joints["transforms"]]
    if len(poses) > 1:
        raise joints["transforms"].error("only one virtual joint, that of the base, is supported")
    return poses[0] if poses else None


def read_attachments(
    state: Field, robot: Robot, kinematics: Kinematics
) -> Mapping[str, Attachment]:
    """A `RobotState`'s attached objects, each posed in its link or in one fixed to that link."""
    attachments, items = {}, state["attached_collision_objects"]
    with items.blamed():
        HELD_SHAPES.check(len(items))
    for item in items:
        link = read_link(item.allow_only(*_ATTACHED_KEYS)["link_name"], robot)
        frame, T_frame_link = kinematics.mount(link)
        mounts = {other: kinematics.mount(other) for other in robot.link_names}
        frames = {n: inverse(T_frame_link) @ pose for n, (f, pose) in mounts.items() if f == frame}
        name, _, shapes = read_object(item["object"], {**frames, "": np.eye(4)})
        if name in attachments:
            raise item["object"]["id"].error(f"{name} is attached twice")
        touch_links = frozenset(read_link(touched, robot) for touched in item["touch_links"])
        with item["object"].blamed():
            attachments[name] = Attachment(link, shapes, touch_links)
    return attachments
