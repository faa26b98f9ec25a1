"""The controller node. It only converts messages."""

import functools
import gc
import time
from typing import Any

import numpy as np
import torch
from geometry_msgs.msg import PoseStamped
from rclpy.action.server import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import Empty
from std_srvs.srv import Trigger
from tt_motion import action, msg

from tt_core import InputError, TtMotionError
from tt_robot import Constraints, Request, Scene, Trajectory, read_request, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.io.moveit.request import read_stamped_pose
from tt_robot.motion.dynamics import feed_forward_torques
from tt_ros.messages.conversions import joint_state_message
from tt_ros.messages.trajectories import waypoint_states
from tt_ros.runtime.lifetime import GracefulShutdownNode, run_node
from tt_ros.runtime.parameters import fixed_parameter, robot_from_parameters
from tt_ros.runtime.priority import set_niceness
from tt_ros.runtime.topics import NEWEST
from tt_ros.runtime.waiting import until
from ttmpc_controller import Ending, Outcome
from ttmpc_controller.ros.commands import TrajectoryOutput, VelocityOutput
from ttmpc_controller.ros.control_reports import ControlReports
from ttmpc_controller.ros.driver import Driver
from ttmpc_controller.ros.parameters import controller_options, watchdog_options
from ttmpc_controller.ros.route_client import RouteClient
from ttmpc_controller.ros.state_source import TopicStateSource
from ttmpc_controller.supervision.goal_manager import GoalManager
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.watchdog import Watchdog
from ttmpc_controller.warm_up import warm_up

_FEEDBACK_PERIODS = 5
_WATCH_PERIOD_S, _RECOVERY_WAIT_S = 0.07, 5.0
_NO_FAULTS = (Outcome.REACHED, Outcome.CANCELLED, Outcome.STOPPED, Outcome.SHUTDOWN)


