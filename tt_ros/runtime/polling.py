"""Subscriptions that are read on demand.

An rclpy executor spends about 0.4 ms on every callback, which at 1 kHz is half of a core.
"""

from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message


class _NeverExecuted(CallbackGroup):
    """A group whose entities no executor waits for."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class PolledSubscription:
    """Messages wait in the DDS queue, as deep as `qos` says, until they are taken."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile) -> None:
        self._kind = kind
        self.subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_NeverExecuted()
        )

    def take_serialized(self) -> list[bytes]:
        """Return the waiting messages, oldest first."""
        handle, messages = self.subscription.handle, []
        with handle:
            while taken := handle.take_message(self._kind, True):
                messages.append(taken[0])
        return messages

    def take_newest(self) -> Any:
        """Return the newest of the waiting messages, or None if there are none."""
        waiting = self.take_serialized()
        return deserialize_message(waiting[-1], self._kind) if waiting else None
