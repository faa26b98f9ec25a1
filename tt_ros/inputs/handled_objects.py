"""The records of handled objects, which the nodes share on `tt_handled_objects`."""

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tt_motion import msg

from tt_core import InputError
from tt_robot import Robot
from tt_robot.problem.handled_objects import HandledObjects
from tt_ros.messages.handled_objects import handled_objects_message, read_handled_objects
from tt_ros.runtime.topics import LATCHED

_TOPIC = "tt_handled_objects"
# Deep enough that an old copy from one node cannot push out a new one from another.
_FROM_EVERY_NODE = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SharedHandledObjects:
    """Keeps the records of the highest revision.

    Each node latches its own copy, so a node that starts again learns them from any other.
    """

    def __init__(self, node: Node, robot: Robot) -> None:
        self._robot, self._clock, self._logger = robot, node.get_clock(), node.get_logger()
        self.records, self._revision = HandledObjects(), 0
        self.error_message = ""
        """Why the newest message was refused, if it was."""
        self._publisher = node.create_publisher(msg.HandledObjects, _TOPIC, LATCHED)
        node.create_subscription(msg.HandledObjects, _TOPIC, self._receive, _FROM_EVERY_NODE)

    def publish(self, records: HandledObjects) -> None:
        """Replace the records, in this node at once."""
        # The time outranks the revisions of an earlier process, even if none has been heard yet.
        self._revision = max(self._revision + 1, self._clock.now().nanoseconds)
        self.records, self.error_message = records, ""
        self._publisher.publish(handled_objects_message(records, self._revision))

    def _receive(self, message: Any) -> None:
        if message.revision <= self._revision:
            return
        self._revision = message.revision
        try:
            self.records, self.error_message = read_handled_objects(message, self._robot), ""
        except InputError as error:
            self.error_message = f"the last message on {_TOPIC} was refused: {error}"
            self._logger.error(self.error_message)
        self._publisher.publish(message)
