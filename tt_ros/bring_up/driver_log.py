"""Publishes the errors that franka_ros2 only writes to its console, such as a reflex's name."""

import atexit
import re
from typing import Any

import rclpy
from launch.action import Action
from launch.actions import OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.launch_context import LaunchContext
from rclpy.context import Context
from std_msgs.msg import String

from tt_ros.runtime.topics import LATCHED, REFLEX_TOPIC

_ERROR = re.compile(r"ERROR.*libfranka: ([^\n\x1b]+)")


def error_relay(driver: Action, namespace: str) -> Action:
    """Return the action that relays the driver process's errors. It must come before the driver."""

    def start(_: LaunchContext) -> list[Action]:
        # launch_ros's own node fails when the driver's exit shuts the launch down a second time.
        context = Context()
        context.init([], initialize_logging=False)
        atexit.register(context.try_shutdown)
        node = rclpy.create_node(
            "tt_driver_log",
            context=context,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
        publisher = node.create_publisher(String, REFLEX_TOPIC, LATCHED)

        def relay(output: Any) -> None:
            for error in _ERROR.findall(output.text.decode(errors="replace"))[:1]:
                publisher.publish(String(data=error))

        handler = OnProcessIO(target_action=driver, on_stdout=relay, on_stderr=relay)
        return [RegisterEventHandler(handler)]

    return OpaqueFunction(function=start)
