"""The client of the controller's `reach` action."""

from rclpy.action.client import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectoryPoint
from tt_motion import action

from tt_robot import Request, Robot, Scene
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.conversions import request_message, scene_message
from ttgo_planner.execution.interfaces import Command, Reply
from ttgo_planner.ros.action_command import ActionCommand


class ControllerClient:
    """The `Arm` that `tt_controller` moves."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._client, self._robot = ActionClient(node, action.Reach, "tt_controller/reach"), robot

    @property
    def is_available(self) -> bool:
        """Whether the controller node is there."""
        return self._client.server_is_ready()

    def reach(self, request: Request, scene: Scene, route: Floats | None) -> Command:
        """Send a goal. Without a route, the controller asks the planner for one."""
        goal = action.Reach.Goal(scene=scene_message(scene), request=request_message(request))
        if route is not None:
            goal.route.joint_names = self._robot.joint_names
            goal.route.points = [JointTrajectoryPoint(positions=q) for q in route.tolist()]
        return ActionCommand(self._client, goal, lambda r: Reply(r.ok, r.status, r.message))
