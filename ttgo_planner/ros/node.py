"""The planner node. It only converts messages."""

import functools
import gc
from collections.abc import Callable
from typing import Any

import torch
from rclpy.action.client import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectoryPoint
from tt_motion import action, msg, srv

from tt_core import TtMotionError
from tt_robot import Request, Scene, read_request, read_scene, read_sequence
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.inputs.live_scene import HAS_MOVEIT, LiveScene
from tt_ros.messages.conversions import (
    joint_state_message,
    request_message,
    scene_message,
    trajectory_message,
)
from tt_ros.runtime.lifetime import run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from ttgo_planner import CellModel, Configuration, Motion, MotionMemory, Planner, Result, Status
from ttgo_planner.ros.displays import PlannerDisplays
from ttgo_planner.ros.request_handler import Answer, answer, recheck
from ttgo_planner.search.motion_search import STAGES


class PlannerNode(Node):
    """The planner node. It answers one call at a time, and offers services only once warm."""

    def __init__(self) -> None:
        super().__init__("tt_planner")
        robot = self._robot = robot_from_parameters(self)
        stages = fixed_parameter(self, "stages", list(STAGES), "The stages of the search to use")
        models = fixed_parameter(self, "models", [""], "Files from `ttmotion train`")
        memory_file = fixed_parameter(self, "memory", "", "A file from `ttmotion memory`")
        self._max_state_age_s = fixed_parameter(
            self,
            "max_joint_state_age",
            1.0,
            "Seconds after which a joint state is no start",
            (0, 1e6),
        )
        self._joint_states, self._scene = JointStateListener(self, robot), LiveScene(self, robot)
        memory = self._memory = MotionMemory.load(memory_file) if memory_file else None
        planner = self._planner = Planner(
            robot, stages=stages, models=map(CellModel.load, filter(None, models)), memory=memory
        )
        self._displays = PlannerDisplays(self, robot, self._scene.known)
        self.get_logger().info("warming up; the first start also compiles, for about a minute")
        planner.warm_up()
        gc.freeze()  # or a full collection of all imports lands in some query

        self._last = Answer(Result(Status.NO_PATH, "nothing was asked yet", (), 0.0))
        self._draw_soon = self.create_guard_condition(self._draw)
        self._controller = ActionClient(self, action.Reach, "tt_controller/reach")
        plan, solve_ik = (
            functools.partial(self._handle, read_request, s) for s in (self._plan, planner.solve_ik)
        )
        self._moveit = None
        if HAS_MOVEIT:
            from tt_ros.moveit.services import MoveItServices

            # A scene from MoveIt is whole, and newer than the monitored one.
            self._moveit = MoveItServices(
                self,
                robot,
                *(functools.partial(handle, is_complete_scene=True) for handle in (plan, solve_ik)),
            )
        self.create_service(srv.ExecuteSolution, "~/execute", self._execute)
        self._serve(srv.PlanMotion, "~/route", functools.partial(plan, is_shown=False))
        self._serve(
            srv.PlanSequence,
            "~/plan_sequence",
            functools.partial(self._handle, read_sequence, planner.plan_sequence),
        )
        self._serve(srv.SolveIk, "~/solve_ik", solve_ik)
        self._serve(srv.PlanMotion, "~/plan", plan)
        self.get_logger().info(f"ready to plan for {robot.name}")

    def _serve(self, service: Any, name: str, handle: Callable[..., Answer]) -> None:
        def respond(call: Any, reply: Any) -> Any:
            options = {"solutions": call.solutions or 1, "seed": call.seed}
            if service is srv.SolveIk:
                options["nearest"] = call.nearest
                options["max_step_rad"] = call.max_step_rad or None
            result = handle(call.scene, call.request, **options).result
            reply.ok, reply.status, reply.message = result.ok, str(result.status), result.message
            reply.planning_time = result.planning_time_s
            reply.solutions = [_message(solution) for solution in result.solutions]
            return reply

        self.create_service(service, name, respond)

    def _handle(
        self,
        read: Callable[..., Any],
        solve: Callable[..., Result[Any]],
        scene: Any,
        request: Any,
        *,
        is_complete_scene: bool = False,
        is_shown: bool = True,
        **options: Any,
    ) -> Answer:
        def read_call(base: Scene) -> tuple[Scene, Any]:
            stated = base if scene is None else read_scene(scene, self._robot, base)
            return stated, read(request, self._robot, stated)

        stored = self._scene.own if is_complete_scene and scene is not None else self._scene.known
        found = answer(
            lambda: self._with_live_state(stored()), read_call, functools.partial(solve, **options)
        )
        for warning in found.result.warnings:  # MoveIt's callers never see the message
            self.get_logger().warning(warning, throttle_duration_sec=1.0)
        if is_shown:
            self._last = found
            self._draw_soon.trigger()  # so that the reply does not wait for the drawing
        return found

    def _plan(self, request: Request, scene: Scene, **options: Any) -> Result[Motion]:
        descriptor = self._scene.descriptor(self._memory.origin.grid) if self._memory else None
        return self._planner.plan(request, scene, descriptor=descriptor, **options)

    def _with_live_state(self, stored: Scene) -> Scene:
        state = Scene(joint_positions=self._joint_states.positions(self._max_state_age_s))
        return stored.updated(state).updated(self._scene.perceived())

    def _execute(self, call: Any, reply: Any) -> Any:
        try:
            request, route = recheck(
                self._robot, self._last, call.index, self._with_live_state(self._scene.known())
            )
            if not self._controller.server_is_ready():
                raise TtMotionError("the controller is not there")
            goal = action.Reach.Goal(
                scene=scene_message(self._last.own_scene), request=request_message(request)
            )
            if route is not None:
                goal.route.joint_names = self._robot.joint_names
                goal.route.points = [JointTrajectoryPoint(positions=q) for q in route.tolist()]
            self._controller.send_goal_async(goal)
            reply.ok = True
        except TtMotionError as error:
            reply.message = str(error)
        return reply

    def _draw(self) -> None:
        solutions, positions = self._last.result.solutions, self._last.positions
        if self._moveit:
            self._moveit.display(self._last)
        motions = [(one.trajectory, one.source) for one in solutions if isinstance(one, Motion)]
        modes = [one.positions for one in solutions if isinstance(one, Configuration)]
        self._displays.show(motions, modes, self._robot.kinematics(positions), self._last.own_scene)


def _message(solution: Motion | Configuration) -> Any:
    if isinstance(solution, Configuration):
        return joint_state_message(dict(zip(solution.joint_names, solution.positions, strict=True)))
    trajectory = trajectory_message(solution.trajectory)
    return msg.Motion(
        trajectory=trajectory, source=solution.source, stop_times=solution.stop_times_s
    )


def main() -> None:
    """Run the node."""
    torch.set_num_threads(1)  # a query's tensors are tiny, and waking threads costs more
    run_node(PlannerNode)
