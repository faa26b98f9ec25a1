"""A simulated depth camera that sees a scene and the arm of `joint_states`, with noise."""

from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from tt_motion import msg

from tt_core import InputError
from tt_robot import Scene, read_scene
from tt_robot.depth_rendering import DepthCamera
from tt_robot.problem.handled_objects import HandledObjects
from tt_ros.inputs.cameras import Mount
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.messages.fields import cloud_message
from tt_ros.messages.handled_objects import read_handled_objects
from tt_ros.runtime.lifetime import run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from tt_ros.runtime.topics import LATCHED

_MAX_STATE_GAP_S = 0.5
_OVER_THE_TABLE = [1.3, 0.0, 0.9, 0.6533, 0.6533, -0.2706, -0.2706]


class SimCamera(Node):
    """Publishes `points` while there are joint states. `~/scene` replaces what it sees.

    An object that the simulated gripper has moved is seen where the gripper has it.
    """

    def __init__(self) -> None:
        super().__init__("tt_sim_camera")
        robot, defaults = robot_from_parameters(self), DepthCamera()
        self._robot, self._rng = robot, np.random.default_rng(0)
        scene_file = fixed_parameter(self, "scene", "", "The scene to see at first")
        self._scene = read_scene(scene_file, robot) if scene_file else Scene()
        self._mount = Mount(
            robot,
            fixed_parameter(self, "link", robot.base_link, "The link that it is fixed to"),
            fixed_parameter(self, "pose", _OVER_THE_TABLE, "Its optical frame: x y z qx qy qz qw"),
        )
        self._camera = DepthCamera(
            fixed_parameter(self, "width", defaults.width, "Pixels", (1, 4096)),
            fixed_parameter(self, "height", defaults.height, "Pixels", (1, 4096)),
            fixed_parameter(
                self, "horizontal_fov", defaults.horizontal_fov_rad, "Radians", (0.01, 3)
            ),
            fixed_parameter(
                self, "noise", defaults.noise_m, "Metres of depth noise at 1 m", (0, 1)
            ),
            fixed_parameter(
                self, "dropout", defaults.dropout, "The share of pixels without a return", (0, 1)
            ),
        )
        rate_hz = fixed_parameter(self, "rate", 10.0, "Clouds per second", (0.01, 1000))
        self._joint_states = JointStateListener(self, robot)
        self._publisher = self.create_publisher(PointCloud2, "points", 1)
        self.create_subscription(msg.PlanningScene, "~/scene", self._set_scene, LATCHED)
        self._handled = HandledObjects()
        self.create_subscription(
            msg.HandledObjects, "tt_sim_arm/handled_objects", self._set_handled, LATCHED
        )
        self.create_timer(1 / rate_hz, self._capture)

    def _set_scene(self, message: Any) -> None:
        try:
            self._scene = read_scene(message, self._robot)
        except InputError as error:
            self.get_logger().error(str(error))

    def _set_handled(self, message: Any) -> None:
        try:
            self._handled = read_handled_objects(message, self._robot)
        except InputError as error:
            self.get_logger().error(str(error))

    def _capture(self) -> None:
        """Publish a cloud for the instant of the newest joint states, with their stamp."""
        stamp_ns = self._joint_states.newest_stamp_ns()
        positions = self._joint_states.positions_at(stamp_ns, _MAX_STATE_GAP_S)
        if positions is None:
            return
        robot, header = (
            self._robot,
            Header(stamp=Time(nanoseconds=stamp_ns).to_msg(), frame_id="sim_camera"),
        )
        q = robot.configuration(positions)
        world = self._handled.current(self._scene).laid_over(self._scene)
        scene = replace(world, joint_positions=positions)
        pose = self._mount.pose(header, robot.kinematics(positions), q)
        points = self._camera.capture(robot, scene, q, pose, self._rng)
        self._publisher.publish(cloud_message(points, header))


def main() -> None:
    """Run the node."""
    run_node(SimCamera)
