"""Whether the arm's controller listens to the commands, and not only a recorder of them."""

import math
import time

from rclpy.node import Node
from rclpy.publisher import Publisher

_DISCOVERY_S = 5.0
_SIMULATED_ARM = "tt_sim_arm"


class CommandListener:
    """A controller that misses the first commands would take the next one as a step.

    ros2_control's controllers are known by their names. Any other subscriber may be a relay, so it
    counts once DDS has had the time to find the rest.
    """

    def __init__(self, node: Node, commands: Publisher) -> None:
        self._node, self._commands, self._counts_from_s = node, commands, math.inf

    @property
    def is_present(self) -> bool:
        """Whether commands can be sent."""
        if not self._commands.get_subscription_count():
            self._counts_from_s = math.inf
            return False
        now_s = time.monotonic()
        if now_s < self._counts_from_s:
            wait_s = 0.0 if self._has_controller() else _DISCOVERY_S
            self._counts_from_s = min(self._counts_from_s, now_s + wait_s)
        return now_s >= self._counts_from_s

    def _has_controller(self) -> bool:
        topic = self._commands.topic_name
        names = {one.node_name for one in self._node.get_subscriptions_info_by_topic(topic)}
        return not names.isdisjoint((topic.split("/")[-2], _SIMULATED_ARM))
