"""Plan in a MoveItPy's current scene, choose among the solutions, and execute through MoveIt."""

from typing import Any

from moveit.core.robot_trajectory import RobotTrajectory
from moveit_msgs import msg as moveit_msgs
from rclpy.node import Node
from tt_motion import srv

from tt_core import TtMotionError
from tt_ros.runtime.processes import call

_TRANSPORT_S = 10.0


def plan_in_scene(
    node: Node, moveit: Any, request: moveit_msgs.MotionPlanRequest, solutions: int = 3
) -> list[RobotTrajectory]:
    """Return trajectories for `moveit.execute`, shortest first.

    They are checked as timed: do not retime them. `node` is spun for the call. Raises
    `TtMotionError` with the reason if there is no solution.
    """
    with moveit.get_planning_scene_monitor().read_only() as scene:
        service_request = srv.PlanForMoveIt.Request(
            scene=scene.planning_scene_message, request=request, solutions=solutions
        )
        start = scene.current_state
        client = node.create_client(srv.PlanForMoveIt, "tt_planner/plan_for_moveit")
        try:
            if not client.wait_for_service(_TRANSPORT_S):
                raise TtMotionError(f"{client.srv_name} is not there")
            reply = call(
                node, client, service_request, request.allowed_planning_time + _TRANSPORT_S
            )
        finally:
            node.destroy_client(client)
        if not reply.trajectories:
            raise TtMotionError(reply.error_code.message)
        motions = [RobotTrajectory(moveit.get_robot_model()) for _ in reply.trajectories]
        for motion, message in zip(motions, reply.trajectories, strict=True):
            motion.joint_model_group_name = request.group_name
            motion.set_robot_trajectory_msg(
                start, moveit_msgs.RobotTrajectory(joint_trajectory=message)
            )
    return motions
