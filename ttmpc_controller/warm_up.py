"""Run each kernel once. Numba compiles a kernel, or loads it from its cache, on the first call."""

from tt_robot import CollisionChecker, Robot, Scene
from tt_robot.collision.displacement import beyond_padding
from tt_robot.motion.dynamics import feed_forward_torques
from tt_robot.warm_up_problem import warm_up_problem
from ttmpc_controller.controller import ArmController
from ttmpc_controller.options import ControllerOptions


def warm_up(robot: Robot) -> None:
    """Compile or load all code that a step could need, so that none of them pays for it."""
    start, request, scene = warm_up_problem(robot)
    controller = ArmController(robot, start, scene, ControllerOptions(samples=16, horizon=2))
    controller.reach(request, plan_first=True)
    controller.no_route("")
    controller.reach(request, [start])
    feed_forward_torques(controller.checker, controller.step().trajectory)
    beyond_padding(CollisionChecker(robot, Scene(min_padding_m=0.01)), start, start + 1.0)
