"""`HandledObjects` to and from its message."""

from typing import Any

from tt_motion import msg

from tt_robot import Robot, read_scene
from tt_robot.problem.handled_objects import HandledObjects
from tt_ros.messages.conversions import scene_message


def handled_objects_message(handled: HandledObjects, revision: int = 0) -> Any:
    """A `tt_motion/HandledObjects`."""
    return msg.HandledObjects(
        revision=revision,
        scene=scene_message(handled.scene),
        lost=sorted(handled.lost),
        replaced=scene_message(handled.replaced),
    )


def read_handled_objects(message: Any, robot: Robot) -> HandledObjects:
    """The reverse of `handled_objects_message`."""
    scene, replaced = (read_scene(one, robot) for one in (message.scene, message.replaced))
    return HandledObjects(scene, frozenset(message.lost), replaced)
