"""A client of the nodes in one namespace, which records what the arm is told and what it does."""

import contextlib
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from tt_motion import action

from tt_robot import Scene
from tt_robot.resources import bundled
from tt_ros.messages.conversions import request_message, scene_message
from tt_ros.runtime.processes import call, node_process, ros_arguments, wait_for_service
from tt_ros.runtime.topics import LATCHED, TRAJECTORY_TOPIC, VELOCITY_TOPIC

from support.arms import move
from support.dds import until

SHIPPED = "--params-file", str(bundled("config/tt_motion.yaml"))


class Cell(contextlib.ExitStack):
    def __init__(self, node, robot, namespace, states_topic="joint_states"):
        super().__init__()
        self.node, self.robot, self.namespace = node, robot, namespace
        self.states, self.commands, self.reflexes, self.diagnoses = [], [], [], []
        self.listen(JointState, states_topic, self.states)
        self.listen(String, "tt_sim_arm/reflex", self.reflexes, LATCHED)
        self.listen(JointTrajectory, TRAJECTORY_TOPIC, self.commands)
        self.listen(Float64MultiArray, VELOCITY_TOPIC, self.commands)
        self.listen(DiagnosticArray, "/diagnostics", self.diagnoses)
        self.client = ActionClient(node, action.Reach, self.name("tt_controller/reach"))
        self.callback(self.client.destroy)

    def name(self, topic):
        return topic if topic.startswith("/") else f"/{self.namespace}/{topic}".replace("//", "/")

    def listen(self, kind, topic, heard, qos=100):
        subscription = self.node.create_subscription(kind, self.name(topic), heard.append, qos)
        self.callback(self.node.destroy_subscription, subscription)

    def publisher(self, kind, topic, qos=10):
        publisher = self.node.create_publisher(kind, self.name(topic), qos)
        self.callback(self.node.destroy_publisher, publisher)
        until(self.node, publisher.get_subscription_count)
        return publisher

    def start(self, module, **parameters):
        return self.enter_context(
            node_process(module, *SHIPPED, *ros_arguments(self.namespace, **parameters))
        )

    def start_controller(self, **parameters):
        self.controller = self.start("ttmpc_controller.node", **parameters)
        self.wait_for_controller()

    def wait_for_controller(self):
        self.wait_for("tt_controller/stop", Trigger, self.controller)
        until(self.node, lambda: self.client.server_is_ready() and self.states)
        until(self.node, lambda: not self.diagnosis().message.startswith("not ready"))
        self.commands.clear()

    def wait_for(self, service, kind, process):
        client = self.node.create_client(kind, self.name(service))
        wait_for_service(client, process, 600)
        self.node.destroy_client(client)

    def call(self, service, kind=Trigger, **fields):
        client = self.node.create_client(kind, self.name(service))
        assert client.wait_for_service(60)
        self.callback(self.node.destroy_client, client)
        return call(self.node, client, kind.Request(**fields), 60)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        until(self.node, lambda: time.monotonic() > end)

    def wait_until_at(self, q, tolerance_rad):
        """This process may be behind with the states when a result comes."""
        until(self.node, lambda: np.abs(self.q - q).max() < tolerance_rad, 10)

    @property
    def q(self):
        state = self.states[-1]
        return self.robot.configuration(dict(zip(state.name, state.position, strict=True)))

    @property
    def speed(self):
        return np.abs(self.states[-1].velocity).max()

    def send(self, goal=None, scene=None, feedback=None, **fields):
        if goal is not None:
            fields["request"] = request_message(move(self.robot, self.q, goal, time_limit_s=10))
        message = action.Reach.Goal(scene=scene_message(scene or Scene()), **fields)
        future = self.client.send_goal_async(message, feedback_callback=feedback)
        until(self.node, future.done)
        return future.result()

    def send_far(self):
        """A swing of the first joint, once it is under way."""
        self.far = self.q.copy()
        self.far[0] = -2.0 if self.q[0] > 0 else 2.0
        handle = self.send(self.far)
        until(self.node, lambda: self.speed > 0.3, 20)
        return handle

    def result(self, handle):
        future = handle.get_result_async()
        until(self.node, future.done, 60)
        return future.result().result

    def assert_stopped_short(self):
        until(self.node, lambda: self.speed < 1e-6, 10)
        self.wait(0.3)
        assert self.speed < 1e-6
        assert abs(self.q[0] - self.far[0]) > 0.1
        self.assert_no_reflex()

    def assert_no_reflex(self):
        assert self.reflexes
        assert not self.reflexes[-1].data

    def figures(self):
        return {pair.key: float(pair.value) for pair in self.diagnosis().values}

    def diagnosis(self):
        name = self.name("tt_controller")
        self.diagnoses.clear()
        statuses = lambda: [s for d in self.diagnoses for s in d.status if s.name == name]  # noqa: E731
        return until(self.node, statuses)[-1]
