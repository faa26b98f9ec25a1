"""The planner node. It only converts messages."""

import functools
import gc
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import torch
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from std_srvs.srv import Trigger
from tt_motion import msg, srv

from tt_core import TtMotionError
from tt_robot import Scene, read_request, read_sequence
from tt_robot.io.moveit.scene import read_scene_with
from tt_robot.io.moveit.shapes import ObjectCache
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.inputs.live_scene import LiveScene
from tt_ros.inputs.stated_scene import HAS_MOVEIT
from tt_ros.messages.conversions import joint_state_message
from tt_ros.messages.trajectories import trajectory_message
from tt_ros.runtime.lifetime import GracefulShutdownNode, log_once_spinning, run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from ttgo_planner import CellModel, Configuration, Motion, MotionMemory, Planner, Result, Status
from ttgo_planner.planner import MOST_THREADS
from ttgo_planner.ros.controller_client import ControllerClient
from ttgo_planner.ros.displays import PlannerDisplays
from ttgo_planner.ros.learning import Learning
from ttgo_planner.ros.live_world import LiveWorld
from ttgo_planner.ros.request_handler import Answer, answer, recheck
from ttgo_planner.ros.sequence_server import BUSY_MESSAGE, SequenceServer
from ttgo_planner.ros.worker import Worker
from ttgo_planner.search.motion_search import STAGES


