"""The closed loop without ROS, on an arm that follows its commands exactly."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tt_robot import Request, Scene, Trajectory
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.outcomes import Ending, Outcome

RoutePlanner = Callable[[Request, Scene], Floats | str]
"""Gives waypoints × joints for a request, or the reason why it has none."""


@dataclass(frozen=True, eq=False)
class Run:
    """A motion from rest to rest, and how it ended."""

    trajectory: Trajectory
    ending: Ending
    step_times_s: Floats
    """The controller's computing time in each period, including that for a new scene."""
    routes: int
    """How many routes the controller asked for."""

    @property
    def ok(self) -> bool:
        """Whether the arm is at its goal."""
        return self.ending.outcome is Outcome.REACHED


def simulate(
    controller: ArmController,
    *,
    planner: RoutePlanner | None = None,
    scene_at: Callable[[float], Scene | None] | None = None,
    on_step: Callable[[Command], None] | None = None,
) -> Run:
    """Step a controller that rests and has a goal, until it is idle again.

    `scene_at` gives, for the seconds since the start, a new scene or None. It is as late for the
    arm as it would be on a real one, where commands are made `lead_periods` ahead.
    """
    period_s, step_times_s, routes = controller.options.period_s, [], 0
    states: list[list[Floats]] = []
    while len(states) < 2 or not controller.is_idle:
        if request := controller.route_request():
            routes += 1
            route = planner(request, controller.scene) if planner else "there is no planner"
            if isinstance(route, str):
                controller.no_route(route)
            else:
                controller.set_route(route)
        scene = scene_at(len(states) * period_s) if scene_at else None
        began = time.perf_counter()
        if scene is not None:
            controller.set_scene(scene)
        command = controller.step()
        if command.proposal is not None:
            step_times_s.append(time.perf_counter() - began)
        motion = command.trajectory
        states.append([motion.positions[0], motion.velocities[0], motion.accelerations[0]])
        if on_step:
            on_step(command)
    times = np.arange(len(states), dtype=np.float64) * period_s
    trajectory = Trajectory(controller.robot.joint_names, times, *np.swapaxes(states, 0, 1))
    ending = controller.ending or Ending(Outcome.STOPPED, "there was no goal")
    return Run(trajectory, ending, np.array(step_times_s), routes)
