"""The planner's services in MoveIt's own types. Import it only where moveit_msgs is installed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from moveit_msgs.msg import DisplayTrajectory, MoveItErrorCodes, RobotState, RobotTrajectory
from moveit_msgs.srv import GetCartesianPath, GetMotionPlan, GetMotionSequence, GetPositionIK
from rclpy.node import Node
from tt_motion import srv

from tt_robot import Robot
from tt_robot.io.moveit.cartesian_requests import (
    pose_goal,
    read_cartesian_path,
    read_motion_sequence,
)
from tt_ros.messages.conversions import joint_state_message
from tt_ros.messages.trajectories import trajectory_message

PlannerCall = Callable[..., Any]
"""From a scene or None, a request and options to the planner's answer."""

_MOST_PIECES = 20  # per segment, which is one per millisecond
_STEP_MARGIN = 1.2  # since the pieces of a segment differ in length
_CODES = {
    "solved": MoveItErrorCodes.SUCCESS,
    "start_out_of_range": MoveItErrorCodes.START_STATE_INVALID,
    "start_in_collision": MoveItErrorCodes.START_STATE_IN_COLLISION,
    "start_breaks_constraints": MoveItErrorCodes.START_STATE_VIOLATES_PATH_CONSTRAINTS,
    "cannot_stop": MoveItErrorCodes.START_STATE_INVALID,
    "goal_out_of_range": MoveItErrorCodes.GOAL_STATE_INVALID,
    "goal_in_collision": MoveItErrorCodes.GOAL_IN_COLLISION,
    "goal_breaks_constraints": MoveItErrorCodes.GOAL_VIOLATES_PATH_CONSTRAINTS,
    "field_stale": MoveItErrorCodes.SENSOR_INFO_STALE,
    "unreachable": MoveItErrorCodes.NO_IK_SOLUTION,
    "overload": MoveItErrorCodes.INVALID_ROBOT_STATE,
    "no_path": MoveItErrorCodes.PLANNING_FAILED,
    "timed_out": MoveItErrorCodes.TIMED_OUT,
}
_BAD_FIELD_CODES = {
    "group_name:": MoveItErrorCodes.INVALID_GROUP_NAME,
    "link_name:": MoveItErrorCodes.INVALID_LINK_NAME,
    "frame_id:": MoveItErrorCodes.FRAME_TRANSFORM_FAILURE,
    "start_state": MoveItErrorCodes.INVALID_ROBOT_STATE,
    "goal": MoveItErrorCodes.INVALID_GOAL_CONSTRAINTS,
}
"""Error codes of bad input, by the field that its message names. The first match counts."""