class PlannerNode(GracefulShutdownNode):
    """The planner node. It answers one call at a time, and offers services only once warm."""

    def __init__(self) -> None:
        super().__init__("tt_planner")
        robot = self._robot = robot_from_parameters(self)
        stages = fixed_parameter(self, "stages", list(STAGES), "The stages of the search to use")
        models = fixed_parameter(self, "models", [""], "Files from `ttmotion train`")
        memory_file = fixed_parameter(self, "memory", "", "A file from `ttmotion memory`")
        max_state_age_s = fixed_parameter(
            self,
            "max_joint_state_age",
            1.0,
            "Seconds after which a joint state is no start",
            (0, 1e6),
        )
        threads = fixed_parameter(
            self, "threads", 1, "Threads that refine a call's candidates", (1, MOST_THREADS)
        )
        self._objects = ObjectCache()
        self._scene = LiveScene(self, robot, keeps_records=True)
        self._world = LiveWorld(JointStateListener(self, robot), self._scene, max_state_age_s)
        self._controller = ControllerClient(self, robot)
        self._sequences = SequenceServer(self, robot, self._controller, self._world)
        memory = self._memory = MotionMemory.load(memory_file) if memory_file else None
        planner = self._planner = Planner(
            robot,
            stages=stages,
            models=map(CellModel.load, filter(None, models)),
            memory=memory,
            threads=threads,
        )
        self._displays = PlannerDisplays(self, robot, self._scene.known)
        self.get_logger().info("warming up; the first start also compiles, for a few minutes")
        planner.warm_up()
        self._learning = Learning(self, planner)
        gc.freeze()  # or a full collection of all imports lands in some query

        self._last = Answer(Result(Status.NO_PATH, "nothing was asked yet", (), 0.0))
        self._draw_soon = self.create_guard_condition(self._draw)
        self._worker, self._calls = Worker(self), MutuallyExclusiveCallbackGroup()
        self._moveit = None
        if HAS_MOVEIT:
            from tt_ros.moveit.services import MoveItServices

            self._moveit = MoveItServices(
                self,
                robot,
                *(
                    functools.partial(self._answer_moveit, solve)
                    for solve in (planner.plan, planner.solve_ik, planner.plan_sequence)
                ),
            )
        self.create_service(srv.ExecuteSolution, "~/execute", self._execute)
        self.create_service(Trigger, "~/forget_objects", self._forget_objects)
        self._sequences.serve(self._plan_goal)
        self._serve(srv.PlanMotion, "~/route", read_request, planner.plan, is_shown=False)
        self._serve(srv.PlanSequence, "~/plan_sequence", read_sequence, planner.plan_sequence)
        self._serve(srv.SolveIk, "~/solve_ik", read_request, planner.solve_ik)
        self._serve(srv.PlanMotion, "~/plan", read_request, planner.plan)
        is_measured = self._world.joint_positions().keys() >= set(robot.joint_names)
        caveat = "" if is_measured else "; until joint states come, a request needs a start state"
        log_once_spinning(self, f"ready to plan for {robot.name}{caveat}")

    def ready_to_shut_down(self) -> bool:
        """End any sequence, and return whether its result has gone out."""
        return self._sequences.shut_down()

    def destroy_node(self) -> None:
        """End the worker first, since it wakes the node."""
        self._worker.close()
        self._learning.close()
        super().destroy_node()

    def _serve(
        self,
        service: Any,
        name: str,
        read: Callable[..., Any],
        solve: Callable[..., Result[Any]],
        *,
        is_shown: bool = True,
    ) -> None:
        async def respond(call: Any, reply: Any) -> Any:
            options = {"solutions": call.solutions or 1, "seed": call.seed}
            if service is srv.SolveIk:
                options["nearest"] = call.nearest
                options["max_step_rad"] = call.max_step_rad or None
            work = self._work_for(read, solve, call.scene, call.request, options)
            # A running sequence must notice a cancel or a lost object while this is solved.
            found = await self._worker.run(work) if self._sequences.is_busy else work()
            result = self._note(found, is_shown=is_shown).result
            if service is srv.PlanSequence:
                self._sequences.note_planned(found)
            reply.ok, reply.status, reply.message = result.ok, str(result.status), result.message
            reply.planning_time = result.planning_time_s
            reply.solutions = [_message(solution) for solution in result.solutions]
            return reply

        self.create_service(service, name, respond, callback_group=self._calls)

    def _plan_goal(self, read: Callable[..., Any], goal: Any) -> Answer:
        solve, options = self._planner.plan_sequence, {"seed": goal.seed}
        return self._note(self._work_for(read, solve, goal.scene, goal.request, options)())

    def _answer_moveit(
        self,
        solve: Callable[..., Result[Any]],
        scene: Any,
        request: Any,
        read: Callable[..., Any] = read_request,
        **options: Any,
    ) -> Answer:
        # A scene from MoveIt is whole, and newer than the monitored one.
        work = self._work_for(read, solve, scene, request, options, scene is not None)
        return self._note(work())

    def _work_for(
        self,
        read: Callable[..., Any],
        solve: Callable[..., Result[Any]],
        scene: Any,
        request: Any,
        options: dict[str, Any],
        is_complete_scene: bool = False,
    ) -> Callable[[], Answer]:
        """Return what answers a call in the scene of this instant, on any thread."""
        base: Future[Scene] = Future()
        handled = self._scene.handled()
        try:
            stored = self._scene.own() if is_complete_scene else self._scene.known()
            base.set_result(self._world.with_live_state(stored))
            if self._memory and solve == self._planner.plan:
                options["descriptor"] = self._scene.descriptor(self._memory.origin.grid)
        except Exception as error:  # which `answer` turns into a status
            base = Future()
            base.set_exception(error)

        def read_call(before: Scene) -> tuple[Scene, Any]:
            stated = (
                before
                if scene is None
                else read_scene_with(self._objects, scene, self._robot, before)
            )
            if is_complete_scene:  # MoveIt does not know what the gripper has done
                stated = handled.laid_over(stated)
            return stated, read(request, self._robot, stated)

        return lambda: answer(base.result, read_call, functools.partial(solve, **options))

    def _note(self, found: Answer, *, is_shown: bool = True) -> Answer:
        for warning in found.result.warnings:  # MoveIt's callers never see the message
            self.get_logger().warning(warning, throttle_duration_sec=1.0)
        if is_shown:
            self._last = found
            self._draw_soon.trigger()  # so that the reply does not wait for the drawing
        return found

    def _execute(self, call: Any, reply: Any) -> Any:
        try:
            if self._sequences.is_busy:
                raise TtMotionError(BUSY_MESSAGE)
            now = self._world.with_live_state(self._scene.known())
            request, route = recheck(self._robot, self._last, call.index, now)
            if not self._controller.is_available:
                raise TtMotionError("the controller is not there")
            self._controller.reach(request, self._last.own_scene, route)
            reply.ok = True
        except TtMotionError as error:
            reply.message = str(error)
        return reply

    def _forget_objects(self, _: Any, reply: Any) -> Any:
        if self._sequences.is_busy:
            reply.message = BUSY_MESSAGE
        else:
            reply.success, reply.message = True, ", ".join(sorted(self._scene.handled().names))
            self._scene.forget_records()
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
