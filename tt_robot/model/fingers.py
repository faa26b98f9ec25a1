"""The joint that opens a robot's parallel gripper."""

from tt_core import InputError
from tt_robot.model.joint import Joint
from tt_robot.model.robot import Robot


def finger_joint(robot: Robot, name: str = "") -> Joint | None:
    """Return the named finger joint, or else the only sliding joint that is not planned, if any.

    Its position is half the width between the fingers.
    """
    sliding = [one for one in robot.kinematics().held if robot.joints[one].kind == "prismatic"]
    if name and name not in sliding:
        raise InputError(
            f"a finger joint must slide, and be neither planned nor a mimic; "
            f"{robot.name} has {', '.join(sliding) or 'none'}, not {name!r}"
        )
    if not name and len(sliding) > 1:  # the other arm's fingers, or a rail that stands still
        kinematics = robot.kinematics()
        sliding = [one for one in sliding if kinematics.mount(robot.joints[one].parent)[0]]
    return robot.joints[name or sliding[0]] if name or len(sliding) == 1 else None