class MoveItServices:
    """Serves MoveIt's requests. The planner's calls take a scene of None as the monitored one."""

    def __init__(
        self,
        node: Node,
        robot: Robot,
        plan: PlannerCall,
        solve_ik: PlannerCall,
        plan_sequence: PlannerCall,
    ) -> None:
        self._robot, self._plan, self._solve_ik = robot, plan, solve_ik
        self._plan_sequence = plan_sequence
        self._display = node.create_publisher(DisplayTrajectory, "~/display_planned_path", 1)
        node.create_service(GetMotionPlan, "~/plan_kinematic_path", self._get_motion_plan)
        node.create_service(GetPositionIK, "~/compute_ik", self._get_position_ik)
        node.create_service(GetCartesianPath, "~/compute_cartesian_path", self._get_cartesian_path)
        node.create_service(GetMotionSequence, "~/plan_sequence_path", self._get_motion_sequence)
        if hasattr(srv, "PlanForMoveIt"):
            node.create_service(srv.PlanForMoveIt, "~/plan_for_moveit", self._plan_for_moveit)
        else:
            node.get_logger().warning("built without moveit_msgs, so the plugins have no service")

    def display(self, answer: Any) -> None:
        """Publish only the best trajectory, since MoveIt's display would play several in a row."""
        for solution in answer.result.solutions[:1]:
            if hasattr(solution, "trajectory"):
                trajectory = RobotTrajectory(
                    joint_trajectory=trajectory_message(solution.trajectory)
                )
                self._display.publish(
                    DisplayTrajectory(
                        model_id=self._robot.name,
                        trajectory=[trajectory],
                        trajectory_start=_state(answer.positions),
                    )
                )

    def _get_motion_plan(self, call: Any, reply: Any) -> Any:
        answer, response = self._plan(None, call.motion_plan_request), reply.motion_plan_response
        response.error_code, response.planning_time = (
            _code(answer.result),
            answer.result.planning_time_s,
        )
        response.group_name = call.motion_plan_request.group_name
        for motion in answer.result.solutions:
            response.trajectory_start = _state(answer.positions)
            response.trajectory.joint_trajectory = trajectory_message(motion.trajectory)
        return reply

    def _get_cartesian_path(self, call: Any, reply: Any) -> Any:
        answer = self._plan_sequence(None, call, read=read_cartesian_path)
        reply.error_code = _code(answer.result)
        for motion in answer.result.solutions:
            trajectory = motion.trajectory
            point = answer.request.stops[0].goals[0].positions[0]
            poses = self._robot.kinematics(answer.positions).pose(trajectory.positions, point.link)
            steps_m = np.linalg.norm(np.diff(poses @ (*point.offset, 1), axis=0), axis=1)
            if 0 < call.max_step < steps_m.max():
                pieces = math.ceil(min(_STEP_MARGIN * steps_m.max() / call.max_step, _MOST_PIECES))
                trajectory = trajectory.subdivided(pieces)
            reply.start_state, reply.fraction = _state(answer.positions), 1.0
            reply.solution.joint_trajectory = trajectory_message(trajectory)
        return reply

    def _get_motion_sequence(self, call: Any, reply: Any) -> Any:
        answer = self._plan_sequence(None, call.request, read=read_motion_sequence)
        response, result = reply.response, answer.result
        response.error_code, response.planning_time = _code(result), result.planning_time_s
        for motion in result.solutions:
            response.sequence_start = _state(answer.positions)
            trajectory = RobotTrajectory(joint_trajectory=trajectory_message(motion.trajectory))
            response.planned_trajectories = [trajectory]
        return reply

    def _get_position_ik(self, call: Any, reply: Any) -> Any:
        asked = call.ik_request
        links = list(asked.ik_link_names) or [asked.ik_link_name or self._robot.tip_link]
        poses = list(asked.pose_stamped_vector) or [asked.pose_stamped]
        parts = [
            pose_goal(stamped.header, link, stamped.pose)
            for link, stamped in zip(links + [""] * len(poses), poses, strict=False)
        ]
        request = {
            "group_name": asked.group_name,
            "start_state": asked.robot_state,
            "goal_constraints": [{key: [part[key][0] for part in parts] for key in parts[0]}],
            "path_constraints": asked.constraints,
            "allowed_planning_time": asked.timeout.sec + 1e-9 * asked.timeout.nanosec,
        }
        answer = self._solve_ik(None, request, nearest=True)
        reply.error_code = _code(answer.result)
        if answer.result.status in ("goal_in_collision", "goal_breaks_constraints", "timed_out"):
            reply.error_code.val = MoveItErrorCodes.NO_IK_SOLUTION  # as MoveIt's own service says
        for one in answer.result.solutions:
            reply.solution = _state({**answer.positions, **_named(one)})
        return reply

    def _plan_for_moveit(self, call: Any, reply: Any) -> Any:
        count = call.solutions or 1
        if call.goals_only:
            result = self._solve_ik(call.scene, call.request, solutions=count, nearest=True).result
            reply.goals = [joint_state_message(_named(one)) for one in result.solutions]
        else:
            result = self._plan(call.scene, call.request, solutions=count).result
            reply.trajectories = [trajectory_message(one.trajectory) for one in result.solutions]
        reply.error_code = _code(result)
        return reply


def _code(result: Any) -> MoveItErrorCodes:
    value = _CODES.get(result.status, MoveItErrorCodes.FAILURE)
    if result.status == "bad_input":
        value = next((c for words, c in _BAD_FIELD_CODES.items() if words in result.message), value)
    return MoveItErrorCodes(val=value, message=result.message, source="tt_motion")


def _named(configuration: Any) -> dict[str, float]:
    return dict(zip(configuration.joint_names, configuration.positions, strict=True))


def _state(positions: dict[str, float]) -> RobotState:
    return RobotState(joint_state=joint_state_message(positions), is_diff=True)
