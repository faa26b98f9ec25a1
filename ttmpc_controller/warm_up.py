"""Run each kernel once. Numba compiles a kernel, or loads it from its cache, on the first call."""

from tt_robot import Robot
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
    controller.step()
