"""Publishes the errors that franka_ros2 only writes to its console, such as a reflex's name."""

import re
from typing import Any

from launch import Action, LaunchContext
from launch.actions import OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch_ros.ros_adapters import get_ros_node
from std_msgs.msg import String

from tt_ros.runtime.topics import LATCHED, REFLEX_TOPIC

_ERROR = re.compile(r"libfranka: ([^\n\x1b]+)")


def error_relay(driver: Action, namespace: str) -> Action:
    """Return the action that relays the driver process's errors. It must come before the driver."""

    def start(context: LaunchContext) -> list[Action]:
        topic = "/".join(["", *filter(None, namespace.split("/")), REFLEX_TOPIC])
        publisher = get_ros_node(context).create_publisher(String, topic, LATCHED)

        def relay(output: Any) -> None:
            for error in _ERROR.findall(output.text.decode(errors="replace"))[:1]:
                publisher.publish(String(data=error))

        handler = OnProcessIO(target_action=driver, on_stdout=relay, on_stderr=relay)
        return [RegisterEventHandler(handler)]

    return OpaqueFunction(function=start)