class ControllerNode(GracefulShutdownNode):
    """The `tt_controller` node. One thread runs every callback, so none needs a lock."""

    def __init__(self) -> None:
        super().__init__("tt_controller")
        robot, value = robot_from_parameters(self), functools.partial(fixed_parameter, self)
        options, thresholds = controller_options(value), watchdog_options(value)
        interface = value("interface", "trajectory", "Which commands: trajectory or velocity")
        if interface not in ("trajectory", "velocity"):
            raise InputError(f"interface must be trajectory or velocity, not {interface!r}")
        self._target_link = value("target_link", robot.tip_link, "The link that ~/target places")
        robot.kinematics().mount(self._target_link)
        timeout_s = value("target_timeout", 0.5, "Seconds without a target until braking", (0, 1e6))
        niceness = value("niceness", 0, "Below 0 puts the node before other programs", (-20, 0))
        is_velocity, self._robot = interface == "velocity", robot
        self._output = (
            VelocityOutput(self) if is_velocity else TrajectoryOutput(self, self._efforts)
        )
        self._driver = Driver(self, self._output.publisher.topic_name)
        self._topics = TopicStateSource(self, robot, self._output.publisher, self._driver)
        self.get_logger().info("warming up; the first start also compiles, for a few minutes")
        warm_up(robot)
        gc.freeze()  # or a full collection of all imports lands in some step
        if niceness:  # only now, since compiling must not take a core from everything else
            set_niceness(self, niceness)

        self._watchdog = Watchdog(
            robot,
            options,
            thresholds,
            lambda: self.get_clock().now().nanoseconds,
            self._output.send,
            drifts=is_velocity,
        )
        self._goal_manager = GoalManager(
            self._watchdog, self._topics, RouteClient(self, robot), timeout_s, self._announce
        )
        self._reports = ControlReports(self, robot, self._watchdog)
        self._goals: list[Any] = []
        self._ticks = self._idle_ticks = 0
        self._is_ready, self._fault = False, ""

        self._step_timer = self.create_timer(options.period_s, self._tick)
        self.create_subscription(PoseStamped, "~/target", self._follow, NEWEST)
        self._stops = self.create_publisher(Empty, "~/stopped", 10)
        self.create_service(Trigger, "~/stop", self._stop)
        self.create_timer(_WATCH_PERIOD_S, self._watch)
        self.create_service(
            Trigger, "~/recover", self._recover, callback_group=ReentrantCallbackGroup()
        )
        self._server = ActionServer(
            self,
            action.Reach,
            "~/reach",
            self._reach,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),  # a goal waits while the next one comes
        )

    def ready_to_shut_down(self) -> bool:
        """Brake, and return whether the arm is at rest and the goal's result has gone out."""
        self._goal_manager.brake(Outcome.SHUTDOWN, "the node is ending")
        return self._idle_ticks > _FEEDBACK_PERIODS

    def destroy_node(self) -> None:
        """Finish the output first, so that no velocity command stays in force."""
        self._output.finish()
        super().destroy_node()

    async def _reach(self, handle: Any) -> Any:
        done, goal = Future(), handle.request
        self._goal_manager.reach(lambda: self._read_goal(goal), not goal.unguided, done.set_result)
        self._start_stepping()
        self._goals.append(handle)
        ending = await done
        self._goals.remove(handle)
        is_ok = ending.outcome is Outcome.REACHED
        if is_ok:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return action.Reach.Result(ok=is_ok, status=str(ending.outcome), message=ending.message)

    def _read_goal(self, goal: Any) -> tuple[Request, Scene, Floats | None]:
        robot, known, route = self._robot, self._topics.live_scene.known(), None
        scene = read_scene(goal.scene, robot, Scene(frames=known.frames))
        if goal.route.points:
            route = waypoint_states(goal.route, robot.joint_names)[1][:, 0]
            ends = robot.named(route[-1]).items()
            at_end = [msg.JointConstraint(joint_name=name, position=q) for name, q in ends]
            if not goal.request.goal_constraints:
                goal.request.goal_constraints = [msg.Constraints(joint_constraints=at_end)]
        return read_request(goal.request, robot, known.updated(scene)), scene, route

    def _follow(self, target: PoseStamped) -> None:
        def read() -> Constraints:
            xyz, xyzw = target.pose.position, target.pose.orientation
            if not np.isfinite([xyz.x, xyz.y, xyz.z, xyzw.x, xyzw.y, xyzw.z, xyzw.w]).all():
                raise NotReadyError(Outcome.NON_FINITE, "the target is not finite")
            pose = read_stamped_pose(target, self._robot, self._topics.live_scene.known())
            return Constraints.at_pose(self._target_link, pose)

        self._goal_manager.follow(read)
        if self._goal_manager.is_busy:
            self._start_stepping()

    def _start_stepping(self) -> None:
        self._idle_ticks = 0
        if self._step_timer.is_canceled():
            self._step_timer.reset()

    def _efforts(self, trajectory: Trajectory) -> Floats | None:
        """Some releases of the stock controller refuse a trajectory that has efforts."""
        controller = self._watchdog.controller
        if controller is None or not self._topics.has_receiver_status:
            return None
        return feed_forward_torques(controller.checker, trajectory)

    async def _recover(self, _: Any, reply: Any) -> Any:
        if self._goal_manager.is_busy and not self._driver.fault:
            reply.message = "a goal is active, and the robot reports no fault"
            return reply
        if self._driver.fault:
            self._stops.publish(Empty())  # no sequence may go on afterwards
        try:
            await until(self, lambda: not self._goal_manager.is_busy, _RECOVERY_WAIT_S, "rest")
            reply.message, reply.success = await self._driver.recover(), True
            await until(self, lambda: self._is_ready, _RECOVERY_WAIT_S, "the node to be ready")
        except TtMotionError as error:
            reply.success, reply.message = False, str(error)
        return reply

    def _stop(self, _: Any, reply: Any) -> Any:
        self._goal_manager.brake(Outcome.STOPPED, "the stop service was called")
        self._stops.publish(Empty())  # for a sequence that is between two goals
        reply.success, reply.message = True, "braking" if self._watchdog.is_active else "at rest"
        return reply

    def _tick(self) -> None:
        watchdog, began = self._watchdog, time.perf_counter()
        if self._goals and self._goals[-1].is_cancel_requested:
            self._goal_manager.brake(Outcome.CANCELLED, "the goal was cancelled")
        command = self._goal_manager.tick()
        self._ticks += 1
        self._idle_ticks = 0 if self._goal_manager.is_busy else self._idle_ticks + 1
        if self._idle_ticks > _FEEDBACK_PERIODS:
            self._step_timer.cancel()
        if watchdog.pause and not self._fault:
            self._reports.note_wait(f"paused: {watchdog.pause.message}")
        if proposal := command and command.proposal:
            step_s = time.perf_counter() - began
            self._reports.note_step(step_s, proposal.feasible_share)
        if command and not self._ticks % _FEEDBACK_PERIODS:
            if proposal:
                self._reports.draw(proposal.rollouts, proposal.weights)
            q = self._robot.named(command.trajectory.positions[0])
            way_left = proposal.way_left_rad if proposal else 0.0
            feedback = action.Reach.Feedback(way_left=way_left, state=joint_state_message(q))
            for handle in self._goals[-1:]:
                handle.publish_feedback(feedback)

    def _watch(self) -> None:
        if self._step_timer.is_canceled():
            self._goal_manager.tick()  # which only measures the arm
        self._report_readiness()
        try:
            self._watchdog.check_states()
        except NotReadyError:
            self._driver.refresh()

    def _report_readiness(self) -> None:
        """Say when goals can first run, and when the robot has stopped itself."""
        if (fault := self._driver.fault) != self._fault:
            self._fault, self._is_ready = fault, False
            if fault:
                self._announce(Ending(Outcome.REFLEX, fault))
        if self._is_ready or fault:
            return
        if hindrance := self._goal_manager.hindrance():
            self._reports.note_wait(f"not ready: {hindrance.message}")
        else:
            self._is_ready = True
            self.get_logger().info(f"ready to control {self._robot.name}")
            self._reports.note_ready()

    def _announce(self, ending: Ending) -> None:
        if not self._watchdog.is_active:
            self._output.finish()
        self._reports.announce(str(ending), is_fault=ending.outcome not in _NO_FAULTS)


def main() -> None:
    """Run the node."""
    torch.set_num_threads(1)  # a step's tensors are tiny, and waking threads costs more
    run_node(ControllerNode)
