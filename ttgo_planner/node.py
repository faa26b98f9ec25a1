"""The planner node. It only converts messages."""

import gc
import traceback
from collections.abc import Callable
from typing import Any

import torch
from rclpy.node import Node
from tt_motion import msg, srv
from visualization_msgs.msg import MarkerArray

from tt_core import InputError
from tt_robot import Scene, read_request, read_scene, read_sequence
from tt_ros.conversions import joint_state_message, trajectory_message
from tt_ros.fields import StaleFieldError
from tt_ros.joint_states import JointStateListener
from tt_ros.lifetime import LATCHED, fixed_parameter, robot_from_parameters, run_node
from tt_ros.live_scene import LiveScene
from tt_ros.markers import SolutionMarkers
from ttgo_planner import CellModel, Configuration, Motion, Planner, Result, Status
from ttgo_planner.search import STAGES


class PlannerNode(Node):
    """Answers one call at a time, and offers its services only once it is warm."""

    def __init__(self) -> None:
        super().__init__("tt_planner")
        robot = self._robot = robot_from_parameters(self)
        stages = fixed_parameter(self, "stages", list(STAGES), "The stages of the search to use")
        models = fixed_parameter(self, "models", [""], "Files from `ttmotion train`")
        self._max_state_age_s = fixed_parameter(
            self, "max_joint_state_age", 1.0, "Seconds after which a joint state is no start"
        )
        self._joint_states = JointStateListener(self, robot)
        self._live_scene = LiveScene(self, robot)
        self._planner = Planner(
            robot, stages=stages, models=map(CellModel.load, filter(None, models))
        )
        self._markers = SolutionMarkers(robot)
        self.get_logger().info("warming up; the first start also compiles, for about a minute")
        self._planner.warm_up()
        gc.freeze()  # or a full collection of all imports lands in some query

        self._publisher = self.create_publisher(MarkerArray, "~/solutions", LATCHED)
        self._unpublished: tuple[Any, ...] = ()
        self._publish_soon = self.create_guard_condition(self._publish)
        self._serve(srv.PlanMotion, "~/plan", read_request, self._planner.plan)
        self._serve(srv.PlanSequence, "~/plan_sequence", read_sequence, self._planner.plan_sequence)
        self._serve(srv.SolveIk, "~/solve_ik", read_request, self._planner.solve_ik)
        self.get_logger().info(f"ready to plan for {robot.name}")

    def _serve(
        self, service: Any, name: str, read: Callable[..., Any], solve: Callable[..., Result[Any]]
    ) -> None:
        def answer(call: Any, reply: Any) -> Any:
            options = {"solutions": call.solutions or 1, "seed": call.seed}
            if service is srv.SolveIk:
                options["nearest"] = call.nearest
            positions: dict[str, float] = {}
            try:
                scene = self._scene_of(call.scene)
                request = read(call.request, self._robot, scene)
                positions = {**scene.joint_positions, **request.start}
                result = solve(request, scene, **options)
            except StaleFieldError as error:
                result = Result(Status.FIELD_STALE, str(error), (), 0.0)
            except InputError as error:
                result = Result(Status.BAD_INPUT, str(error), (), 0.0)
            except Exception as error:  # a bug of ours must not take the planner from everyone
                self.get_logger().error(traceback.format_exc())
                result = Result(Status.INTERNAL_ERROR, repr(error), (), 0.0)
            reply.ok, reply.status, reply.message = result.ok, str(result.status), result.message
            reply.planning_time = result.planning_time_s
            reply.solutions = [_message(solution) for solution in result.solutions]
            self._unpublished = result.solutions, positions
            self._publish_soon.trigger()  # so that the reply does not wait for the drawing
            return reply

        self.create_service(service, name, answer)

    def _scene_of(self, message: Any) -> Scene:
        """The node's own scene, then the live joint states and field, then what the call brings."""
        live = Scene(joint_positions=self._joint_states.positions(self._max_state_age_s))
        base = self._live_scene.known().updated(live).updated(self._live_scene.perceived())
        return read_scene(message, self._robot, base)

    def _publish(self) -> None:
        solutions, positions = self._unpublished
        paths = [
            s.trajectory.positions if isinstance(s, Motion) else s.positions[None]
            for s in solutions
        ]
        self._publisher.publish(self._markers(paths, self._robot.kinematics(positions)))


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


if __name__ == "__main__":
    main()
