"""The `~/execute_sequence` action. It only converts messages."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.action.server import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Empty
from tt_motion import action

from tt_core import InputError
from tt_robot import Robot, Scene, SequenceRequest, read_sequence
from tt_ros.runtime.parameters import fixed_parameter
from ttgo_planner.execution.fingers import Fingers
from ttgo_planner.execution.interfaces import Arm
from ttgo_planner.execution.outcomes import Ending, ExecutionError, Outcome, Phase
from ttgo_planner.execution.sequence_run import PlannedSequence, SequenceRun, Timeouts, ending_of
from ttgo_planner.execution.steps import with_fingers_open
from ttgo_planner.ros.gripper_clients import gripper_clients, gripper_settings
from ttgo_planner.ros.live_world import LiveWorld
from ttgo_planner.ros.request_handler import Answer

BUSY_MESSAGE = "a sequence is running; cancel it first"
_PERIOD_S = 0.02
_DELIVERY_S = 0.2  # for the last result to leave before the node ends

PlanSequence = Callable[[Callable[..., SequenceRequest], Any], Answer]
"""Plans the sequence of an action's goal, which it reads with the given function."""


class SequenceServer:
    """Runs one sequence at a time, and refuses any goal that comes meanwhile."""

    def __init__(self, node: Node, robot: Robot, arm: Arm, world: LiveWorld) -> None:
        self._node, self._robot, self._arm, self._world = node, robot, arm, world
        value, defaults = functools.partial(fixed_parameter, node), Timeouts()
        settings = gripper_settings(value)
        self._grippers = gripper_clients(node, value, settings)
        joint = value(
            "finger_joint", "", "The gripper's joint, if several slide and are not planned"
        )
        self._fingers = Fingers.of(robot, settings.tolerance_m, joint)
        self._timeouts = Timeouts(
            value("controller_timeout", defaults.controller_s, "Seconds of silence", (0.1, 1e6)),
            value("gripper_timeout", defaults.gripper_s, "Seconds until it replies", (0.1, 1e6)),
        )
        self._last_planned: Answer | None = None
        self._handle: Any = None
        self._run: SequenceRun | None = None
        self._is_stopped = self._is_closed = False
        self._ended_s = -math.inf
        self._done, self._place = Future(), (0, Phase.PLAN)

    @property
    def is_busy(self) -> bool:
        """Whether a goal is being planned or run."""
        return self._handle is not None

    def serve(self, plan: PlanSequence) -> None:
        """Offer the action."""
        self._plan, node = plan, self._node
        self._timer = node.create_timer(_PERIOD_S, self._tick)
        self._timer.cancel()
        # Between two legs the controller has no goal of ours that a stop could end.
        node.create_subscription(Empty, "tt_controller/stopped", self._note_stop, 10)
        self._server = ActionServer(
            node,
            action.ExecuteSequence,
            "~/execute_sequence",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),  # or a cancel would wait for its goal's end
        )

    def note_planned(self, answer: Answer) -> None:
        """Keep the answer to a sequence, whose solutions a goal's index counts."""
        self._last_planned = answer

    def shut_down(self) -> bool:
        """End the goal and any later one, and return whether the last result has gone out."""
        self._is_closed = True
        return not self.is_busy and time.monotonic() > self._ended_s + _DELIVERY_S

    def _note_stop(self, _: Empty) -> None:
        self._is_stopped = True

    async def _execute(self, handle: Any) -> Any:
        if self.is_busy:
            return self._result(handle, Ending(Outcome.BUSY, BUSY_MESSAGE))
        self._handle, self._is_stopped, records = handle, False, self._world.handled()
        try:
            ending = await self._plan_and_run(handle.request)
        except Exception as error:
            ending = replace(ending_of(error), phase=self._place[1])
        self._timer.cancel()
        self._handle, self._run, self._ended_s = None, None, time.monotonic()
        if self._world.handled() is not records:  # the solutions have an object at its old place
            self._last_planned = None
        if not ending.ok:
            where = f"stop {ending.stop}, {ending.phase}"
            self._node.get_logger().warning(f"{ending.status} at {where}: {ending.message}")
        return self._result(handle, ending)

    async def _plan_and_run(self, goal: Any) -> Ending:
        self._report(0, Phase.CHECK if goal.index else Phase.PLAN)
        if goal.index and goal.request.stops:
            raise InputError("give either an index or a request, not both")
        if not goal.index:
            result = (answer := self._plan(self._read, goal)).result
            if not result.ok:
                raise ExecutionError(result.status, result.message)
            self._last_planned = answer
            self._report(0, Phase.CHECK)
        planned = self._solution(goal.index or 1)
        gripper = next((one for one in self._grippers if one.is_available), None)
        self._run = SequenceRun(
            self._robot, planned, self._arm, gripper, self._fingers, self._world, self._timeouts
        )
        self._done = Future()
        self._timer.reset()
        return await self._done

    def _read(self, source: Any, robot: Robot, scene: Scene) -> SequenceRequest:
        request, fingers = read_sequence(source, robot, scene), self._fingers
        return with_fingers_open(request, scene.joint_positions, fingers) if fingers else request

    def _solution(self, index: int) -> PlannedSequence:
        if (last := self._last_planned) is None:
            raise InputError("no sequence was planned since an object was last handled")
        if index > len(solutions := last.result.solutions):
            raise InputError(f"the last sequence has {len(solutions)} solutions, so no {index}")
        return PlannedSequence(last.request, solutions[index - 1], last.scene, last.own_scene)

    def _tick(self) -> None:
        if (run := self._run) is None or self._done.done():
            return
        if self._handle.is_cancel_requested:
            run.interrupt(Outcome.CANCELLED, "the goal was cancelled")
        if self._is_stopped:
            run.interrupt(Outcome.STOPPED, "the stop service was called")
        if self._is_closed:
            run.interrupt(Outcome.SHUTDOWN, "the planner is ending")
        # The period, not the clock: a time in which this node was busy is no one else's silence.
        if ending := run.advance(_PERIOD_S):
            self._done.set_result(ending)
        elif (run.stop, run.phase) != self._place:
            self._report(run.stop, run.phase)

    def _report(self, stop: int, phase: Phase) -> None:
        self._place = stop, phase
        self._handle.publish_feedback(action.ExecuteSequence.Feedback(stop=stop, phase=str(phase)))

    def _result(self, handle: Any, ending: Ending) -> Any:
        if ending.ok:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        held = self._world.handled().attachments
        with contextlib.suppress(InputError):  # a scene that was refused names no others
            held = self._world.scene().attachments
        return action.ExecuteSequence.Result(
            ok=ending.ok,
            status=str(ending.status),
            message=ending.message,
            stop=ending.stop,
            phase=str(ending.phase),
            held=sorted(held),
        )
